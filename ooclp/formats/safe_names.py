"""Names that a text format can hold."""

import re
import warnings

from ooclp.errors import OoclpWarning
from ooclp.formats.faults import printable
from ooclp.formats.name_index import MISSING, NameIndex
from ooclp.formats.typography import is_typographic, with_underscores
from ooclp.model.names import LONGEST_NAME, Names
from ooclp_storage.store import Store

# What must become "_", or get one before it, in names that are one to a line
NOT_IN_MPS = re.compile(rb"[\x00-\x09\x0b-\x20]|^(?=['*$])", re.MULTILINE)
NOT_IN_LP = re.compile(
    rb"""[\x00-\x09\x0b-\x20+\-*^<=>:\\\[\]();]
    | ^(?=[\d.,] | (?:inf|infinity|nan|free|end|st\.?|s\.t\.|bounds?|gen|generals?|integers?
                     |bin|binary|binaries|semis?|sos)$)""",
    re.MULTILINE | re.VERBOSE | re.IGNORECASE,
)


def safe_names(names: Names, kind: str, forbidden: re.Pattern[bytes], scratch: Store) -> NameIndex:
    """The names, mended; or numbered ones, if mending makes two alike."""
    mended = NameIndex(Names(scratch), scratch)
    has_changed = False
    for batch in names.batches():
        original = text = b"\n".join(batch)
        if is_typographic(text):
            text = b"\n".join(map(with_underscores, batch))
        text = forbidden.sub(b"_", text)
        mended.names.extend([name[:LONGEST_NAME] for name in text.split(b"\n")])
        if text != original:
            has_changed = True
    mended.index_all()
    if mended.repeats.size == 0:
        if has_changed:
            _warn(f"some {kind} names do not suit the format, and get underscores")
        return mended
    _warn(f"two {kind}s would both be {mended.names[mended.repeats[0]]}, so all are numbered")
    numbered = NameIndex(Names(scratch), scratch)
    numbered.names.extend_numbered(kind[0], len(names))
    numbered.index_all()
    return numbered


def objective_name(rows: NameIndex, scratch: Store) -> Names:
    name = b"obj"
    names = Names(scratch)
    while rows.look_up(name) != MISSING:
        name += b"_"
    names.extend([name])
    return names


def _warn(message: str) -> None:
    warnings.warn(printable(message), OoclpWarning, stacklevel=3)
