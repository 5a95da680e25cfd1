"""Pictures of a work folder. Patterns are streamed into a fixed grid, so any size will do."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ooclp.control.wording import counted
from ooclp.formats.output import whole_file
from ooclp.model.matrix import Matrix
from ooclp.report.factors import StoredFactors
from ooclp_storage.arrays import Doubles, Ints, Longs, spans
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store

PIXELS = 300
POINTS = 2000
PLOTTING_BYTES = 48 * MB  # matplotlib


def plot(stores: dict[str, Store], scratch: Store, target: Path) -> None:
    """`stores` are the open files, by kind. Each panel is drawn if its file is there."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 6.8), layout="constrained")
    axes = iter(figure.subplots(2, 3).flat)
    for store in stores.values():
        store.detach_all()
    if file := stores.get("factors") or stores.get("blocks"):
        factors = StoredFactors(file, scratch)
        factors.select(factors.count // 2)
        of = f" of block {factors.count // 2}" if factors.in_blocks else ""
        _staircase(next(axes), file)
        _pattern(next(axes), f"L{of}", factors.lower.lines, diagonal=True)
        if factors.is_cholesky:
            _pattern(next(axes), "B", factors.basis)
        else:
            _pattern(next(axes), f"U{of}", factors.upper.lines, diagonal=True)
        per_record = file.attributes["record_bytes"] // 8
        for name in ("FTRAN", "BTRAN"):
            if factors.in_blocks:
                _block_order(next(axes), name, file, per_record)
            else:
                _record_order(next(axes), name, factors, per_record)
    elif file := stores.get("normal"):
        _staircase(next(axes), file)
        _fronts(next(axes), next(axes), file)
    elif problem := stores.get("problem"):
        _pattern(next(axes), "A", Matrix(problem, "matrix"), Doubles(problem, "row_lower").size)
    if "primal" in stores:
        _memory(next(axes), stores["primal"])
    for unused in axes:
        unused.remove()
    with whole_file(target) as out:
        figure.savefig(out, format=target.suffix[1:] or "png", dpi=90)


def _pattern(axes: Any, title: str, matrix: Matrix, rows: int = 0, diagonal: bool = False) -> None:
    columns = max(matrix.start.size - 1, 1)
    rows = rows or columns
    height, width = min(rows, PIXELS), min(columns, PIXELS)
    grid = np.eye(height, width) if diagonal else np.zeros((height, width))
    for first, last in spans(matrix.start.size - 1):
        start = matrix.start.read(first, last + 1)
        for low, high in spans(start[-1] - start[0]):
            entries = start[0] + np.arange(low, high)
            column = first + np.searchsorted(start, entries, "right") - 1
            row = matrix.index.read(entries[0], entries[-1] + 1).astype(np.int64)
            grid[row * height // rows, column * width // columns] = 1
    axes.imshow(grid, cmap="Greys", vmin=0, vmax=1, extent=(0, columns, rows, 0), aspect="auto")
    axes.set_title(f"{title}: {counted(matrix.value.size, 'entry', 'entries')}")


def _staircase(axes: Any, file: Store) -> None:
    corner = Matrix(file, "corner")
    rows = int(corner.index.read().max(initial=0)) + 1
    _pattern(axes, "A", corner, rows)
    row_start = Ints(file, "corner_row_start").read()
    column_start = Ints(file, "corner_column_start").read()
    axes.step(column_start, row_start, where="post", color="tab:orange", linewidth=0.7)
    axes.step(column_start, row_start, where="pre", color="tab:orange", linewidth=0.7)
    axes.set(xlim=(0, corner.start.size - 1), ylim=(rows, 0))
    axes.set_title("the first periods of A" if len(row_start) else "the first columns of A")


def _record_order(axes: Any, name: str, factors: StoredFactors, per_record: int) -> None:
    """A dense solve reads each column once, so its records follow from where the columns lie."""
    lower = ("L", factors.lower.lines)
    upper = lower if factors.is_cholesky else ("U", factors.upper.lines)
    done = 0
    forward, backward = (lower, upper) if name == "FTRAN" else (upper, lower)
    for (label, lines), way in ((forward, 1), (backward, -1)):
        count = lines.start.size - 1
        columns = np.linspace(0, count, min(count, POINTS) + 1).astype(int)
        records: NDArray[Any] = lines.start.take(columns[::way]) // per_record
        axes.plot(done + columns, records, label=f"{label}, {'forward' if way > 0 else 'backward'}")
        done += count
    axes.set(title=f"{name}: records in the order read", xlabel="step", ylabel="record")
    axes.legend(frameon=False)


def _block_order(axes: Any, name: str, file: Store, per_record: int) -> None:
    """The forward pass solves with each block's factors in turn, and the sweep in reverse."""
    way, title = (1, "forward pass") if name == "FTRAN" else (-1, "backward sweep")
    for label, dataset in (("L", "lower"), ("U", "upper")):
        extents = file.arrays[f"{dataset}_value_extents"]
        count = extents.size // 2
        blocks = np.linspace(0, count - 1, min(count, POINTS)).astype(int)
        first, length = extents.take(2 * blocks[::way]), extents.take(2 * blocks[::way] + 1)
        is_read = length > 0  # an empty factor lies in no record
        axes.step(blocks[is_read], first[is_read] // per_record, where="post", label=label)
    axes.set(title=f"{title}: records in order", xlabel="blocks done", ylabel="record")
    axes.legend(frameon=False)


def _fronts(sizes: Any, order: Any, file: Store) -> None:
    """The largest front of each stretch of the factor, and the records that a solve reads."""
    start, row_start = Ints(file, "supernode_start"), Longs(file, "lower_row_start")
    count = start.size - 1
    largest, entries = np.zeros((2, min(count, POINTS)))
    for first, last in spans(count):
        width = np.diff(start.read(first, last + 1))
        below = np.diff(row_start.read(first, last + 1))
        point = np.arange(first, last) * len(largest) // count
        np.maximum.at(largest, point, width + below)
        np.add.at(entries, point, width * (below + (width + 1) / 2))
    steps = np.linspace(0, count, len(largest))
    sizes.plot(steps, largest, linewidth=0.5)
    sizes.set(title="the front in core", xlabel="supernode", ylabel="rows", ylim=(0, None))
    records = np.cumsum(entries) * 8 // file.attributes["record_bytes"]
    order.plot(steps, records, label="L, forward")
    order.plot(count + steps, records[::-1], label="L, backward")
    order.set(title="a solve: records in the order read", xlabel="step", ylabel="record")
    order.legend(frameon=False)


def _memory(axes: Any, primal: Store) -> None:
    seconds = Doubles(primal, "memory_seconds").read()
    resident = Doubles(primal, "memory_bytes").read()
    limit = primal.attributes["memory_limit_bytes"] / MB
    axes.plot(seconds, resident / MB, label="resident")
    axes.axhline(limit, color="tab:red", linestyle="--", label="limit")
    axes.set(title="memory", xlabel="seconds", ylabel="MB", ylim=(0, 1.1 * limit))
    axes.legend(frameon=False)
