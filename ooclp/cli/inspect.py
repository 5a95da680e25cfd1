"""`ooclp inspect`"""

import argparse
import json
import sys
from contextlib import ExitStack
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any

from ooclp.cli.session import options_of
from ooclp.driver import memory
from ooclp.driver.work_folder import KEPT_FILES
from ooclp.errors import InputError
from ooclp.formats.output import check_writable
from ooclp.report.factors import as_input_error
from ooclp.report.partial import PartialSolution
from ooclp.report.plot import PLOTTING_BYTES, plot
from ooclp.report.summary import Facts, find_damage, read_record, summarize
from ooclp_storage.errors import StorageError
from ooclp_storage.sizes import format_size
from ooclp_storage.store import Store, opened, read_attributes
from ooclp_storage.workspace import Workspace

LIMIT, PLOTTING_LIMIT = "80MB", "144MB"
MOST_FAULTS = 20  # reported for one file


def inspect_command(arguments: argparse.Namespace) -> bool:
    """True if nothing was found damaged."""
    paths = _files(arguments)
    arguments.memory_limit = arguments.memory_limit or (PLOTTING_LIMIT if arguments.plot else LIMIT)
    options = options_of(arguments)
    report: dict[str, Facts] = {}
    with memory.open_workspace(options, 0) as workspace, memory.own_errors(workspace, options):
        for path in paths:
            with ExitStack() as stack:
                try:
                    store = _open(path, workspace, stack)
                    report[path.name] = _examine(store, arguments, workspace)
                except (StorageError, KeyError) as error:
                    fault = f"{path} lacks {error}" if isinstance(error, KeyError) else str(error)
                    if not arguments.verify:
                        raise InputError(fault) from None
                    report[path.name] = {"damage": [fault]}
        damage = [fault for facts in report.values() for fault in facts.get("damage", ())]
        if arguments.partial and not damage:
            _write_partial(arguments.path, workspace, arguments.partial)
        if arguments.plot and not damage:
            with ExitStack() as stack, workspace.cache.budget.lend(PLOTTING_BYTES, "matplotlib"):
                stores = (_open(path, workspace, stack) for path in paths)
                by_kind = {store.kind.removeprefix("ooclp-"): store for store in stores}
                plot(by_kind, workspace.store(), arguments.plot)
    print(json.dumps(report) if arguments.json else "\n".join(map(_as_text, report.items())))
    for fault in damage:
        print(f"ooclp: error: {fault}", file=sys.stderr)
    return not damage


def _files(arguments: argparse.Namespace) -> list[Path]:
    path = arguments.path
    if arguments.plot:
        check_writable(arguments.plot)
        if arguments.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"cannot write {arguments.plot}: a plot ends in .png, .svg or .pdf")
        if find_spec("matplotlib") is None:
            raise InputError("--plot needs matplotlib, which is in ooclp's extra [plot]")
    if arguments.partial:
        check_writable(arguments.partial)
        if arguments.partial.suffix.lower() not in (".csv", ""):
            raise InputError(f"cannot write {arguments.partial}: a partial solution ends in .csv")
    if not path.exists():
        raise InputError(f"{path}: No such file or directory")
    if not path.is_dir():
        return [path]
    if arguments.record is not None:
        raise InputError(f"--record needs one file, and {path} is a folder")
    if files := [file for name in KEPT_FILES if (file := path / f"{name}.h5").exists()]:
        return files
    raise InputError(f"{path} holds no work files")


def _open(path: Path, workspace: Workspace, stack: ExitStack) -> Store:
    name = read_attributes(path)["format"].removeprefix("ooclp-")
    return stack.enter_context(opened(path, name, workspace.cache.budget))


def _examine(store: Store, arguments: argparse.Namespace, workspace: Workspace) -> Facts:
    if arguments.record is None:
        facts = summarize(store)
    elif (record := read_record(store, arguments.dataset, arguments.record)) is not None:
        facts = record
    else:
        where = f" in {arguments.dataset}" if arguments.dataset else ""
        raise InputError(f"{store.path} has no record {arguments.record}{where}")
    if arguments.verify:
        facts["damage"] = list(islice(find_damage(store, workspace), MOST_FAULTS))
    return facts


def _write_partial(folder: Path, workspace: Workspace, target: Path) -> None:
    with ExitStack() as stack, as_input_error():
        stack.enter_context(PartialSolution(folder, workspace, stack)).write_table(target)


def _as_text(file: tuple[str, Facts]) -> str:
    name, facts = file
    lines = [name]
    for key, value in facts.items():
        if key not in ("datasets", "damage"):
            lines.append(f"  {key.removesuffix('_bytes').replace('_', ' '):28}{_show(key, value)}")
    if datasets := facts.get("datasets"):
        lines.append(f"  {'dataset':28}{'type':8}{'elements':>14}{'records':>10}{'use':>6}")
        row = "  {:28}{type:8}{elements:>14,}{records:>10,}{use:>6.0%}"
        lines += [row.format(dataset, **each) for dataset, each in datasets.items()]
    if "damage" in facts:
        lines.append(f"  {'verified':28}{'DAMAGED' if facts['damage'] else 'sound'}")
    return "\n".join(lines) + "\n"


def _show(key: str, value: Any) -> str:
    if key.endswith("_bytes") or key.startswith("bytes_"):
        return format_size(value)
    if isinstance(value, list):
        return " ".join(map(str, value))
    return f"{value:,}" if isinstance(value, int) else str(value)
