"""Make the C that Cython wrote report errors at the lines of the real source.

The staged text has a comment before each kernel and each statement. A statement's gives its line as
counted from the kernel's first, so that an edit elsewhere in the file changes nothing staged. At
run time, `ooclp_trace` in prelude.h adds where the kernel starts.
"""

import re
from pathlib import Path

from kernel_build.program import ARRAYS, Kernel

KERNEL_MARK, LINE_MARK = "# kernel ", "# line "
SUBSCRIPT = f"{ARRAYS}:element"

FILE_TABLE = re.compile(r"__pyx_f\[\] = \{(.*?)\};", re.DOTALL)
ERROR_SITES = re.compile(
    r"__PYX_ERR\((?P<file>\d+), (?P<line>\d+), (?P<label>\w+)\)"
    r'|__Pyx_AddTraceback\("(?P<function>[\w.]+)", __pyx_clineno, __pyx_lineno, __pyx_filename\)'
)
# `ooclp_trace` takes the GIL by itself, which saves two calls in every copy of an inline kernel.
AROUND_TRACE = re.compile(
    r"__pyx_gilstate_save = __Pyx_PyGILState_Ensure\(\);\s+"
    r"((?:ooclp_trace\(.*\)|\(void\)0);\s+__pyx_r = .*;)\s+"
    r"__Pyx_PyGILState_Release\(__pyx_gilstate_save\);"
)


def kernel_mark(kernel: Kernel) -> str:
    name = f"{kernel.owner}.{kernel.node.name}" if kernel.owner else kernel.node.name
    return f"{KERNEL_MARK}{kernel.module.name}:{name}"


def relocated(code: str, stage: Path) -> str:
    """A function's jumps to its error label come before that label's call for a traceback."""
    table = FILE_TABLE.search(code)
    assert table is not None, "Cython no longer lists its files as it did"
    files = [_places(stage, name) for name in re.findall(r'"(.*?)"', table[1])]
    kernel = ""

    def replace(site: re.Match[str]) -> str:
        nonlocal kernel
        if site["function"]:
            is_shown = kernel not in ("", SUBSCRIPT)
            return f'ooclp_trace("{kernel}", __pyx_lineno)' if is_shown else "(void)0"
        kernel, offset = files[int(site["file"])].get(int(site["line"]), ("", 0))
        return f"{{ __pyx_lineno = {offset}; goto {site['label']}; }}"

    return AROUND_TRACE.sub(r"\1", ERROR_SITES.sub(replace, code))


def _places(stage: Path, name: str) -> dict[int, tuple[str, int]]:
    """For each line of a staged file, its kernel and its line there."""
    path = Path(name) if Path(name).is_relative_to(stage) else stage / name
    places, kernel, offset = {}, "", 0
    for number, text in enumerate(path.read_text("utf-8").splitlines() if path.exists() else (), 1):
        text = text.strip()
        if text.startswith(KERNEL_MARK):
            kernel, offset = text.removeprefix(KERNEL_MARK), 0
        elif text.startswith(LINE_MARK):
            offset = int(text.removeprefix(LINE_MARK))
        elif text.startswith(("def ", "cdef class ", "ooclp_open_type")):
            kernel = ""
        places[number] = kernel, offset
    return places
