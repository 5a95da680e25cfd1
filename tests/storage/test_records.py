import h5py
import numpy as np
import pytest

from ooclp_storage.arrays import Doubles, Ints
from ooclp_storage.budget import Budget
from ooclp_storage.errors import StorageError
from ooclp_storage.sizes import MB
from ooclp_storage.store import opened
from support import make_workspace

PAGE = 512
VALUES = np.arange(10_000) / 7


@pytest.fixture
def path(tmp_path, cache_size):
    with make_workspace(cache_size, tmp_path, PAGE) as workspace:
        store = workspace.store("sample")
        Doubles(store, "values").replace(VALUES)
        Ints(store, "empty")
        store.attributes["answer"] = 42
        store.seal()
    return tmp_path / "sample.h5"


def read_back(path):
    with opened(path, "sample", Budget(64 * MB)) as store:
        assert Ints(store, "empty").size == 0
        return Doubles(store, "values").read()


def record_address(path, record):
    with h5py.File(path) as file:
        return file["values"].id.get_chunk_info(record).byte_offset


def overwrite(path, address, data):
    with path.open("r+b") as file:
        file.seek(address)
        file.write(data)


def test_plain_h5py_reads_a_sealed_file(path):
    assert list(path.parent.iterdir()) == [path]
    with h5py.File(path) as file:
        assert dict(file.attrs) == {
            "format": "ooclp-sample",
            "format_version": 2,
            "record_bytes": PAGE,
            "answer": 42,
        }
        assert file["values"].chunks == (PAGE // 8,)
        assert np.array_equal(file["values"], VALUES)
        assert len(file["checksums/values"]) == file["values"].id.get_num_chunks()


def test_a_sealed_file_opens_again(path):
    assert np.array_equal(read_back(path), VALUES)


@pytest.mark.parametrize("damage", ["one byte", "zeroed", "misplaced"])
def test_damage_is_caught(path, damage):
    neighbour = path.read_bytes()[record_address(path, 4) :][:PAGE]
    data = {"one byte": b"\x01", "zeroed": bytes(PAGE), "misplaced": neighbour}[damage]
    overwrite(path, record_address(path, 3), data)
    with pytest.raises(StorageError, match=r"sample\.h5: record 3 of values is damaged"):
        read_back(path)


def test_a_newer_format_is_refused(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(StorageError, match="newer ooclp"):
        read_back(path)


def test_a_failed_read_of_the_layout_names_its_cause(path):
    with pytest.raises(StorageError, match="Is a directory"):
        read_back(path.parent)


def test_an_unsealed_file_is_removed(tmp_path):
    with make_workspace(folder=tmp_path) as workspace:
        array = Doubles(workspace.store())
        array.page_out()
        assert list(tmp_path.iterdir())
    assert not list(tmp_path.iterdir())
