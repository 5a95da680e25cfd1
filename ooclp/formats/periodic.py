"""Write a periodic model as free-format MPS, one period at a time."""

from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING

from ooclp.formats.output import text_file

if TYPE_CHECKING:
    from ooclp.formats.generators import PeriodicModel


def write_periodic_mps(path: Path, model: "PeriodicModel", periods: int, seed: int) -> None:
    with text_file(path) as file:
        file.writelines(map(str.encode, _text(model, periods, Random(seed))))


def _text(model: "PeriodicModel", periods: int, random: Random) -> Iterator[str]:
    yield f"NAME {model.name}\nROWS\n N cost\n"
    rows = "".join(f" {kind} {name}_@\n" for name, kind in model.rows.items())
    for period in range(1, periods + 1):
        yield rows.replace("@", str(period))
    yield "COLUMNS\n"
    columns, last_columns = _columns(model, linked=True), _columns(model, linked=False)
    for period in range(1, periods):
        yield columns.replace("@", str(period)).replace("#", str(period + 1))
    yield last_columns.replace("@", str(periods))
    yield "RHS\n"
    for period in range(1, periods + 1):
        values = model.right_hand_side(period, random).items()
        yield "".join(f" rhs {row}_{period} {value:.6g}\n" for row, value in values if value)
    yield "ENDATA\n"


def _columns(model: "PeriodicModel", linked: bool) -> str:
    """One period's lines, with @ for its number and # for the next."""
    lines = []
    for name, column in model.columns.items():
        entries = {"cost": column.cost} | {f"{row}_@": v for row, v in column.now.items()}
        if linked:
            entries |= {f"{row}_#": value for row, value in column.next.items()}
        lines += [f" {name}_@ {row} {value}\n" for row, value in entries.items()]
    return "".join(lines)
