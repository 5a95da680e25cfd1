"""What the tests of the promises share. Like them, it uses nothing internal to ooclp."""

import io
import json
import runpy
import signal
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

HERE = Path(__file__).parent
DATA = HERE.parent / "data"
INTERFACE = HERE / "interface-0.1.0.json"
KINDS_ARCHIVE = DATA / "format-1-kinds.tar.xz"

ROOMY = "8GB"  # a limit that the process of the tests is within
PLAN_OPTIMUM = 65678.3610295  # of `generate inventory --periods 60`

MIX = "Minimize\n cost: 2 x + 3 y\nSubject To\n need: x + y >= 7\n cap: x <= 4\n{}End\n"
MODELS = {
    "mix.lp": MIX.format(""),  # 17, at x = 4 and y = 3
    "infeasible.lp": MIX.format(" most: x + 2 y <= 5\n"),
    "unbounded.lp": MIX.format("").replace("Minimize", "Maximize"),
}


class Done(NamedTuple):
    code: int
    output: str
    errors: str

    @property
    def json(self):
        return json.loads(self.output)


def command(*arguments):
    """`python -m ooclp`, in this process, which spares its start."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = {number: signal.getsignal(number) for number in numbers}
    with (
        patch.object(sys, "argv", ["ooclp", *map(str, arguments)]),
        redirect_stdout(io.StringIO()) as output,
        redirect_stderr(io.StringIO()) as errors,
    ):
        try:
            runpy.run_module("ooclp", run_name="__main__")
        except SystemExit as end:
            return Done(end.code, output.getvalue(), errors.getvalue())
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
    raise AssertionError("the command gave no exit code")


def write_models(folder):
    for name, text in MODELS.items():
        (folder / name).write_text(text)
    assert command("generate", "inventory", "--periods", 60, folder / "plan.mps").code == 0
    (folder / "border.lp").write_text(_with_long_column(210))


def _with_long_column(periods):
    """One capacity serves all periods. The optimum buys 5 of it."""
    costs = " + ".join(f"x{t} + 3 y{t}" for t in range(periods))
    rows = [f" need{t}: x{t} + y{t} >= {1 + t % 7}\n" for t in range(periods)]
    rows += [f" use{t}: x{t} - size <= 0\n" for t in range(periods)]
    return f"Minimize\n cost: 150 size + {costs}\nSubject To\n{''.join(rows)}End\n"


def promised():
    return json.loads(INTERFACE.read_text())


def key_types(report):
    """A number is a number to JSON, whether or not it is whole."""
    names = {bool: "boolean", int: "number", float: "number", str: "string", list: "array"}
    return {
        key: None if value is None else names.get(type(value), "object")
        for key, value in report.items()
    }


def assert_has_keys(report, expected):
    found = key_types(report)
    assert {key: found.get(key, "missing") for key in expected} == expected


def write_time_file(periods, step=1):
    """For plan.mps, with `step` of its periods in each."""
    lines = (f"    overtime_{t} demand_{t} P{t}\n" for t in range(1, periods + 1, step))
    path = Path("plan.tim")
    path.write_text(f"TIME inventory\nPERIODS IMPLICIT\n{''.join(lines)}ENDATA\n")
    return path
