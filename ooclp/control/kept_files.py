"""Files that are kept beside an answer, and that the answer does not depend on."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ooclp.errors import OoclpWarning
from ooclp_storage.errors import BudgetError, StorageError

WRITE_FAILURES = (StorageError, BudgetError)


@contextmanager
def if_possible(what: str) -> Iterator[None]:
    """A failure to write it is a warning."""
    try:
        yield
    except WRITE_FAILURES as error:
        warnings.warn(f"cannot keep {what}: {error}", OoclpWarning, stacklevel=3)
