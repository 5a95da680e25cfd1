"""A store: the arrays that share one record file.

The file, and HDF5 itself, are left alone until a page has to be written.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ooclp_storage.arrays import PagedArray
from ooclp_storage.cache import PageCache
from ooclp_storage.errors import StorageError
from ooclp_storage.sizes import KB

if TYPE_CHECKING:
    from ooclp_storage.records import RecordFile

OPEN_FILE_BYTES = 512 * KB  # what HDF5 holds for an open file with its metadata cache capped


class Store:
    def __init__(self, cache: PageCache, folder: Path, name: str) -> None:
        self.cache = cache
        self.path = folder / f"{name}.h5"
        self.kind = f"ooclp-{name}"
        self.attributes: dict[str, Any] = {}
        self.arrays: dict[str, PagedArray] = {}
        self.sealed = False
        self.closed = False
        self._file: RecordFile | None = None
        cache.budget.grant(OPEN_FILE_BYTES, "an open work file")

    @classmethod
    def open(cls, cache: PageCache, folder: Path, name: str) -> Self:
        """A sealed store. An array made in it takes the contents stored under its name."""
        from ooclp_storage.records import RecordFile

        store = cls(cache, folder, name)
        store._file = RecordFile.open(store.path, store.kind)
        store.attributes = store._file.attributes()
        store.sealed = True
        if store.attributes["record_bytes"] != cache.pool.page_bytes:
            store.close()
            raise StorageError(f"{store.path} has records of another size than the cache's pages")
        return store

    def adopt(self, array: PagedArray) -> None:
        array.name = array.name or f"array_{len(self.arrays)}"
        if self.arrays.setdefault(array.name, array) is not array:
            raise ValueError(f"{self.path.name} already has an array {array.name}")
        if self.sealed:
            array.attach()

    def file(self) -> "RecordFile":
        if self._file is None:
            from ooclp_storage.records import RecordFile

            draft = self.path.with_suffix(f".{os.urandom(4).hex()}.partial")
            self._file = RecordFile.create(draft)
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
        while self.arrays:
            self.arrays.popitem()[1].close()
        self.cache.budget.release(OPEN_FILE_BYTES)
        if self._file is not None:
            self._file.close()
            if not self.sealed:
                self._file.path.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
