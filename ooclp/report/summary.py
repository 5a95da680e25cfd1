"""What a work file holds, and whether it is sound."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ooclp.driver.work_folder import PARTIAL_FILES
from ooclp.report.factors import StoredFactors
from ooclp.report.normal import normal_residual
from ooclp.report.partial import HeldValues
from ooclp_storage.arrays import PagedArray
from ooclp_storage.errors import StorageError
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

LARGEST_RESIDUAL = 1e-8
LARGEST_NORMAL_RESIDUAL = 1e-6  # the last weights span some thirty powers of ten
PARTITIONS_SHOWN = 12
PRIVATE_ATTRIBUTES = ("source_stamp", "fingerprint", "identity")

Facts = dict[str, Any]


def summarize(store: Store) -> Facts:
    """From the attributes and the datasets' lengths; only a few small datasets are read."""
    arrays = store.attach_all()
    facts = {
        name: value.tolist() if isinstance(value, np.generic | np.ndarray) else value
        for name, value in sorted(store.attributes.items())
        if name not in PRIVATE_ATTRIBUTES
    }
    if describe := _DESCRIPTIONS.get(store.kind):
        facts |= describe(arrays)
    if store.kind in _PARTIAL_FILES:
        facts |= _partial(store)
    record = facts["record_bytes"]
    facts["datasets"] = {name: _records(array, record) for name, array in arrays.items()}
    return facts


def find_damage(store: Store, workspace: Workspace) -> Iterator[str]:
    """Check every record, and then the factors against the stored basis."""
    sound = True
    for array in store.attach_all().values():
        per_record = store.attributes["record_bytes"] // array.width
        for start in range(0, array.size, per_record):
            try:
                array.read(start, start + 1)
            except StorageError as error:
                sound = False
                yield str(error)
    if sound and store.kind in ("ooclp-factors", "ooclp-blocks"):
        store.detach_all()
        with workspace.store() as scratch:
            yield from _wrong_factors(store.path, StoredFactors(store, scratch))
    if sound and store.kind in _PARTIAL_FILES:
        store.detach_all()
        with workspace.store() as scratch:
            try:
                HeldValues(_PARTIAL_FILES[store.kind], store, scratch)
            except StorageError as error:
                yield str(error)
    if sound and store.kind == "ooclp-normal":
        store.detach_all()
        with workspace.store() as scratch:
            residual = normal_residual(store, scratch)
            if not residual <= LARGEST_NORMAL_RESIDUAL:  # or NaN
                yield f"{store.path}: the factor misses its normal equations by {residual:.1e}"


def read_record(store: Store, dataset: str | None, number: int) -> Facts | None:
    """By default from the file's main dataset. None if there is no such record."""
    arrays = store.attach_all()
    name = dataset or max(arrays, key=lambda each: (each in _MAIN_DATASETS, arrays[each].size))
    if name not in arrays:
        return None
    per_record = store.attributes["record_bytes"] // arrays[name].width
    first = int(number * per_record)
    if not 0 <= first < arrays[name].size:
        return None
    values = arrays[name].read(first, min(first + per_record, arrays[name].size))
    return {"dataset": name, "record": number, "first_element": first, "values": values.tolist()}


def _wrong_factors(path: Path, factors: StoredFactors) -> Iterator[str]:
    for block in range(factors.count):
        factors.select(block)
        residual = factors.residual()
        if not residual <= LARGEST_RESIDUAL:  # or NaN
            which = f" of block {block}" if factors.in_blocks else ""
            yield f"{path}: the factors{which} miss their basis by {residual:.1e}"


def _records(array: PagedArray, record_bytes: int) -> Facts:
    records = (array.size * array.width + record_bytes - 1) // record_bytes
    use = array.size * array.width / (records * record_bytes) if records else 0.0
    return {"type": array.dtype.name, "elements": array.size, "records": records, "use": use}


def _problem(arrays: dict[str, PagedArray]) -> Facts:
    lengths = {"rows": "row_lower", "columns": "cost", "nonzeros": "matrix_value"}
    return {fact: arrays[name].size for fact, name in lengths.items()}


def _factors(arrays: dict[str, PagedArray]) -> Facts:
    rows, basis = arrays["pivot_row"].size, arrays["basis_value"].size
    facts: Facts = {"rows": rows, "basis_nonzeros": basis}
    for name in ("lower", "upper"):
        if f"{name}_value" in arrays:
            facts[f"{name}_nonzeros"] = arrays[f"{name}_value"].size
    facts["fill"] = rows + facts["lower_nonzeros"] + facts.get("upper_nonzeros", 0) - basis
    for name in ("period_row_slot", "period_column_slot"):
        if name in arrays and arrays[name].size:
            shown = min(arrays[name].size, PARTITIONS_SHOWN)
            facts[f"first_{name}s"] = arrays[name].read(0, shown).tolist()
    for name in ("disk", "core"):
        if counts := arrays.get(f"{name}_count"):
            subtotals = (int(counts.read(*span).sum()) for span in counts.spans())
            facts[f"{name}_elements"] = sum(subtotals)
    return facts


def _blocks(arrays: dict[str, PagedArray]) -> Facts:
    extents = arrays["carry_variable_extents"]
    spikes = (extents.read(*span)[1::2] - 1 for span in extents.spans())
    facts = {
        "blocks": arrays["basic_extents"].size // 2,
        "most_spikes": int(max(k.max() for k in spikes)),
    }
    for name in ("basis", "lower", "upper"):
        pieces = arrays[f"{name}_value_extents"]
        subtotals = (int(pieces.read(*span)[1::2].sum()) for span in pieces.spans())
        facts[f"{name}_nonzeros"] = sum(subtotals)
    return facts


def _normal(arrays: dict[str, PagedArray]) -> Facts:
    return {
        "supernodes": arrays["supernode_start"].size - 1,
        "lower_nonzeros": arrays["lower_value"].size,
    }


def _partial(store: Store) -> Facts:
    from ooclp_storage.live import read_progress

    progress = read_progress(store.path)
    lines = f"{_PARTIAL_FILES[store.kind].numbers}s"
    return {"partial_periods": progress.pieces, f"partial_{lines}": progress.elements}


_PARTIAL_FILES = {f"ooclp-{file.name}": file for file in PARTIAL_FILES}
_DESCRIPTIONS = {
    "ooclp-problem": _problem,
    "ooclp-factors": _factors,
    "ooclp-blocks": _blocks,
    "ooclp-normal": _normal,
}
_MAIN_DATASETS = ("matrix_value", "lower_value", "column_value", "row_dual")
