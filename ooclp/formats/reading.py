"""Read a model file of any format, which is recognized from its content."""

import itertools
import re
import warnings
from collections.abc import Callable
from pathlib import Path

from ooclp.errors import OoclpWarning
from ooclp.formats import text
from ooclp.formats.faults import FileFault, ModelFault, TextFault, label, located, printable
from ooclp.formats.foreign import LP_SOLVE, NL_OPENING, is_lp_solve
from ooclp.formats.lp import LpReader
from ooclp.formats.mps import MpsReader
from ooclp.formats.stored import is_stored, read_problem
from ooclp.formats.typography import plain
from ooclp.model.named import NamedModel
from ooclp_storage.store import Store

LP_OPENING = re.compile(rb"\s*(\\|(min|max)(imi[sz]e|imum)?\b)", re.IGNORECASE)


def read_model(
    path: Path, target: NamedModel, scratch: Store, heartbeat: Callable[[], None]
) -> None:
    """`heartbeat` is called after each piece of the file."""
    if is_stored(path):
        read_problem(path, target, heartbeat)
        return
    reader: LpReader | MpsReader | None = None
    head = b""
    try:
        with text.open_chunks(path, scratch.cache.budget, scratch.cache.overlaps) as chunks:
            head = next(chunks, b"")
            if not head:
                raise TextFault("the file is empty")
            if NL_OPENING.match(head):
                from ooclp.formats.nl import read_nl

                read_nl(path, itertools.chain([head], chunks), target, scratch, heartbeat)
                return
            is_lp = _is_lp(head, path)
            reader = LpReader(target, scratch) if is_lp else MpsReader(target, scratch)
            for piece in text.whole_lines(itertools.chain([head], chunks), break_at_spaces=is_lp):
                reader.feed(piece)
                heartbeat()
        reader.finish()
    except (ModelFault, TextFault, FileFault) as fault:
        cause = FileFault(LP_SOLVE) if is_lp_solve(head) else fault
        raise located(cause, path, reader.line_number if reader else 0) from None
    for message in reader.warning_messages():
        warnings.warn(f"{label(path)}: {printable(message)}", OoclpWarning, stacklevel=2)


def _is_lp(head: bytes, path: Path) -> bool:
    return bool(LP_OPENING.match(plain(head))) or (".lp" in path.suffixes and b"ROWS" not in head)
