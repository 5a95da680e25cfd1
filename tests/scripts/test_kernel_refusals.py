"""What cannot be translated faithfully stops the build. A comment `# here` marks the line."""

import re
from textwrap import dedent, indent

import pytest

from kernel_build.declarations import check_overrides
from kernel_build.program import Program, Refusal
from kernel_build.staging import Staging
from kernel_build.units import find_units

HEAD = """\
from ooclp_storage import raw
from ooclp_storage.kernel import compiled, gil, inline, kernel, releasing_gil
LIMIT: Final = 10
VARIABLE = 3
@compiled
class Ints:
    size: int
@compiled
class Box:
    count: int
    flag: bool
    items: Ints
    name: str
    @kernel
    def add(self, amount: int) -> int:
        return self.count + amount
    @inline
    def peek(self) -> int:
        return self.count
"""
FUNCTION = "@kernel\ndef f(box: Box, n: int, x: float, word: raw.ulonglong) -> int:\n"

BODIES = {
    "n = x  # here": "a double cannot be stored in a long long",
    "n /= 2  # here": "cannot be stored",
    "box.count = n / 2  # here": "cannot be stored",
    "box.items[0] = x  # here": "cannot be stored",
    "box.items[0] *= 0.5  # here": "cannot be stored",
    "n, box.count = 1, x  # here": "cannot be stored",
    "box.add(x)  # here": "cannot be stored",
    "return x  # here": "cannot be stored",
    "box.flag = n  # here": "cannot be stored in a bint",
    "box.flag = box.flag and n  # here": "cannot be stored",
    "k: int = 0.5  # here": "cannot be stored",
    "n = box.items[x]  # here": "a double cannot be used here",
    "k = 1\nn = box.items[k]  # here\nk = 0.5": "a double cannot be used here",
    "n = box.items[-1]  # here": "do not wrap",
    "n = box.items[1:2]  # here": "cannot be|needs Python",
    "x = x // 2  # here": "for integers",
    "x %= 1.0  # here": "for integers",
    "n = n**2  # here": "multiply",
    "x **= 2  # here": "multiply",
    "n = 2**64  # here": "needs Python",
    "box.flag = word > n  # here": "unsigned",
    "n = word % n  # here": "unsigned",
    "box.flag = n in (1, 2)  # here": "needs Python",
    "box.flag = n is LIMIT  # here": "cannot make this comparison",
    "box.flag = box == box  # here": "cannot make this comparison",
    "if box.items:  # here\n    pass": "a condition is",
    "other = box  # here": "only a number or a pointer",
    "box.name = box.name  # here": "needs Python",
    "n = VARIABLE  # here": "needs Python",
    "n = (k := 1)  # here": "cannot have this expression",
    "k += 1  # here": "no value yet",
    "a, b = 1, 2, 3  # here": "same length",
    "a, (b, c) = 1, (2, 3)  # here": "needs Python",
    "a, *b = 1, 2  # here": "cannot assign",
    "box.add(amount=1)  # here": "by position",
    "box.add()  # here": "number of arguments",
    "n = max(n, 1, key=abs)  # here": "by position",
    "n = int(x, 2)  # here": "cannot call int",
    "x = raw.cast(float, n)  # here": "cannot call raw.cast",
    "with gil:\n    n = max(len(box.name), box.count)  # here": "arguments in locals",
    "n = round(x)  # here": "only kernels",
    "n = len(box.items)  # here": "only kernels",
    "element = 1  # here": "reserved",
    "_1 = 1  # here": "reserved",
    "int = 1  # here": "reserved",
    "for INFINITY in range(3):  # here\n    pass": "reserved",
    "for k in box.items:  # here\n    pass": "over a range",
    "for k in range(0, 9, n):  # here\n    pass": "step",
    "for k in range(x):  # here\n    pass": "cannot be used here",
    "for x in range(3):  # here\n    pass": "integers only",
    "for box.count in range(3):  # here\n    pass": "is a local",
    "return  # here": "annotated to return",
    "assert n  # here": "this statement",
    "del n  # here": "this statement",
    "global VARIABLE  # here": "this statement",
    "match n:  # here\n    case 1:\n        pass": "this statement",
    "try:  # here\n    pass\nexcept ValueError:\n    pass": "this statement",
    "with box:  # here\n    pass": "this statement",
    "def inner():  # here\n    pass": "this statement",
    "with gil:\n    print([n for n in range(3)])  # here": "this expression",
    "with gil:\n    n = x  # here": "cannot be stored",
}
METHOD = "@compiled\nclass Other(Box):\n"
DECLARATIONS = {
    "@kernel\ndef f(n: int = 1) -> None: pass  # here": "without defaults",
    "@kernel\ndef f(*, n: int) -> None: pass  # here": "plain arguments",
    "@kernel\ndef f(*n: int) -> None: pass  # here": "plain arguments",
    "@kernel\ndef f(n) -> None: pass  # here": "needs a type",
    "@kernel\ndef f(n: int): pass  # here": "annotated to return",
    "@kernel\ndef f(float: int) -> None: pass  # here": "reserved",
    "@kernel\ndef f(n: int) -> int:  # here\n    if n:\n        return 1": "may end without",
    "@kernel\ndef f() -> int:  # here\n    while True:\n        break": "may end without",
    "@kernel\n@cache\ndef f() -> None: pass  # here": "decorators",
    "@kernel\n@releasing_gil\ndef f() -> None: pass  # here": "decorators",
    "@kernel\ndef abs(n: int) -> int: return 0  # here": "reserved",
    "@kernel\ndef bit(n: int) -> int: return 0  # here": "reserved",
    "LIMIT = 11  # here\n@kernel\ndef f() -> int: return LIMIT": "a second time",
    "def f():\n    global LIMIT  # here": "cannot change",
    "from math import floor  # here": "import math itself",
    "from math import sqrt as root  # here": "cannot be renamed",
    "from . import other  # here": "absolute",
    "class Other:\n    @kernel\n    def f(self) -> None: pass  # here": "a compiled class",
    "class Other(Box):\n    def add(self, amount): pass  # here": "override each other",
    "@compiled\n@dataclass\nclass Other: pass  # here": "no other decorator",
    "@compiled\nclass Other(dict): pass  # here": "which is compiled",
    "@compiled\nclass Box: pass  # here": "a second compiled class",
    METHOD + "    def f(self): return super().f()  # here": "no super",
    METHOD + "    p: raw.p_int\n    def f(self): return self.p  # here": "use the pointer",
    "@kernel\ndef f(p: raw.p_int) -> None: pass\nf(0)  # here": "only kernels can call",
    METHOD + "    size: int = 5  # here": "in __init__",
    METHOD + "    count: float  # here": "the base class has",
    METHOD + "    def add(self, amount): pass  # here": "override each other",
    METHOD + "    @inline\n    def peek(self) -> int: return 0  # here": "cannot be overridden",
    METHOD + "    @kernel\n    def f(this) -> None: pass  # here": "is self",
}


def stage(folder, text):
    (folder / "sample.py").write_text(text)
    program = Program([folder], checked=False)
    check_overrides(program)
    [unit] = find_units(program)
    return "\n".join(Staging(program, unit, [unit]).source)


def function_with(body):
    return HEAD + FUNCTION + indent(body + "\nreturn 0\n", "    ")


def assert_refused(folder, text, reason):
    [line] = [k for k, each in enumerate(text.splitlines(), 1) if each.endswith("# here")]
    place = re.escape(f"{folder / 'sample.py'}:{line}: ")
    with pytest.raises(Refusal, match=f"^{place}.*({reason})"):
        stage(folder, text)


@pytest.mark.parametrize("body", BODIES)
def test_a_statement_is_refused(tmp_path, body):
    assert_refused(tmp_path, function_with(body), BODIES[body])


@pytest.mark.parametrize("code", DECLARATIONS)
def test_a_declaration_is_refused(tmp_path, code):
    assert_refused(tmp_path, HEAD + code, DECLARATIONS[code])


def test_a_plain_loop_runs_on_bare_pointers_without_temporaries(tmp_path):
    body = """\
        for k in range(n):
            box.items[k] = box.items[k + 1] + box.add(box.count)"""
    lines = map(str.strip, stage(tmp_path, function_with(dedent(body))).splitlines())
    assert "_1[k] = (<long long>_1[k + (1)]) + box.c_add(box.count)" in lines
