"""One module is compiled, and compared with its own source run as plain Python."""

import importlib.util
import itertools
import os
import shutil
import subprocess
import sys
import traceback
from pathlib import Path

import numpy as np
import pytest

from ooclp_storage import kernel as markers
from ooclp_storage.arrays import Bytes, Doubles, Ints

ROOT = Path(__file__).parents[2]
SOURCE = Path(__file__).parent / "kernels" / "sample.py"
BUILD = """
from pathlib import Path
from setuptools import setup
from kernel_build import cythonized
from kernel_build.program import Program
program = Program([Path("samples"), Path(r"{storage}")], checked=False)
[module] = cythonized(program, "samples")
module.extra_compile_args.append("-O0")
setup(name="samples", packages=[], ext_modules=[module], script_args=["build_ext", "--inplace"])
"""
INPUTS = [*itertools.product((-7, -4, 0, 2, 9), (-3, 2, 5))]


class PlainArray(list):
    @property
    def size(self):
        return len(self)


def compile_sample(folder, monkeypatch):
    (folder / "samples").mkdir()
    (folder / "samples" / "__init__.py").touch()
    shutil.copy(SOURCE, folder / "samples")
    script = BUILD.format(storage=ROOT / "storage" / "ooclp_storage")
    environment = os.environ | {"PYTHONPATH": str(ROOT / "scripts")}
    subprocess.run([sys.executable, "-c", script], cwd=folder, env=environment, check=True)
    monkeypatch.syspath_prepend(folder)
    return importlib.import_module("samples.sample")


def interpret_sample():
    """With markers that do nothing at all."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("compiled", "kernel", "inline"):
            patch.setattr(markers, name, lambda definition: definition)
        spec = importlib.util.spec_from_file_location("plain_sample", SOURCE)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module


def contents():
    return np.arange(8), np.arange(8) / 4, np.arange(8)


def outcome(sample, case, inputs):
    try:
        result = getattr(sample, case)(*inputs)
    except (ValueError, ZeroDivisionError) as error:
        result = type(error), str(error) if isinstance(error, ValueError) else ""
    return result, sample.p, sample.q, sample.total


def run_plain(module, case, inputs):
    arrays = [PlainArray(values.tolist()) for values in contents()]
    sample = module.Sample(*arrays)
    sample.words = [3, 100_000]
    return outcome(sample, case, inputs), sample.words, arrays


def run_compiled(module, case, inputs, store, paged):
    arrays = [Ints(store), Doubles(store), Bytes(store)]
    for array, values in zip(arrays, contents(), strict=True):
        array.replace(values)
        if paged:
            array.page_out()
    sample, words = module.Sample(*arrays), np.array([3, 100_000], np.int32)
    sample.point_at(words.ctypes.data)
    found = outcome(sample, case, inputs), words.tolist(), [a.read().tolist() for a in arrays]
    for array in arrays:
        array.close()
    return found


@pytest.mark.parametrize("cache_size", [None])
def test_compiled_kernels_act_as_their_source(tmp_path, store, subtests, monkeypatch):
    """All cases are one test, so that the module is compiled once however many processes run."""
    compiled, plain = compile_sample(tmp_path, monkeypatch), interpret_sample()
    cases = [name for name in vars(plain.Sample) if name.startswith("case_")]
    assert len(cases) == SOURCE.read_text().count("def case_") > 0
    for case, paged in itertools.product(cases, (False, True)):
        with subtests.test(case, paged=paged):
            for inputs in INPUTS:
                found = run_compiled(compiled, case, inputs, store, paged)
                np.testing.assert_equal(found, run_plain(plain, case, inputs), f"for {inputs}")
    with subtests.test("the Python around the kernels"):
        assert compiled.Plain().halves("seven") == plain.Plain().halves("seven") == (-3, 2.5)
        found = run_compiled(compiled, "python_order", (), store, paged=False)
        assert found == run_plain(plain, "python_order", ())
    with subtests.test("a traceback names the lines of the source"):
        sample = compiled.Sample(Ints(store), Doubles(store), Bytes(store))
        for i, line in ((-1, "raise ValueError("), (0, "return self.p + j // i")):
            with pytest.raises((ValueError, ZeroDivisionError)) as caught:
                sample.case_finally(i, 1)
            frame = traceback.extract_tb(caught.tb)[-1]
            assert (frame.filename, frame.name) == (compiled.__file__, "case_finally")
            assert frame.line.startswith(line)
    with subtests.test("a field takes only its own type"):
        for name, value in (("a", Doubles(store)), ("p", 0.5), ("total", "1")):
            with pytest.raises(TypeError):
                setattr(sample, name, value)
