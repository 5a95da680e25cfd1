"""HDF5 record files: long one-dimensional datasets in which one chunk is one record.

HDF5 lays out the file and allocates the chunks. Their bytes are then read and written at their
file addresses (see `pages`), which takes no lock and leaves HDF5 nothing to cache.

A file is written under a temporary name. `seal` gives it its real one once it is whole on disk.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ooclp_storage.errors import StorageError

FORMAT_VERSION = 2
CHECKSUMS = "checksums"  # the group with one checksum per record of each dataset
METADATA_CACHE_BYTES = 32 * 1024

Attributes = dict[str, Any]


class RecordFile:
    def __init__(self, path: Path, mode: str) -> None:
        self.path = path
        with self._reporting():
            self._file = h5py.File(path, mode, rdcc_nbytes=0, rdcc_nslots=1, locking=False)
            config = self._file.id.get_mdc_config()
            config.set_initial_size = True
            config.min_size = config.initial_size = config.max_size = METADATA_CACHE_BYTES
            self._file.id.set_mdc_config(config)
            self.descriptor = os.open(path, os.O_RDONLY if mode == "r" else os.O_RDWR)

    @classmethod
    def create(cls, path: Path) -> "RecordFile":
        return cls(path, "x")

    @classmethod
    def open(cls, path: Path, kind: str | None) -> "RecordFile":
        """A sealed file, for reading. Without a kind, any of ours will do."""
        file = cls(path, "r")
        try:
            attributes = file.attributes()
            found = attributes.get("format")
            if not (
                isinstance(found, str) and found.startswith("ooclp-") and kind in (None, found)
            ):
                raise StorageError(f"{path} is not an {kind or 'ooclp'} file")
            if (version := attributes.get("format_version", 0)) > FORMAT_VERSION:
                raise StorageError(f"{path} has format version {version}: it needs a newer ooclp")
        except StorageError:
            file.close()
            raise
        return file

    def datasets(self) -> dict[str, np.dtype[Any]]:
        with self._reporting():
            return {name: self._dataset(name).dtype for name in self._file[CHECKSUMS]}

    def attributes(self) -> Attributes:
        with self._reporting():
            return dict(self._file.attrs)

    def allocate(self, name: str, dtype: np.dtype[Any], record_bytes: int, records: int) -> None:
        """Give a dataset this many records, creating it if need be. None is written."""
        per_record = record_bytes // dtype.itemsize
        with self._reporting():
            if name not in self._file:
                layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
                layout.set_chunk((per_record,))
                layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
                layout.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
                layout.set_obj_track_times(False)
                space = h5py.h5s.create_simple((0,), (h5py.h5s.UNLIMITED,))
                element = h5py.h5t.py_create(dtype)
                h5py.h5d.create(self._file.id, name.encode(), element, space, dcpl=layout)
            self._dataset(name).set_extent((records * per_record,))

    def locate(self, name: str, addresses: NDArray[np.int64]) -> None:
        """Fill in the file address of each record."""
        dataset = self._dataset(name)
        (per_record,) = dataset.get_create_plist().get_chunk()

        def note(chunk: Any) -> None:
            addresses[chunk.chunk_offset[0] // per_record] = chunk.byte_offset

        with self._reporting():
            dataset.chunk_iter(note)

    def length(self, name: str) -> int:
        return self._dataset(name).shape[0]

    def checksums(self, name: str) -> NDArray[np.uint64]:
        with self._reporting():
            return self._file[CHECKSUMS][name][:]

    def finish_dataset(self, name: str, length: int, checksums: NDArray[np.uint64]) -> None:
        with self._reporting():
            self._dataset(name).set_extent((length,))
            self._file.require_group(CHECKSUMS).create_dataset(name, data=checksums)

    def seal(self, path: Path, kind: str, attributes: Attributes) -> None:
        """Make the file durable under its real name. Its records can still be read."""
        with self._reporting():
            self._file.attrs.update(attributes, format=kind, format_version=FORMAT_VERSION)
            self._file.close()
            os.fsync(self.descriptor)
            self.path = self.path.replace(path)
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def close(self) -> None:
        with suppress(OSError, RuntimeError):  # nothing of value is lost: sealing came first
            self._file.close()
        os.close(self.descriptor)

    def _dataset(self, name: str) -> Any:
        """Opened anew each time, as an open dataset holds tens of kilobytes."""
        with self._reporting():
            return h5py.h5d.open(self._file.id, name.encode())

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except StorageError:
            raise
        except (OSError, RuntimeError, KeyError, ValueError, IndexError) as error:
            number = getattr(error, "errno", None)
            cause = os.strerror(number) if number else str(error).splitlines()[0]
            raise StorageError(f"{self.path}: {cause}") from error
