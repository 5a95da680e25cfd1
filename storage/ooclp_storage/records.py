"""HDF5 record files: long one-dimensional datasets in which one chunk is one record.

HDF5 lays out the file and allocates the chunks. Their bytes are then read and written at their
file addresses (see `pages`), which takes no lock and leaves HDF5 nothing to cache.

A file is written under a temporary name. `seal` gives it its real one once it is whole on disk.
"""

import os
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

import h5py
import numpy as np
from numpy.typing import NDArray

from ooclp_storage import durable
from ooclp_storage.backing import Backing
from ooclp_storage.callbacks import undisturbed
from ooclp_storage.description import CHECKSUMS_TEXT, Description
from ooclp_storage.errors import StorageError

FORMAT_VERSION = 2
CHECKSUMS = "checksums"  # the group with one checksum per record of each dataset
DESCRIPTION = "description"
METADATA_CACHE_BYTES = 32 * 1024
RECORDS_PER_STEP = 2048  # whose index, some 80KB, is the most that a full disk leaves in memory
# HDF5 would otherwise list in memory the space of every record that is cut from a dataset.
WRITING = {"mode": "w", "fs_strategy": "aggregate"}

Attributes = dict[str, Any]


class Addresses(Protocol):
    """Takes the file address of each record."""

    def __len__(self) -> int: ...

    def __setitem__(self, record: int, address: int, /) -> None: ...


class RecordFile:
    """One open HDF5 file: its datasets, the addresses of their records, and its attributes."""

    def __init__(self, path: Path, draft: Path | None = None) -> None:
        """For reading; or for writing, under the name `draft`."""
        self.path = path
        self.draft = draft
        self.scratch_folder = draft and draft.parent  # for what overflows; or the temporary one
        with _naming(path):
            flags = (os.O_RDWR | os.O_CREAT | os.O_EXCL) if draft else (os.O_RDONLY | os.O_NONBLOCK)
            self.descriptor = os.open(draft or path, flags, 0o666)
        self._backing = Backing(self.descriptor)
        with self.reporting():
            try:
                options = WRITING if draft else {"mode": "r"}
                self._file = h5py.File(self._backing, rdcc_nbytes=0, rdcc_nslots=1, **options)
            except BaseException:
                os.close(self.descriptor)
                raise
            # At exit too: HDF5's own clean-up would call the file object after Python has ended.
            self._close = weakref.finalize(self, _close, self._file, self.descriptor)
            config = self._file.id.get_mdc_config()
            config.set_initial_size = True
            config.min_size = config.initial_size = config.max_size = METADATA_CACHE_BYTES
            self._file.id.set_mdc_config(config)

    @classmethod
    def create(cls, path: Path, draft: Path | None = None) -> "RecordFile":
        return cls(path, draft or path)

    @classmethod
    def open(cls, path: Path, kind: str | None) -> "RecordFile":
        """A sealed file, for reading. Without a kind, any of ours will do."""
        file = cls(path)
        try:
            file._check_format(kind)
        except BaseException:
            file.close()
            raise
        return file

    def datasets(self) -> dict[str, np.dtype[Any]]:
        with self.reporting():
            return {name: self.dataset(name).dtype for name in self._member(CHECKSUMS)}

    def attributes(self) -> Attributes:
        with self.reporting():
            return {
                name: value.decode(errors="replace") if isinstance(value, bytes) else value
                for name, value in self._file.attrs.items()
            }

    @property
    def has_user_block(self) -> bool:
        return self._file.userblock_size > 0

    def dataset(self, name: str) -> Any:
        """Opened anew each time, as an open dataset holds tens of kilobytes."""
        with self.reporting():
            try:
                return h5py.h5d.open(self._file.id, name.encode())
            except KeyError:
                return self._member(name).id  # which says what is missing

    def allocate(self, name: str, dtype: np.dtype[Any], record_bytes: int, records: int) -> None:
        """Give a dataset this many records, creating it if need be. None is written."""
        per_record = record_bytes // dtype.itemsize
        with self.reporting():
            if name not in self._file:
                layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
                layout.set_chunk((per_record,))
                layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
                layout.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
                layout.set_obj_track_times(False)
                space = h5py.h5s.create_simple((0,), (h5py.h5s.UNLIMITED,))
                element = h5py.h5t.py_create(dtype)
                h5py.h5d.create(self._file.id, name.encode(), element, space, dcpl=layout)
            dataset = self.dataset(name)
            first = dataset.shape[0] // per_record + RECORDS_PER_STEP
            for count in chain(range(first, records, RECORDS_PER_STEP), [records]):
                dataset.set_extent((count * per_record,))
                self._backing.finish_writes()

    def reserve(self, name: str, dtype: np.dtype[Any], length: int) -> int:
        """Make a dataset in one piece, without records, and return its address. See `live`."""
        with self.reporting():
            layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            layout.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            dataset = self._file.create_dataset(name, (length,), dtype, dcpl=layout)
            return dataset.id.get_offset() or 0  # an empty one has none

    def locate(self, name: str, addresses: Addresses) -> None:
        """Fill in the file address of each record."""
        if len(addresses) == 0:
            return

        def note(chunk: Any) -> None:
            addresses[chunk.chunk_offset[0] // per_record] = chunk.byte_offset

        with self.reporting():
            dataset = self.dataset(name)
            (per_record,) = dataset.get_create_plist().get_chunk()
            dataset.chunk_iter(note)

    def length(self, name: str) -> int:
        with self.reporting():
            return self.dataset(name).shape[0]

    def count_checksums(self, name: str) -> int:
        return self.length(f"{CHECKSUMS}/{name}")

    def checksums(self, name: str, start: int, stop: int) -> NDArray[np.uint64]:
        with self.reporting():
            return np.ascontiguousarray(self._member(f"{CHECKSUMS}/{name}")[start:stop], np.uint64)

    def damaged_checksums(self, name: str) -> StorageError:
        return StorageError(f"{self.path}: the checksums of {name} are damaged")

    def finish_dataset(self, name: str, length: int, records: int) -> None:
        """Cut it to its length, and make room for the checksums of its records."""
        # h5repack cannot compress a file that has an empty dataset without chunks.
        layout = {} if records else {"chunks": (1,), "maxshape": (None,)}
        with self.reporting():
            self.dataset(name).set_extent((length,))
            self._file.require_group(CHECKSUMS).create_dataset(name, (records,), "u8", **layout)
            self._backing.finish_writes()

    def write_checksums(self, name: str, start: int, checksums: NDArray[np.uint64]) -> None:
        with self.reporting():
            self._member(f"{CHECKSUMS}/{name}")[start : start + len(checksums)] = checksums
            self._backing.finish_writes()

    def describe(self, description: Description) -> None:
        """Give the file and its finished datasets the attribute that says what they hold."""
        with self.reporting():
            checksums = self._file.require_group(CHECKSUMS)
            self._file.attrs[DESCRIPTION] = description.file
            checksums.attrs[DESCRIPTION] = CHECKSUMS_TEXT
            for name in checksums:
                checksums[name].attrs[DESCRIPTION] = f"The checksum of each record of /{name}."
            for name in self._file:
                if name in description.datasets:
                    self._file[name].attrs[DESCRIPTION] = description.datasets[name]
            self._backing.finish_writes()

    def seal(self, kind: str, attributes: Attributes, outdated: Sequence[Path] = ()) -> None:
        """Make the file durable under its real name. Its records can still be read.

        The `outdated` files must never be seen beside it. They go once it is safely on disk.
        """
        assert self.draft is not None
        with self.reporting():
            self._file.attrs.update(attributes, format=kind, format_version=FORMAT_VERSION)
            self._file.close()
            self._backing.finish_writes()
        with _naming(self.path):
            durable.sync(self.descriptor)
            for path in outdated:
                path.unlink(missing_ok=True)
                durable.sync_folder(path.parent)
            durable.publish(self.draft, self.path)

    def close(self) -> None:
        with undisturbed():
            self._close()

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Around every use of h5py. What it raises becomes one line that names the file."""
        with _naming(self.path), undisturbed():
            try:
                yield
            finally:
                self._backing.check_reads()

    def _member(self, name: str) -> Any:
        if name not in self._file:
            raise StorageError(f"{self.path} lacks {name}")
        return self._file[name]

    def _check_format(self, kind: str | None) -> None:
        attributes = self.attributes()
        found = attributes.get("format")
        with self.reporting():
            if found is None and CHECKSUMS in self._file:
                raise StorageError(f"{self.path} lacks the attributes of its root group")
        if not (isinstance(found, str) and found.startswith("ooclp-") and kind in (None, found)):
            raise StorageError(f"{self.path} is not an {kind or 'ooclp'} file")
        for name in ("format_version", "record_bytes"):
            if not (isinstance(attributes.get(name), np.integer) and attributes[name] > 0):
                raise StorageError(f"{self.path} lacks the attribute {name}")
        if (version := attributes["format_version"]) > FORMAT_VERSION:
            raise StorageError(f"{self.path} has format version {version}: it needs a newer ooclp")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except StorageError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError, IndexError, TypeError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).partition("\n")[0]
        raise StorageError(f"{path}: {cause}") from error


def _close(file: h5py.File, descriptor: int) -> None:
    with undisturbed():
        file.close()
        os.close(descriptor)
