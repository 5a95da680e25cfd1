"""Run a command, and measure it from outside with all of its child processes."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

SECONDS_PER_LOOK = 0.1
BLOCK_BYTES = 512  # the unit of getrusage and of stat

Visitor = Callable[[list[psutil.Process]], None]


@dataclass(frozen=True)
class Usage:
    """The peak is never below that of the measuring process, which Linux hands on at exec."""

    seconds: float
    peak_bytes: int
    read_bytes: int  # by system calls, whether the system had them cached or not
    written_bytes: int
    disk_read_bytes: int  # those that came from the device
    peak_disk_bytes: int  # of the files that it held open in its TMPDIR
    timed_out: bool


def measure(
    command: Sequence[str], output: Path, time_limit: float, visit: Visitor | None = None
) -> Usage:
    """The folder of `output` is the command's TMPDIR. `visit` is called at each look."""
    read_before, written_before = _traffic_of_ended_children()
    with output.open("wb") as file, ThreadPoolExecutor(1) as waiter:
        start = time.perf_counter()
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            env=os.environ | {"TMPDIR": str(output.parent)},
            start_new_session=True,
        )
        end, peak, peak_disk = waiter.submit(_time_of_exit, process.pid), 0, 0
        try:
            while not (ended := wait([end], SECONDS_PER_LOOK).done):
                if time.perf_counter() - start > time_limit:
                    break
                root = psutil.Process(process.pid)
                family = [root, *root.children(recursive=True)]
                peak = max(peak, _resident_bytes(family))
                peak_disk = max(peak_disk, _disk_bytes(family, output.parent.resolve()))
                if visit:
                    visit(family)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    read, written = _traffic_of_ended_children()
    return Usage(
        seconds=end.result() - start,
        peak_bytes=max(peak, 1024 * usage.ru_maxrss),
        read_bytes=read - read_before,
        written_bytes=written - written_before,
        disk_read_bytes=BLOCK_BYTES * usage.ru_inblock,
        peak_disk_bytes=peak_disk,
        timed_out=not ended,
    )


def _time_of_exit(pid: int) -> float:
    """On a thread of its own, so that a slow look does not count as the command's time."""
    os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
    return time.perf_counter()


def _resident_bytes(family: list[psutil.Process]) -> int:
    """Of all together. getrusage knows only the peak of the largest process."""
    resident = 0
    for member in family:
        with suppress(psutil.Error):
            resident += member.memory_info().rss
    return resident


def _disk_bytes(family: list[psutil.Process], folder: Path) -> int:
    """Found by their descriptors, since a scratch file may be unlinked."""
    blocks = {}  # by inode
    for member in family:
        for parent, _, names in os.walk(f"/proc/{member.pid}/fd"):
            for descriptor in (Path(parent, name) for name in names):
                with suppress(OSError):  # it has been closed meanwhile
                    if descriptor.readlink().is_relative_to(folder):
                        status = descriptor.stat()
                        blocks[status.st_ino] = status.st_blocks
    return BLOCK_BYTES * sum(blocks.values())


def _traffic_of_ended_children() -> tuple[int, int]:
    """Linux adds a child's counts to its parent's. Of our own threads, only this one has any."""
    whole, own = _counts("self"), _counts("thread-self")
    return whole["rchar"] - own["rchar"], whole["wchar"] - own["wchar"]


def _counts(task: str) -> dict[str, int]:
    lines = Path("/proc", task, "io").read_text().splitlines()
    return {name: int(count) for name, count in (line.split(":") for line in lines)}
