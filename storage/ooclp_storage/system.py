"""What the operating system says about memory and cores."""

import ctypes
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil


class _Cgroups(NamedTuple):
    """The names that one version of control groups uses."""

    mount: str
    limits: tuple[str, ...]
    used: str
    reclaimable: tuple[str, ...]  # keys of memory.stat. Files on a RAM disk are not among them


_CGROUP_V2 = _Cgroups(
    "",
    ("memory.max", "memory.high"),
    "memory.current",
    ("active_file", "inactive_file", "slab_reclaimable"),
)
_CGROUP_V1 = _Cgroups(
    "memory",
    ("memory.limit_in_bytes", "hierarchical_memory_limit"),  # the second has hidden ancestors' too
    "memory.usage_in_bytes",
    ("total_active_file", "total_inactive_file"),
)


def resident_bytes() -> int:
    return psutil.Process().memory_info().rss


def peak_resident_bytes() -> int:
    """The high-water mark of this process. Linux's `ru_maxrss` would include the parent's."""
    with suppress(OSError):
        for line in Path("/proc/self/status").read_bytes().splitlines():
            if line.startswith(b"VmHWM:"):
                return int(line.split()[1]) * 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def trim_heap() -> None:
    """Give back what a C library has freed: glibc's `malloc` would keep it resident."""
    with suppress(AttributeError):  # other allocators have no such call
        ctypes.CDLL(None).malloc_trim(0)


def available_bytes(root: Path = Path("/")) -> int:
    """Memory that this process can still take, within its container's or batch job's limit."""
    headroom = [psutil.virtual_memory().available, *_cgroup_headroom(root)]
    addresses, _ = resource.getrlimit(resource.RLIMIT_AS)
    if addresses != resource.RLIM_INFINITY:  # frames and whole arrays each reserve their own
        headroom.append((addresses - psutil.Process().memory_info().vms) // 2)
    return max(min(headroom), 0)


def cores() -> int:
    """That this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _cgroup_headroom(root: Path) -> Iterator[int]:
    """The room under each limit on our control group and its ancestors."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, group = membership.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        names = _CGROUP_V1 if controllers else _CGROUP_V2
        own = Path(group.lstrip("/"))
        for ancestor in (own, *own.parents):
            figures = _cgroup_figures(root / "sys/fs/cgroup" / names.mount / ancestor, names)
            reclaimable = sum(figures.get(key, 0) for key in names.reclaimable)
            used = max(figures.get(names.used, 0) - reclaimable, 0)
            yield from (figures[limit] - used for limit in names.limits if limit in figures)


def _cgroup_figures(folder: Path, names: _Cgroups) -> dict[str, int]:
    """Any file may be missing, and a limit may be "max"."""
    figures = {}
    with suppress(OSError, ValueError):
        for line in (folder / "memory.stat").read_text().splitlines():
            key, value = line.split()
            figures[key] = int(value)
    for name in (*names.limits, names.used):
        with suppress(OSError, ValueError):
            figures[name] = int((folder / name).read_text())
    return figures


def is_ram_disk(folder: Path) -> bool:
    """Whether files in this folder take memory and not disk."""
    folder = folder.resolve()
    kinds = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    kind = next((kinds[path] for path in (folder, *folder.parents) if path in kinds), "")
    return kind in ("tmpfs", "ramfs")
