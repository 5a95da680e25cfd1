"""A vector that is filled, piece by piece, in a file that is already sealed.

A crash can corrupt a file that HDF5 has open for writing. So HDF5 only reserves the room, and is
closed before the file gets its name. From then on two runs of bytes change, by `pwrite`: the
vector, and the three integers of the dataset `progress`:

    the pieces that are held, the elements in them, and the checksum of those elements

Elements are written only beyond that count, and `progress` follows in one write. The file is thus
valid at whatever moment the process dies. A power cut may reorder the writes since the last `sync`,
which the checksum then shows.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from ooclp_storage import durable
from ooclp_storage.arrays import SLICE_LENGTH, Doubles, Ints
from ooclp_storage.backing import Backing
from ooclp_storage.errors import StorageError
from ooclp_storage.records import RecordFile

PROGRESS = "progress"
WIDTH = 8  # bytes of an element
MODULUS = 2**63  # of the checksum, which is stored beside signed integers


class Progress(NamedTuple):
    """How much of a live vector is held."""

    pieces: int = 0
    elements: int = 0
    checksum: int = 0


class LiveVector:
    """Copies `values` to a file as its pieces become ready. Piece k begins at `start[k]`."""

    def __init__(self, file: RecordFile, name: str, values: Doubles, start: Ints) -> None:
        """The file is a draft that is still empty. It may be sealed and closed at any time."""
        self._file = file
        self._values = values
        self._start = start
        self._progress = Progress()
        # As the first dataset it lies within the file's first page, so no write of it is torn.
        self._progress_address = file.reserve(PROGRESS, np.dtype(np.int64), len(self._progress))
        self._address = file.reserve(name, values.dtype, values.size)
        with file.reporting():
            self._backing = Backing(os.dup(file.descriptor))

    def begin(self, pieces: int) -> None:
        """Write the first pieces, and NaN for the rest, which claims its room on the disk."""
        self.write(range(pieces))
        with self._file.reporting():
            for first, last in _spans(self._progress.elements, self._values.size):
                self._put(self._address + WIDTH * first, np.full(last - first, np.nan))

    def write(self, pieces: range) -> None:
        """They follow those that are held, or take the place of the last ones."""
        assert pieces.start <= self._progress.pieces
        start, stop = self._start[pieces.start], self._start[pieces.stop]
        checksum = self._progress.checksum
        with self._file.reporting():
            if pieces.start < self._progress.pieces:
                for first, last in _spans(start, self._progress.elements):
                    checksum -= _checksum(self._get(first, last), first)
                self._commit(Progress(pieces.start, start, checksum % MODULUS))
            for first, last in _spans(start, stop):
                values = self._values.read(first, last)
                self._put(self._address + WIDTH * first, values)
                checksum += _checksum(values, first)
            self._commit(Progress(pieces.stop, stop, checksum % MODULUS))

    def sync(self) -> None:
        with self._file.reporting():
            durable.sync(self._backing.descriptor)

    def close(self) -> None:
        os.close(self._backing.descriptor)

    def _commit(self, progress: Progress) -> None:
        self._put(self._progress_address, np.array(progress, np.int64))
        self._progress = progress

    def _put(self, address: int, numbers: NDArray[np.generic]) -> None:
        self._backing.seek(address)
        self._backing.write(numbers.view(np.uint8).data)
        self._backing.finish_writes()

    def _get(self, first: int, last: int) -> NDArray[np.float64]:
        self._backing.seek(self._address + WIDTH * first)
        data = self._backing.read(WIDTH * (last - first))
        self._backing.check_reads()
        return np.frombuffer(data)


def read_progress(path: Path) -> Progress:
    with closing(RecordFile.open(path, None)) as file:
        return _progress_of(file)


def read_live(path: Path, name: str, start: Ints, target: Doubles) -> int:
    """Fill `target` with the elements that are held, and return the number of their pieces."""
    with closing(RecordFile.open(path, None)) as file:
        progress = _progress_of(file)
        if not 0 <= progress.pieces < start.size or start[progress.pieces] != progress.elements:
            raise StorageError(f"{path}: {PROGRESS} is damaged")
        target.resize(0)
        checksum = 0
        for first, last in _spans(0, progress.elements):
            with file.reporting():
                values = h5py.Dataset(file.dataset(name))[first:last].astype(np.float64)
            checksum += _checksum(values, first)
            target.extend(values)
    if checksum % MODULUS != progress.checksum or target.size != progress.elements:
        raise StorageError(f"{path}: {name} is damaged: its checksum does not match")
    return progress.pieces


def _progress_of(file: RecordFile) -> Progress:
    with file.reporting():
        return Progress(*h5py.Dataset(file.dataset(PROGRESS))[:].tolist())


def _checksum(values: NDArray[np.float64], first: int) -> int:
    """A sum, so that elements can be taken out again. Each is weighted by its position."""
    words = values.view(np.uint64)
    weights = 2 * np.arange(first, first + len(words), dtype=np.uint64) + 1
    return int(((words ^ (words >> np.uint64(32))) * weights).sum())


def _spans(start: int, stop: int) -> Iterator[tuple[int, int]]:
    return ((first, min(first + SLICE_LENGTH, stop)) for first in range(start, stop, SLICE_LENGTH))
