"""A store: the arrays that share one record file.

The file, and HDF5 itself, are left alone until a page has to be written.
"""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs, PagedArray
from ooclp_storage.budget import Budget
from ooclp_storage.cache import FEWEST_FRAMES, PageCache
from ooclp_storage.errors import StorageError
from ooclp_storage.pages import TABLE_BYTES_PER_PAGE
from ooclp_storage.sizes import KB

if TYPE_CHECKING:
    from ooclp_storage.records import RecordFile

DRAFT_SUFFIX = ".ooclp-partial"
OPEN_FILE_BYTES = 512 * KB  # what HDF5 holds for an open file with its metadata cache capped
KINDS = {"float64": Doubles, "int64": Longs, "int32": Ints, "uint8": Bytes}


class Store:
    def __init__(self, cache: PageCache, path: Path, name: str) -> None:
        self.cache = cache
        self.path = path
        self.kind = f"ooclp-{name}"
        self.attributes: dict[str, Any] = {}
        self.arrays: dict[str, PagedArray] = {}
        self.sealed = False
        self.closed = False
        self._file: RecordFile | None = None
        cache.budget.grant(OPEN_FILE_BYTES, "an open work file")

    def adopt(self, array: PagedArray) -> None:
        array.name = array.name or f"array_{len(self.arrays)}"
        if self.arrays.setdefault(array.name, array) is not array:
            raise ValueError(f"{self.path.name} already has an array {array.name}")
        if self.sealed:
            array.attach()

    def add_copy(self, source: PagedArray, name: str) -> None:
        """It goes straight to disk, and pushes nothing out of the cache."""
        copy = KINDS[source.dtype.name](self, name)
        copy.page_out()
        copy.assign(source)

    def attach_all(self) -> dict[str, PagedArray]:
        """Every array of a sealed store."""
        for name, dtype in self.file().datasets().items():
            if name not in self.arrays:
                KINDS[dtype.name](self, name)
        return self.arrays

    def detach_all(self) -> None:
        while self.arrays:
            self.arrays.popitem()[1].close()

    def file(self) -> "RecordFile":
        if self._file is None:
            from ooclp_storage.records import RecordFile

            draft = self.path.with_suffix(f".{os.urandom(4).hex()}{DRAFT_SUFFIX}")
            try:
                self._file = RecordFile.create(draft)
            except StorageError:
                draft.unlink(missing_ok=True)
                raise
        return self._file

    def check_writable(self) -> None:
        if self.sealed or self.closed:
            raise StorageError(f"{self.path.name} is closed for writing")

    def page_out(self) -> None:
        """Leave the cache to others: these arrays will only be streamed from now on."""
        for array in self.arrays.values():
            array.page_out()

    def seal(self) -> None:
        """Keep the arrays as a durable file. They can still be read."""
        for array in self.arrays.values():
            array.persist()
        attributes = self.attributes | {"record_bytes": self.cache.pool.page_bytes}
        self.file().seal(self.path, self.kind, attributes)
        self.sealed = True

    def close(self) -> None:
        """Free the arrays, and delete the file unless it was sealed."""
        if self.closed:
            return
        self.closed = True
        self.detach_all()
        self.cache.budget.release(OPEN_FILE_BYTES)
        if self._file is not None:
            self._file.close()
            if not self.sealed:
                self._file.path.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def read_attributes(path: Path, name: str | None = None) -> dict[str, Any]:
    """Of a sealed file with this name of kind, or any."""
    from ooclp_storage.records import RecordFile

    with closing(RecordFile.open(path, name and f"ooclp-{name}")) as file:
        return file.attributes()


@contextmanager
def opened(path: Path, name: str, budget: Budget) -> Iterator[Store]:
    """A sealed store, with a small cache of its own for its size of record.

    An array made in it takes the contents stored under its name.
    """
    from ooclp_storage.records import RecordFile

    with closing(RecordFile.open(path, f"ooclp-{name}")) as file:
        record = int(file.attributes()["record_bytes"])
        tables = 2 * TABLE_BYTES_PER_PAGE * path.stat().st_size // record
        room = OPEN_FILE_BYTES + tables + (FEWEST_FRAMES + 8) * record + 64 * KB
        with budget.lend(room, f"reading {path.name}"):
            store = Store(PageCache(Budget(room), None, record), path, name)
            store.attributes, store.sealed, store._file = file.attributes(), True, file
            try:
                yield store
            finally:
                store._file = None
                store.close()
