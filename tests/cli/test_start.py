import subprocess
import sys

from support import TINY_MPS

PROGRAM = """
import gc, sys
from ooclp.cli.entry import main
main()
print(gc.isenabled(), gc.get_freeze_count() > 0, {"psutil", "h5py", "scipy"} & set(sys.modules))
"""


def test_a_small_solve_loads_no_library_but_numpy(tmp_path):
    (tmp_path / "m.mps").write_text(TINY_MPS)
    command = [sys.executable, "-c", PROGRAM, "solve", "m.mps", "--solution", "x.sol"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=True)
    assert done.stdout.splitlines()[-1] == "True True set()"
