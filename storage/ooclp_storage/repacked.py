"""Record files that another program has rewritten, as h5repack does.

Their values are the same, but a chunk may no longer be a record: it may be compressed, or of
another size or byte order, or the dataset may have no chunks. Each dataset that is asked for is
unpacked into a scratch file of plain records. The checksums hold for these as they did before.
"""

import os
import tempfile
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ooclp_storage.errors import StorageError
from ooclp_storage.records import Addresses, RecordFile
from ooclp_storage.sizes import KB
from ooclp_storage.system import trim_heap

LEAST_PIECE_BYTES = 128 * KB
COPIES_OF_A_PIECE = 4  # as stored, between two filters, and as read; and a decompressor's slack


def is_repacked(file: RecordFile, record_bytes: int) -> bool:
    with file.reporting():
        return file.has_user_block or not all(
            _is_in_records(file.dataset(name), record_bytes) for name in file.datasets()
        )


def _is_in_records(dataset: Any, record_bytes: int) -> bool:
    layout = dataset.get_create_plist()
    per_record = record_bytes // dataset.dtype.itemsize
    return dataset.shape == (0,) or (
        layout.get_layout() == h5py.h5d.CHUNKED
        and layout.get_chunk() == (per_record,)
        and layout.get_nfilters() == 0
        and layout.fill_value_defined() != h5py.h5d.FILL_VALUE_USER_DEFINED  # pads the last chunk
        and dataset.dtype.isnative
        and dataset.get_num_chunks() * per_record >= dataset.shape[0]
    )


class RepackedFile:
    """Stands in for a `RecordFile` that is open for reading."""

    def __init__(self, file: RecordFile, record_bytes: int, folder: Path | None) -> None:
        self.path = file.path
        self.datasets = file.datasets
        self.length = file.length
        self.count_checksums = file.count_checksums
        self.checksums = file.checksums
        self.damaged_checksums = file.damaged_checksums
        self._file = file
        self._record_bytes = record_bytes
        self.scratch_folder = folder or Path(tempfile.gettempdir())
        self._starts: dict[str, int] = {}
        self._end = 0
        with file.reporting():
            datasets = (self._dataset(name) for name in file.datasets())
            pieces = (_piece_length(each) * each.dtype.itemsize for each in datasets)
            self.working_bytes = COPIES_OF_A_PIECE * max(pieces, default=0)
            self._scratch = tempfile.TemporaryFile(dir=self.scratch_folder, buffering=0)  # noqa: SIM115
        self.descriptor = self._scratch.fileno()

    def locate(self, name: str, addresses: Addresses) -> None:
        if name not in self._starts:
            self._unpack(name)
            trim_heap()
        for record in range(len(addresses)):
            addresses[record] = self._starts[name] + self._record_bytes * record

    def close(self) -> None:
        self._scratch.close()

    def _dataset(self, name: str) -> Any:
        return h5py.Dataset(self._file.dataset(name))

    def _unpack(self, name: str) -> None:
        with self._file.reporting():
            dataset = self._dataset(name)
            self._check_filters(name, dataset)
            start = self._end
            step = _piece_length(dataset)
            length = len(dataset)
            native = dataset.astype(dataset.dtype.newbyteorder("="))
        for first in range(0, length, step):
            with self._file.reporting():
                self._append(native[first : first + step].view(np.uint8).data)
        self._append(memoryview(bytes((start - self._end) % self._record_bytes)))
        self._starts[name] = start

    def _append(self, data: memoryview) -> None:
        try:
            while data:
                written = os.pwrite(self.descriptor, data, self._end)
                data = data[written:]
                self._end = self._end + written
        except OSError as error:
            message = f"{self.path} cannot be unpacked in {self.scratch_folder}: {error.strerror}"
            raise StorageError(message) from error

    def _check_filters(self, name: str, dataset: Any) -> None:
        layout = dataset.id.get_create_plist()
        for code, *_ in map(layout.get_filter, range(layout.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                fault = f"HDF5 filter {code}, which this h5py lacks"
            elif code == h5py.h5z.FILTER_SCALEOFFSET and dataset.dtype.kind == "f":
                fault = "the scale-offset filter, which loses digits"
            else:
                continue
            raise StorageError(f"{self.path}: {name} was rewritten with {fault}")


def _piece_length(dataset: Any) -> int:
    """Whole chunks if they are filtered, as HDF5 then reads no less."""
    is_filtered = dataset.id.get_create_plist().get_nfilters() > 0
    chunk = dataset.chunks[0] if is_filtered else 1
    return chunk * max(LEAST_PIECE_BYTES // dataset.dtype.itemsize // chunk, 1)
