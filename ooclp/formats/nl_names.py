"""The names of an .nl file's model, which stand one to a line in STUB.row and STUB.col."""

import warnings
from itertools import islice
from pathlib import Path

from ooclp.errors import OoclpWarning
from ooclp.formats.faults import label
from ooclp.formats.line_reader import LineReader
from ooclp.model.named import NamedModel
from ooclp.model.names import BATCH, LONGEST_NAME, Names
from ooclp_storage.budget import Budget


def read_names(path: Path, target: NamedModel) -> None:
    """Without those files they are numbered, as the .nl file numbers them."""
    model, budget = target.model, target.store.cache.budget
    for ending, names, count, prefix in (
        (".row", target.row_names, model.row_count, "r"),  # the objectives' names follow
        (".col", target.column_names, model.column_count, "c"),
    ):
        if path.suffix == ".nl" and (listing := path.with_suffix(ending)).is_file():
            _read_lines(listing, names, count, budget)
            if len(names) < count:
                message = f"{label(listing)} has too few names for {label(path)}, and is not used"
                warnings.warn(message, OoclpWarning, stacklevel=2)
        if len(names) < count:
            names.text.resize(0)
            names.start.resize(1)
            names.extend_numbered(prefix, count)


def _read_lines(path: Path, names: Names, count: int, budget: Budget) -> None:
    with LineReader(path, budget).lines() as lines:
        wanted = (line.strip()[:LONGEST_NAME] for line in islice(lines, count))
        while batch := list(islice(wanted, BATCH)):
            names.extend(batch)
