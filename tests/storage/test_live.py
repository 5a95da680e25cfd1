import os
import shutil
from contextlib import closing

import h5py
import numpy as np
import pytest

from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.errors import StorageError
from ooclp_storage.live import LiveVector, read_live

START = [0, 3, 3, 9000, 20_000, 20_007]


@pytest.fixture
def live(workspace, store):
    """A vector with its first piece, in a sealed file; its source; and a function to read it."""
    values, start = Doubles(store), Ints(store)
    values.replace(np.arange(START[-1]))
    start.replace(START)
    with workspace.store("live") as file:
        vector = LiveVector(file.file(), "value", values, start)
        vector.begin(1)
        file.seal()

    def read(path=file.path):
        target = Doubles(store)
        return read_live(path, "value", start, target), target.read()

    with closing(vector):
        yield vector, values, read, file.path


def test_the_file_is_valid_after_every_write(live, tmp_path, monkeypatch):
    vector, values, read, path = live
    copies = []

    def pwrite(descriptor, data, address, real=os.pwrite):
        """Long writes are cut short, as a kill would cut them."""
        written = real(descriptor, data[:30_001], address)
        copies.append(shutil.copy(path, tmp_path / f"{len(copies)}.h5"))
        return written

    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", pwrite)
        vector.write(range(1, 4))
        values.write(9000, -values.read(9000))
        vector.write(range(3, 5))
    states = []
    for copy in copies:
        pieces, held = read(copy)
        expected = values.read() if pieces == 5 else np.arange(START[pieces])
        assert np.array_equal(held, expected)
        states.append(pieces)
    assert list(dict.fromkeys(states)) == [1, 4, 3, 5]


def test_h5py_reads_it_with_nan_for_what_is_to_come(live):
    with h5py.File(live[3]) as file:
        assert file["progress"][:2].tolist() == [1, 3]
        assert file["value"][:3].tolist() == [0, 1, 2] and np.isnan(file["value"][3:]).all()
        assert file["progress"].id.get_offset() + file["progress"].nbytes <= 4096


@pytest.mark.parametrize(
    ("name", "where", "wrong"),
    [
        ("value", 5000, 0.0),
        ("value", slice(1, 3), [2.0, 1.0]),
        ("value", slice(1, 3), [-1.0, -2.0]),
        ("progress", 0, 7),
        ("progress", 1, 8),
    ],
)
def test_damage_shows(live, name, where, wrong):
    vector, _, read, path = live
    vector.write(range(1, 3))
    with h5py.File(path, "r+") as file:
        file[name][where] = wrong
    with pytest.raises(StorageError, match=f"{name} is damaged"):
        read()
