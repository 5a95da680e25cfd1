"""Write the list of a release's interface, and an archive of every kind of file that it stores.

    PYTHONPATH=RELEASE:tests python -m promises.freeze

Those of 0.1.0 (commit 550a529) are promises to its users. Later code never writes them again.
"""

import argparse
import importlib
import inspect
import json
import lzma
import tarfile
import tempfile
from contextlib import chdir
from enum import Enum
from pathlib import Path

import ooclp
from promises.usage import INTERFACE, KINDS_ARCHIVE, MODELS, ROOMY, command, key_types, write_models

ADAPTERS = [f"ooclp.integrations.{name}" for name in ("linopy", "pypsa", "pulp")]
FACTORS = (
    *("lu", "spike", "staircase-spike", "staircase-markowitz", "cholesky"),
    *("double-basis", "double-basis-explicit", "product-form"),
)
# A name for the work folder and the solution file, and the arguments of the solve.
SOLVES = {f"factor-{f}": ["plan.mps", "--method", "dual", "--factor", f] for f in FACTORS} | {
    "blocks": ["plan.mps", "--window", "12"],
    "blocks-spike": ["plan.mps", "--window", "12", "--factor", "staircase-spike"],
    "blocks-cholesky": ["plan.mps", "--window", "12", "--factor", "cholesky"],
    "normal": ["plan.mps", "--method", "barrier"],
    "normal-border": ["border.lp", "--method", "barrier"],
    "crossover": ["plan.mps", "--method", "barrier", "--crossover"],
    "infeasible": ["infeasible.lp", "--presolve", "off"],
    "unbounded": ["unbounded.lp"],
    "heuristic": ["plan.mps", "--stop-after-pinches", "1"],
    "out-of-time": ["plan.mps", "--time-limit", "0"],
    "stopped-dual": ["plan.mps", "--method", "dual", "--iteration-limit", "100"],
    "stopped-primal": ["plan.mps", "--method", "primal", "--iteration-limit", "100"],
    "stopped-forward": ["plan.mps", "--window", "12", "--iteration-limit", "100"],
    "stopped-barrier": ["plan.mps", "--method", "barrier", "--iteration-limit", "5"],
}


def parameters(function):
    """The name, the kind and the default of each."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def _python(instances):
    facts = {"calls": {}, "members": {}, "enums": {}, "errors": {}}
    for module in map(importlib.import_module, ["ooclp", *ADAPTERS]):
        for name in module.__all__:
            path, thing = f"{module.__name__}.{name}", getattr(module, name)
            if not inspect.isclass(thing):
                facts["calls"][path] = parameters(thing)
            elif issubclass(thing, Enum):
                facts["enums"][path] = {member.name: member.value for member in thing}
            elif issubclass(thing, Exception):
                facts["errors"][path] = [base.__name__ for base in thing.__mro__[1:-1]]
            else:
                _add_class(facts, path, thing, instances.get(name))
    return facts


def _add_class(facts, path, kind, instance):
    if kind not in (ooclp.Result, ooclp.Factors):  # which only ooclp constructs
        facts["calls"][path] = parameters(kind)
    names = vars(kind) if instance is None else dir(instance)
    facts["members"][path] = members = sorted(name for name in names if name[0] != "_")
    for name in members:
        if inspect.isfunction(method := getattr(kind, name, None)):
            facts["calls"][f"{path}.{name}"] = parameters(method)


def _instances():
    period = ooclp.Period([1], [[1]], 1)
    return {
        "Problem": ooclp.Problem([1], [[1]]),
        "Period": period,
        "Staircase": ooclp.Staircase([period]),
        "Decision": next(ooclp.stream(ooclp.Staircase([period]))),
        "Result": ooclp.solve("mix.lp"),
        "Factors": ooclp.open_factors("factor-lu"),
    }


def _commands():
    from ooclp.cli.main import _parser

    [chooser] = [a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        name: {
            (action.option_strings or [action.metavar])[-1]: list(action.choices or ())
            for action in parser._actions
        }
        for name, parser in chooser.choices.items()
    }


def _json_keys():
    solved, failed = command("batch", "mix.lp", "none.lp", "--json").json["models"]
    record = command("inspect", "converted.h5", "--record", 0, "--json", "--memory-limit", ROOMY)
    return {
        "solve": key_types(command("solve", "plan.mps", "--method", "dual", "--json").json),
        "analyze": key_types(command("analyze", "plan.mps", "--json").json),
        "batch": key_types(solved),
        "batch error": key_types(failed),
        "record": key_types(record.json["converted.h5"]),
    }


def _store_files():
    """Returns what the release says of each solve and of its files."""
    command("convert", "plan.mps", "converted.h5")
    said = {"converted.h5": {"inspect": _inspection("converted.h5")}}
    for name, arguments in SOLVES.items():
        outputs = ["--workdir", name, "--solution", f"{name}.h5", "--cache-size", "512KB"]
        report = command("solve", *arguments, *outputs, "--json").json
        outcome = {"arguments": arguments, "status": report["status"]}
        outcome["objective"] = report["objective"]
        if any(Path(name).iterdir()):
            said[name] = outcome | {"inspect": _inspection(name)}
        if name.startswith(("factor-lu", "normal-b", "inf", "unb", "heur", "out", "stopped-dual")):
            said[f"{name}.h5"] = outcome | {"inspect": _inspection(f"{name}.h5")}
    return said


def _inspection(path):
    return command("inspect", path, "--verify", "--json", "--memory-limit", ROOMY).json


def _anonymous(entry):
    return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write_models(Path())
        said = _store_files()
        Path("said.json").write_text(json.dumps(said))
        facts = _python(_instances()) | {"commands": _commands(), "json": _json_keys()}
        INTERFACE.write_text(_one_entry_a_line(facts))
        with tarfile.open(KINDS_ARCHIVE, "w:xz", preset=9 | lzma.PRESET_EXTREME) as archive:
            for name in ("said.json", "plan.mps", "border.lp", *MODELS, *said):
                archive.add(name, filter=_anonymous)


def _one_entry_a_line(facts):
    sections = (
        f' "{section}": {{\n'
        + ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in entries.items())
        + "\n }"
        for section, entries in facts.items()
    )
    return "{\n" + ",\n".join(sections) + "\n}\n"


if __name__ == "__main__":
    main()
