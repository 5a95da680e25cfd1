"""Ctrl-C where a KeyboardInterrupt would do harm."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from support import TINY_MPS

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
STARTS = {
    "script": "from {} import {} as main; sys.exit(main())".format(
        *PROJECT["scripts"]["ooclp"].split(":")
    ),
    "module": "import runpy; runpy.run_module('ooclp', run_name='__main__', alter_sys=True)",
}
IN_AN_IMPORT = """
class Finder:
    def find_spec(self, name, *_):
        if name == {!r}:
            sys.meta_path.remove(self)
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Finder())
"""
IN_A_FINALIZER = """
import time, ooclp.driver.run
class Litter:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
def solve(_):
    Litter()
    time.sleep(60)
ooclp.driver.run.Run._solve = solve
"""


def assert_stops_quietly(folder, trap, start):
    (folder / "m.mps").write_text(TINY_MPS)
    program = f"import signal, sys\n{trap}\n{STARTS[start]}"
    command = [sys.executable, "-c", program, "solve", "m.mps", "--quiet", "--solution=x.h5"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    assert done.returncode == 5
    assert (done.stdout + done.stderr).removeprefix("ooclp: ") == "interrupted\n"


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(  # NumPy's and h5py's compiled modules import the last two
    "module", ["ooclp.cli.signals", "ooclp.errors", "ctypes", "datetime", "h5py.defs"]
)
def test_in_an_import(tmp_path, module, start):
    assert_stops_quietly(tmp_path, IN_AN_IMPORT.format(module), start)


def test_in_a_finalizer(tmp_path):
    assert_stops_quietly(tmp_path, IN_A_FINALIZER, "module")
