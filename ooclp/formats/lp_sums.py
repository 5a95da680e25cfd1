"""Finds a column whose name may be a sum of other columns, typed without its blanks."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from ooclp.formats.name_index import MISSING, NameIndex
from ooclp.formats.typography import plain
from ooclp.model.names import Names, decode
from ooclp_storage.store import Store

MOST_SUSPECTS = 10_000  # each may cost a page fault; in such numbers, a program wrote them
SIGN_OR_FACTOR = re.compile(rb"(?:[-+]|^)[\d.]+\*?|[-+]")


def first_sum(
    columns: Names, scratch: Store, enough: Callable[[Iterable[bool]], bool], dashes_only: bool
) -> str:
    """The first such name, or "". `enough` says if `any` or `all` of its terms must be columns."""
    index = NameIndex(columns, scratch)
    index.index_all()
    for name in islice(_suspects(columns, dashes_only), MOST_SUSPECTS):
        terms = [term for term in SIGN_OR_FACTOR.split(plain(name)) if term]
        is_numbered = len(terms) == 1 and name.startswith(terms[0]) and not dashes_only  # unit-2
        if terms and not is_numbered and enough(index.look_up(term) != MISSING for term in terms):
            return decode(name[:80])
    return ""


def _suspects(columns: Names, dashes_only: bool) -> Iterator[bytes]:
    for batch in columns.batches():
        if dashes_only:
            yield from (name for name in batch if plain(name) != name)
        else:
            yield from (name for name in batch if SIGN_OR_FACTOR.search(plain(name)))
