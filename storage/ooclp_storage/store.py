"""A store: the arrays that share one record file.

The file, and HDF5 itself, are left alone until a page has to be written.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs, PagedArray
from ooclp_storage.budget import Budget
from ooclp_storage.cache import FEWEST_FRAMES, PageCache
from ooclp_storage.description import Description
from ooclp_storage.durable import discard
from ooclp_storage.errors import StorageError
from ooclp_storage.page_table import lines_for, table_bytes
from ooclp_storage.sizes import KB

if TYPE_CHECKING:
    from ooclp_storage.records import RecordFile

DRAFT_SUFFIX = ".ooclp-partial"
OPEN_FILE_BYTES = 512 * KB  # what HDF5 holds for an open file with its metadata cache capped
KINDS = {"float64": Doubles, "int64": Longs, "int32": Ints, "uint8": Bytes}


class Store:
    """Owns some arrays, and the file to which their pages go. Closing it frees both."""

    def __init__(
        self, cache: PageCache, path: Path, name: str, description: Description | None = None
    ) -> None:
        self.cache = cache
        self.path = path
        self.kind = f"ooclp-{name}"
        self.description = description
        self.attributes: dict[str, Any] = {}
        self.arrays: dict[str, PagedArray] = {}
        self.sealed = False
        self.closed = False
        self._file: RecordFile | None = None
        self._draft = path.with_suffix(f".{os.urandom(4).hex()}{DRAFT_SUFFIX}")
        self._process = os.getpid()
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

            try:
                self._file = RecordFile.create(self.path, self._draft)
            except BaseException:
                self.unlink()
                raise
        return self._file

    def check_writable(self) -> None:
        if self.sealed or self.closed:
            raise StorageError(f"{self.path.name} is closed for writing")

    def page_out(self) -> None:
        """Leave the cache to others: these arrays will only be streamed from now on."""
        for array in self.arrays.values():
            array.page_out()

    def seal(self, outdated: Sequence[Path] = ()) -> None:
        """Keep the arrays as a durable file, which outdates those others. They can still be read.

        After a failure, the store is only fit to be closed.
        """
        for array in self.arrays.values():
            array.persist()
        if self.description:
            self.file().describe(self.description)
        attributes = self.attributes | {"record_bytes": self.cache.pool.page_bytes}
        self.file().seal(self.kind, attributes, outdated)
        self.sealed = True

    def seal_copy(self, begin: Callable[["Store"], None] | None = None) -> None:
        """As `seal`, but of a copy that `begin` may put more in. A failure spoils nothing here."""
        kind = self.kind.removeprefix("ooclp-")
        with Store(self.cache, self.path, kind, self.description) as copy:
            if begin:
                begin(copy)
            for name, array in self.arrays.items():
                copy.add_copy(array, name)
            copy.attributes = self.attributes
            copy.seal()

    def unlink(self) -> None:
        """Take the draft, if there is one, out of its folder. The arrays can still be used."""
        discard(self._draft)

    def close(self) -> None:
        """Free the arrays, and delete the file unless it was sealed. Not in a forked child."""
        if self.closed or os.getpid() != self._process:
            return
        self.closed = True
        try:
            self.detach_all()
        finally:
            self.cache.budget.release(OPEN_FILE_BYTES)
            if self._file is not None:
                self.unlink()
                self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def dataset_name(owner: str, part: str) -> str:
    """For one of an object's arrays. If the object has no name, nor has the array."""
    return f"{owner}_{part}" if owner else ""


def read_attributes(path: Path, name: str | None = None) -> dict[str, Any]:
    """Of a sealed file of the kind with this name, or of any kind."""
    from ooclp_storage.records import RecordFile

    kind = f"ooclp-{name}" if name else None
    with closing(RecordFile.open(path, kind)) as file:
        return file.attributes()


@contextmanager
def opened(path: Path, name: str, budget: Budget, scratch: Path | None = None) -> Iterator[Store]:
    """A sealed store, with a small cache of its own for its size of record.

    An array made in it takes the contents stored under its name. A file that another program has
    rewritten is unpacked in the folder `scratch`, or else in the temporary one. Long page tables
    overflow there too.
    """
    from ooclp_storage.records import RecordFile
    from ooclp_storage.repacked import RepackedFile, is_repacked

    with ExitStack() as stack:
        file: Any = stack.enter_context(closing(RecordFile.open(path, f"ooclp-{name}")))
        file.scratch_folder = scratch
        attributes = file.attributes()
        record = int(attributes["record_bytes"])
        sizes = [_dataset_bytes(file, *dataset) for dataset in file.datasets().items()]
        lines = lines_for(budget.free)
        tables = sum(table_bytes(size // record + 1, lines) for size in sizes)
        room = OPEN_FILE_BYTES + tables + (FEWEST_FRAMES + 8) * record + 64 * KB
        stack.enter_context(budget.lend(room, f"reading {path.name}"))
        if is_repacked(file, record):
            file = stack.enter_context(closing(RepackedFile(file, record, scratch)))
            stack.enter_context(budget.lend(file.working_bytes, f"the chunks of {path.name}"))
        cache = PageCache(Budget(room), None, record)
        cache.table_lines = lines
        store = stack.enter_context(Store(cache, path, name))
        store.attributes = attributes
        store.sealed = True
        store._file = file
        yield store


def _dataset_bytes(file: "RecordFile", name: str, dtype: Any) -> int:
    if dtype.name not in KINDS:
        raise StorageError(f"{file.path}: {name} was rewritten as {dtype.name}")
    return file.length(name) * dtype.itemsize
