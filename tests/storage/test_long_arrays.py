"""Arrays with more pages than their tables have lines, whose memory must not grow with them."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

import ooclp
from ooclp_storage.arrays import Longs
from ooclp_storage.budget import Budget
from ooclp_storage.cache import FRAMES_WANTED, page_size_for
from ooclp_storage.errors import StorageError
from ooclp_storage.page_table import lines_for, table_bytes
from ooclp_storage.sizes import GB, KB, MB
from ooclp_storage.store import opened
from support import assert_right, make_workspace, seasonal_stock

PAGE = 512
PER_PAGE = PAGE // 8
PAGES = 3000
LINES = 128

# Writes, seals and reads an array of few pages, and then of many. Each is half of its capacity.
GROWTH = """
import json, sys
from pathlib import Path
from ooclp_storage.arrays import Longs
from ooclp_storage.budget import Budget
from ooclp_storage.cache import PageCache
from ooclp_storage.store import opened
from ooclp_storage.system import peak_resident_bytes
from ooclp_storage.workspace import Workspace

folder = Path(sys.argv[1])
for size in (64 * 5_000, 64 * 100_000):
    budget = Budget(8 * 2**20)
    with Workspace(PageCache(budget, 2**18, 512), folder) as workspace:
        store = workspace.store("long")
        array = Longs(store, "values")
        array.resize(size - 1000)
        array.resize(size)
        array[size - 1] = 7
        store.seal()
        with opened(store.path, "long", budget) as sealed:
            last = Longs(sealed, "values")[size - 1]
    print(json.dumps([last, budget.most_granted, peak_resident_bytes()]))
"""


@contextmanager
def long_array(folder=None):
    with make_workspace(512 * PAGE, folder, PAGE) as workspace:
        workspace.cache.table_lines = LINES
        store = workspace.store("long")
        array = Longs(store, "values")
        array.replace(np.arange(PAGES * PER_PAGE))
        yield array, store


def overflow_descriptor(array):
    return array._table.directory._descriptor


def test_neither_the_grants_nor_the_process_grow_with_an_array(tmp_path):
    said = subprocess.check_output([sys.executable, "-c", GROWTH, tmp_path], text=True)
    (_, few_granted, few_peak), (last, granted, peak) = map(json.loads, said.splitlines())
    (tmp_path / "long.h5").unlink()
    assert last == 7 and granted == few_granted
    assert peak - few_peak < 512 * KB  # under 3 bytes for each record of the capacity


@pytest.mark.parametrize("budget", [60 * MB, 440 * MB], ids=["128MB", "512MB"])
@pytest.mark.parametrize("guess", [0, 50 * GB])
def test_a_hundred_arrays_of_a_terabyte_leave_most_of_the_budget_to_frames(budget, guess):
    page = page_size_for(budget, guess)
    assert budget // page >= FRAMES_WANTED
    assert 100 * table_bytes(1024 * GB // page, lines_for(budget)) < 0.3 * budget


def test_pages_that_share_a_line_are_kept_apart():
    rng = np.random.default_rng(0)
    with long_array() as (array, store):
        expected = array.read()
        pages = rng.integers(0, 3, 5000) + LINES * rng.integers(0, PAGES // LINES, 5000)
        anywhere = rng.integers(0, array.size, 5000)
        for index in rng.permutation(np.r_[PER_PAGE * pages, anywhere]).tolist():
            assert array[index] == expected[index]
            if rng.random() < 0.5:
                array[index] = expected[index] = rng.integers(1000)
        assert store.cache.pool.check() and np.array_equal(array.read(), expected)
        array.wipe()
        assert store.cache.pool.check() and not array.read().any()


def test_a_long_array_is_sealed_and_opened_with_every_checksum(tmp_path):
    with long_array(tmp_path) as (_, store):
        store.seal()
    assert [path.name for path in tmp_path.iterdir()] == ["long.h5"]
    with opened(tmp_path / "long.h5", "long", Budget(2 * MB)) as store:
        assert store.cache.table_lines < PAGES
        assert np.array_equal(Longs(store, "values").read(), np.arange(PAGES * PER_PAGE))


def test_damage_to_a_page_table_is_caught():
    """Zeros there would say that the pages were never written."""
    with long_array() as (array, _):
        os.pwrite(overflow_descriptor(array), bytes(8 * KB), 0)
        with pytest.raises(StorageError, match="page table of values is damaged"):
            array.read()


def test_a_page_table_that_cannot_be_written_is_an_error_and_loses_nothing():
    with long_array() as (array, store):
        descriptor = overflow_descriptor(array)
        writable, read_only = os.dup(descriptor), os.open(f"/dev/fd/{descriptor}", os.O_RDONLY)
        os.dup2(read_only, descriptor)
        with pytest.raises(StorageError, match="page table of values cannot be written"):
            array.write(0, np.full(array.size, -1))
        store.cache.pool.collect_all()
        os.dup2(writable, descriptor)
        os.close(writable), os.close(read_only)
        values = array.read()
        written = np.count_nonzero(values == -1)
        assert np.array_equal(values[written:], np.arange(written, array.size))
        assert store.cache.pool.check()


def test_closing_returns_the_grant_and_the_file():
    with long_array() as (array, store):
        before, descriptor = store.cache.budget.granted, overflow_descriptor(array)
        array.close()
        assert before - store.cache.budget.granted == table_bytes(PAGES, LINES)
        with pytest.raises(OSError, match="Bad file descriptor"):
            os.fstat(descriptor)


@pytest.mark.parametrize("method", ["forward", "barrier"])
def test_a_solve_whose_tables_overflow(monkeypatch, method):
    overflowed = []

    def counted(*arguments, real=tempfile.TemporaryFile, **options):
        overflowed.append(real(*arguments, **options))
        return overflowed[-1]

    monkeypatch.setattr("ooclp_storage.cache.lines_for", lambda _: 64)
    monkeypatch.setattr("ooclp_storage.directory.tempfile", SimpleNamespace(TemporaryFile=counted))
    problem = seasonal_stock(3000)
    with ooclp.solve(problem, method=method, cache_size="256KB") as result:
        assert_right(problem, result)
    assert overflowed and all(file.closed for file in overflowed)
