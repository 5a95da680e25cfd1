"""Resume a solve on disks of ever more room, all in this process. Prints the kinds of outcome.

fill_disk.py size-limit|ballast FOLDER OPTIONS_AS_JSON STEP_IN_BYTES
"""

import itertools
import json
import os
import resource
import shutil
import sys
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import ooclp
from support import assert_right, assert_sound, seasonal_stock


@contextmanager
def size_limit(_, room):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    yield
    resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def ballast(folder, room):
    with tempfile.TemporaryFile(dir=folder) as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(folder).free - room)
        yield


def attempt(problem, work, options):
    """What went wrong, in the order in which it was told."""
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ".* RAM disk")
        try:
            with ooclp.solve(problem, workdir=work, resume=True, **options) as result:
                assert result.resumed
                assert_right(problem, result)
                result.write_solution(work / "answer.h5")
        except ooclp.SolveError as error:
            return [*(str(each.message) for each in warned), f"error: {error}"]
    return [str(each.message) for each in warned]


def sweep(filling, folder, options, step):
    problem, work, stopped = seasonal_stock(200), folder / "work", folder / "stopped"
    ooclp.solve(problem, workdir=stopped, iteration_limit=3, **options).close()
    for room in itertools.count(0, step):
        shutil.rmtree(work, ignore_errors=True)
        shutil.copytree(stopped, work)
        with filling(folder, room):
            faults = attempt(problem, work, options)
        assert {"problem.h5", "checkpoint.h5"} <= assert_sound(work)
        if not faults:
            return
        for fault in faults:
            assert "\n" not in fault and ("too large" in fault or "No space" in fault), fault
            print(fault.partition(":")[0])
        if room % (8 * step) == 0:
            assert not attempt(problem, work, options)


if __name__ == "__main__":
    way, folder, options, step = sys.argv[1:]
    os.fsync = lambda _: None  # no power is cut
    warnings.filterwarnings("ignore", ".* RAM disk")
    sweep(ballast if way == "ballast" else size_limit, Path(folder), json.loads(options), int(step))
