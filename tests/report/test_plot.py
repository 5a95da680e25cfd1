import tarfile
from contextlib import contextmanager

import h5py
import numpy as np
import pytest

import ooclp
from ooclp.factor.symmetric.lower import SupernodalLower
from ooclp.report.shapes import FactorShapes
from ooclp.report.timeline import Timeline
from ooclp_storage.arrays import Ints
from ooclp_storage.budget import Budget
from ooclp_storage.sizes import MB
from ooclp_storage.store import opened
from promises.usage import KINDS_ARCHIVE
from support import random_staircase


@contextmanager
def timeline(folder):
    """The lanes that are drawn, by their labels."""
    figure = pytest.importorskip("matplotlib.figure").Figure()
    with opened(folder / "primal.h5", "primal", Budget(64 * MB)) as primal:
        Timeline(primal).draw(figure)
        yield {axes.get_ylabel().split()[0]: axes for axes in figure.axes if axes.get_ylabel()}


@pytest.fixture
def shapes(store):
    """Pivots 0 and 1 to 2 under 3; that and 4 under the root, 5 to 7."""
    lower = SupernodalLower(Ints(store), store)
    lower.start.replace([0, 1, 3, 4, 5, 8])
    lower.row_start.replace([0, 1, 3, 4, 6, 6])
    lower.row.replace([3, 3, 7, 7, 5, 6])
    return FactorShapes(lower, 8, store)


def test_the_factor_is_drawn_entry_for_entry(shapes):
    expected = np.eye(8)
    for row, columns in {2: [1], 3: [0, 1, 2], 5: [4], 6: [4, 5], 7: [1, 2, 3, 5, 6]}.items():
        expected[row, columns] = 1
    assert np.array_equal(shapes.pattern(), expected)


def test_each_supernode_is_drawn_under_its_parent(shapes):
    assert shapes.height == 6
    assert shapes.tree()[[0, 4, 6, 7]].tolist() == [
        [3, 3, 3, 3, 3, 3, 3, 3],
        [0, 0, 2, 2, 2, 2, 3, 0],
        [0, 0, 0, 2, 4, 4, 0, 0],
        [0, 0, 0, 0, 4, 4, 0, 0],
    ]


def test_the_plot_shows_the_records_that_the_solve_moved(tmp_path):
    ooclp.solve(random_staircase(2, 60), workdir=tmp_path, cache_size="128KB", window=40).close()
    with h5py.File(tmp_path / "primal.h5") as file:
        names = file["traffic_dataset_names"][:].tobytes().decode().split()
        dataset = np.array(names)[file["traffic_dataset"][:]]
        seconds, record = file["traffic_seconds"][:], file["traffic_record"][:]
        moved = file.attrs["bytes_read"] + file.attrs["bytes_written"]
        assert len(record) * file.attrs["record_bytes"] == moved
        assert 0 < seconds[0] < seconds[-1] < file.attrs["seconds"]
    with h5py.File(tmp_path / "blocks.h5") as file:
        stored = range(len(file["checksums/lower_value"]))
        assert set(record[dataset == "blocks/lower_value"]) == set(stored) != set()
    with timeline(tmp_path) as lanes:
        own = np.char.startswith(dataset, "blocks/")
        points = lanes["blocks"].collections[0].get_offsets()
        assert np.array_equal(points, np.c_[seconds[own], record[own]])


def test_a_folder_of_format_1_shows_its_memory_and_says_that_it_has_no_trace(tmp_path):
    with tarfile.open(KINDS_ARCHIVE) as files:
        files.extractall(tmp_path, filter="data")
    with timeline(min(tmp_path.glob("*/normal.h5")).parent) as lanes:
        assert list(lanes) == ["resident"] and "no trace" in lanes["resident"].get_title()
