"""Pictures of a work folder. Patterns are streamed into a fixed grid, so any size will do."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ooclp.control.wording import counted
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp.formats.output import whole_file
from ooclp.model.matrix import Matrix
from ooclp.report.factors import StoredFactors
from ooclp.report.shapes import FactorShapes
from ooclp.report.timeline import Timeline
from ooclp_storage.arrays import Doubles, Ints, spans
from ooclp_storage.sizes import MB
from ooclp_storage.store import Store

PIXELS = 300
PLOTTING_BYTES = 48 * MB  # matplotlib
WIDTH, PATTERNS_HEIGHT, LANE_HEIGHT = 11.5, 3.2, 1.25  # inches
WITH_PATTERNS = {"problem", "factors", "blocks", "normal"}


def plot(stores: dict[str, Store], scratch: Store, target: Path) -> None:
    """`stores` are the open files, by kind. Each panel is drawn if its file is there."""
    from matplotlib.figure import Figure

    for store in stores.values():
        store.detach_all()
    timeline = Timeline(stores["primal"]) if "primal" in stores else None
    heights = [PATTERNS_HEIGHT] if stores.keys() & WITH_PATTERNS else []
    if timeline:
        heights.append(LANE_HEIGHT * (timeline.lanes + 0.5))
    figure = Figure(figsize=(WIDTH, sum(heights) or LANE_HEIGHT), layout="constrained")
    if heights:
        parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        if stores.keys() & WITH_PATTERNS:
            _patterns(parts[0], stores, scratch)
        if timeline:
            timeline.draw(parts[-1])
    else:
        figure.text(0.5, 0.5, "There is no matrix, factor or trace to draw.", ha="center")
    with whole_file(target) as out:
        figure.savefig(out, format=target.suffix[1:] or "png", dpi=90)


def _patterns(figure: Any, stores: dict[str, Store], scratch: Store) -> None:
    if file := stores.get("factors") or stores.get("blocks"):
        left, middle, right = figure.subplots(1, 3)
        factors = StoredFactors(file, scratch)
        factors.select(factors.count // 2)
        of = f" of block {factors.count // 2}" if factors.in_blocks else ""
        _staircase(left, file)
        _pattern(middle, f"L{of}", factors.lower.lines, diagonal=True)
        if factors.is_cholesky:
            _pattern(right, "B", factors.basis)
        else:
            _pattern(right, f"U{of}", factors.upper.lines, diagonal=True)
    elif file := stores.get("normal"):
        left, middle, right = figure.subplots(1, 3)
        _staircase(left, file)
        _barrier(middle, right, file, scratch)
    else:
        problem = stores["problem"]
        rows = Doubles(problem, "row_lower").size
        _pattern(figure.subplots(), "A", Matrix(problem, "matrix"), rows)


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
            inside = row < rows
            grid[row[inside] * height // rows, column[inside] * width // columns] = 1
    _show(axes, grid, rows, columns)
    axes.set_title(f"{title}: {counted(matrix.value.size, 'entry', 'entries')}")


def _staircase(axes: Any, file: Store) -> None:
    corner = Matrix(file, "corner")
    index = np.append(corner.index.read(), 0)
    rows = int(min(index.max(), 2 * np.quantile(index, 0.75))) + 1  # without a far border
    _pattern(axes, "A", corner, rows)
    row_start = Ints(file, "corner_row_start").read()
    column_start = Ints(file, "corner_column_start").read()
    axes.step(column_start, row_start, where="post", color="tab:orange", linewidth=0.7)
    axes.step(column_start, row_start, where="pre", color="tab:orange", linewidth=0.7)
    axes.set(xlim=(0, corner.start.size - 1), ylim=(rows, 0))
    axes.set_title("the first periods of A" if len(row_start) else "the top left corner of A")


def _barrier(tree: Any, pattern: Any, file: Store, scratch: Store) -> None:
    lower = SupernodalLower(Ints(file, "supernode_start"), file)
    shapes = FactorShapes(lower, PIXELS, scratch)
    pivots, fronts = max(shapes.pivots, 1), np.ma.masked_equal(shapes.tree(), 0)
    extent = (0, pivots, max(shapes.height, 1), 0)
    image = tree.imshow(fronts, vmin=0, extent=extent, aspect="auto", interpolation="nearest")
    tree.figure.colorbar(image, ax=tree, label="rows of the front")
    title = f"the tree: {counted(lower.start.size - 1, 'supernode')}"
    tree.set(title=title, xlabel="pivots in the subtree", ylabel="pivots from the root")
    tree.locator_params(nbins=4, integer=True)
    _show(pattern, shapes.pattern(), pivots, pivots)
    pattern.set_title(f"L: {counted(lower.value.size, 'entry', 'entries')}")


def _show(axes: Any, grid: NDArray[Any], rows: int, columns: int) -> None:
    axes.imshow(grid, cmap="Greys", vmin=0, vmax=1, extent=(0, columns, rows, 0), aspect="auto")
    axes.locator_params(nbins=4, integer=True)
