"""Build the kernel modules: annotated Python in, Cython extension modules out.

Cython needs a .pxd header to share a class between modules, and cannot inline `array[i]` on a
class of ours. So each kernel module is staged under build/ as a .pyx, beside a header derived
from it. `ooclp_storage.kernel` states the rules for writing one.

`program` finds what the source declares, `scope` the types in a kernel, and `effects` what its code
reads and writes. `declarations` and `rules` refuse what has no faithful translation. `lowering`
translates the kernels, `plain` the Python around them, and `staging` puts the two files together.
"""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension

from kernel_build.declarations import check_overrides
from kernel_build.program import Program
from kernel_build.staging import Staging

PACKAGES = [Path("ooclp"), Path("storage/ooclp_storage")]
STAGE = Path("build/kernels")

DIRECTIVES = {
    "language_level": 3,
    "infer_types": True,
    "annotation_typing": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}
# No fused multiply-adds: a run then takes the same pivots on every processor.
C_FLAGS = [
    "-O2",
    "-g0",
    "-w",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fstrict-overflow",
    "-DCYTHON_INLINE=inline __attribute__((always_inline))",
]
# For modules that loop over bare doubles. Their sums may be taken in any order, to use SIMD.
DENSE_FLAGS = ["-O3", "-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]


def extensions(checked: bool) -> list[Extension]:
    """Stage and cythonize every kernel module. With `checked`, array subscripts check bounds."""
    program = Program(PACKAGES, checked)
    return cythonized(program, [module.name for module in program.kernel_modules()])


def cythonized(program: Program, wanted: list[str]) -> list[Extension]:
    """The extensions of the modules so named. All are staged, since those need their headers."""
    check_overrides(program)
    found = []
    for module in program.kernel_modules():
        staging = Staging(program, module)
        stem = STAGE.joinpath(*module.name.split("."))
        for folder in stem.relative_to(STAGE).parents[:-1]:
            _write_if_changed(STAGE / folder / "__init__.py", "")
        _write_if_changed(stem.with_suffix(".pyx"), "\n".join([*staging.source, ""]))
        _write_if_changed(stem.with_suffix(".pxd"), "\n".join([*staging.header, ""]))
        if module.name in wanted:
            flags = C_FLAGS + DENSE_FLAGS * ("cython.p_double" in module.text)
            found.append(Extension(module.name, [f"{stem}.pyx"], extra_compile_args=flags))
    return cythonize(
        found,
        include_path=[str(STAGE)],
        compiler_directives=DIRECTIVES,
        nthreads=os.cpu_count(),
        annotate=os.environ.get("OOCLP_ANNOTATE") == "1",
        quiet=True,
    )


def _write_if_changed(path: Path, text: str) -> None:
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
