"""What the operating system says about memory and cores.

Linux's own files are read where there are any, as importing psutil takes longer than a small solve.
"""

import ctypes
import os
import re
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

STATUS = Path("/proc/self/status")
MEMORY = Path("/proc/meminfo")
MOUNTS = Path("/proc/self/mounts")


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
    return _kilobyte_figure(STATUS, b"VmRSS") or _psutil().Process().memory_info().rss


def peak_resident_bytes() -> int:
    """The high-water mark of this process. Linux's `ru_maxrss` would include the parent's."""
    if peak := _kilobyte_figure(STATUS, b"VmHWM"):
        return peak
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def trim_heap() -> None:
    """Give back what a C library has freed: glibc's `malloc` would keep it resident."""
    with suppress(AttributeError):  # other allocators have no such call
        ctypes.CDLL(None).malloc_trim(0)


def available_bytes(root: Path = Path("/")) -> int:
    """Memory that this process can still take, within its container's or batch job's limit."""
    free = _kilobyte_figure(MEMORY, b"MemAvailable") or _psutil().virtual_memory().available
    headroom = [free, *_cgroup_headroom(root)]
    addresses, _ = resource.getrlimit(resource.RLIMIT_AS)
    if addresses != resource.RLIM_INFINITY:  # frames and whole arrays each reserve their own
        taken = _kilobyte_figure(STATUS, b"VmSize") or _psutil().Process().memory_info().vms
        headroom.append((addresses - taken) // 2)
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
    kinds = _mounted_kinds()
    paths = map(str, (folder, *folder.parents))
    return next((kinds[path] for path in paths if path in kinds), "") in ("tmpfs", "ramfs")


def _mounted_kinds() -> dict[str, str]:
    """The kind of file system by mount point. The table has white space in octal, as \\040."""
    try:
        mounts = [line.split(b" ") for line in MOUNTS.read_bytes().splitlines()]
    except OSError:
        return {mount.mountpoint: mount.fstype for mount in _psutil().disk_partitions(all=True)}
    kinds = {}
    for _, escaped, kind, *_ in mounts:
        point = re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), escaped)
        kinds[os.fsdecode(point)] = os.fsdecode(kind)
    return kinds


def _kilobyte_figure(file: Path, key: bytes) -> int:
    """In bytes, from a line such as "VmRSS: 1024 kB". Zero if there is none."""
    with suppress(OSError):
        for line in file.read_bytes().splitlines():
            if line.startswith(key + b":"):
                return int(line.split()[1]) * 1024
    return 0


def _psutil() -> Any:
    import psutil

    return psutil
