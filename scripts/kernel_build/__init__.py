"""Build the kernels: annotated Python in, a few Cython extensions out.

Only kernels and the fields of their classes are compiled. Cython needs a .pxd header to share a
class between extensions, and cannot inline `array[i]` on a class of ours. So the kernels of each
folder are staged under build/ as one .pyx and its header. `ooclp_storage.kernel` states the rules
for writing one.

`program` finds what the source declares, `scope` the types in a kernel, and `effects` what its code
reads and writes. `declarations`, `exposure` and `rules` refuse what has no faithful translation.
`lowering` translates a kernel, `units` and `staging` put them together, and `tracebacks` corrects
the line numbers in the C.
"""

import gc
import os
import re
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension

from kernel_build.declarations import check_overrides
from kernel_build.program import Program
from kernel_build.staging import Staging
from kernel_build.tracebacks import relocated
from kernel_build.units import Unit, find_units

HERE = Path(__file__).parent
PACKAGES = [Path("ooclp"), Path("storage/ooclp_storage")]
STAGE = Path("build/staged")
INLINE_KERNEL = re.compile(r"^static CYTHON_INLINE (?=[\w *]+__pyx_f_\d+ooclp)", re.MULTILINE)
KERNEL = re.compile(r"^static (?!OOCLP_INLINE)(?=[\w *]+__pyx_f_\d+ooclp.*\{$)", re.MULTILINE)
GLUE = re.compile(r"^static (?=[\w *]+__pyx_(?:pw|pf|tp|pymod)_\w+\()", re.MULTILINE)

DIRECTIVES = {
    "language_level": 3,
    "infer_types": True,
    "annotation_typing": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
    "always_allow_keywords": False,
    "emit_code_comments": False,
}
# No fused multiply-adds: a run then takes the same pivots on every processor.
C_FLAGS = [
    "-O2",
    "-g0",
    "-w",
    "-pipe",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fstrict-overflow",
]
# For `VECTORIZED` modules, whose sums may be taken in any order, to use SIMD.
DENSE_FLAGS = [
    "-O3",
    "-fassociative-math",
    "-fno-signed-zeros",
    "-fno-trapping-math",
    "-ffp-contract=fast",
    "-fno-tree-loop-distribute-patterns",  # a call of memset costs more than a short loop
    "--param=vect-max-version-for-alias-checks=40",
]
# Their kernels take a slight share of any solve, or wait for memory and not for the processor.
COLD_FOLDERS = ("ooclp.control", "ooclp.forward", "ooclp.model.structure", "ooclp.report")
COLD_FLAGS = ["-O1"]


def extensions(checked: bool) -> list[Extension]:
    """With `checked`, array subscripts check their bounds."""
    found = cythonized(Program(PACKAGES, checked))
    _remove_all_but({extension.name for extension in found})
    return found


def cythonized(program: Program, package: str = "") -> list[Extension]:
    """The extensions of one package, or of all. All are staged, for the sake of their headers."""
    gc.disable()  # the trees, ours and Cython's, are large and live to the end
    check_overrides(program)
    units = find_units(program)
    for unit in units:
        _stage(program, unit, units)
    wanted = [unit for unit in units if unit.name.startswith(package)]
    wanted.sort(key=lambda unit: -_stem(unit).with_suffix(".pyx").stat().st_size)  # longest first
    cythonize(
        [Extension(unit.name, [f"{_stem(unit)}.pyx"]) for unit in wanted],
        include_path=[str(STAGE)],
        compiler_directives=DIRECTIVES,
        nthreads=os.cpu_count(),
        annotate=os.environ.get("OOCLP_ANNOTATE") == "1",
        quiet=True,
    )
    return [_extension(unit) for unit in wanted]


def _remove_all_but(names: set[str]) -> None:
    """An extension left in the tree from another version could hide a module's source."""
    for package in PACKAGES:
        for path in package.rglob("*.so"):
            parts = *path.relative_to(package.parent).parent.parts, path.name.partition(".")[0]
            if ".".join(parts) not in names:
                path.unlink()


def _stage(program: Program, unit: Unit, units: list[Unit]) -> None:
    staging, stem = Staging(program, unit, units), _stem(unit)
    for folder in stem.relative_to(STAGE).parents[:-1]:
        _write_if_changed(STAGE / folder / "__init__.py", "")
    _write_if_changed(stem.with_suffix(".pyx"), "\n".join([*staging.source, ""]))
    _write_if_changed(stem.with_suffix(".pxd"), "\n".join([*staging.header, ""]))


def _extension(unit: Unit) -> Extension:
    written, source = _stem(unit).with_suffix(".c"), _stem(unit).with_suffix(".final.c")
    code = relocated(written.read_text(encoding="utf-8"), STAGE)
    _write_if_changed(source, _with_attributes(code, unit.is_dense))
    flags = list(C_FLAGS)
    if unit.is_dense:
        flags += DENSE_FLAGS
    elif unit.name.startswith(COLD_FOLDERS):
        flags += COLD_FLAGS
    return Extension(
        unit.name,
        [str(source)],
        include_dirs=[str(HERE)],
        depends=[os.path.relpath(header) for header in HERE.glob("*.h")],
        extra_compile_args=flags,
    )


def _with_attributes(code: str, is_dense: bool) -> str:
    """Our inline kernels are always inlined, and Cython's glue is not worth optimizing."""
    code = GLUE.sub("static OOCLP_GLUE ", INLINE_KERNEL.sub("static OOCLP_INLINE ", code))
    return KERNEL.sub("static OOCLP_CLONED ", code) if is_dense else code


def _stem(unit: Unit) -> Path:
    return STAGE.joinpath(*unit.name.split("."))


def _write_if_changed(path: Path, text: str) -> None:
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
