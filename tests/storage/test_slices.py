"""Threads that stream through the arrays of one cache."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest

from ooclp_storage.arrays import Doubles, Longs
from ooclp_storage.cache import SMALLEST_CACHE
from ooclp_storage.errors import StorageError
from ooclp_storage.sharing import UNKEPT_FRAMES
from ooclp_storage.sizes import KB
from ooclp_storage.slices import Room, Slice
from support import make_workspace

PAGE = 512
PER_PAGE = PAGE // 8


def paged(store, values):
    array = Longs(store)
    array.page_out()
    array.replace(values)
    array.flush()
    return array


def sweep(array, part, ends):
    for first, end in pairwise(ends):
        part.load(array, first, end - first)
        part.store(array)


@pytest.fixture(
    params=[(SMALLEST_CACHE, 4096), (400 * KB, 4096), (400 * KB, 64)],
    ids=["none-kept", "some-kept", "short-tables"],
)
def workspace(request):
    cache_size, table_lines = request.param
    with make_workspace(cache_size, page_bytes=PAGE) as workspace:
        workspace.cache.table_lines = table_lines
        yield workspace


def test_slices_that_are_written_back_change_nothing(workspace):
    cache, expected = workspace.cache, np.arange(2000 * PER_PAGE + 7)
    array = paged(workspace.store(), expected)
    cuts = np.r_[0, np.sort(np.random.default_rng(0).integers(0, array.size, 299)), array.size]
    with Room(cache.budget, "a test") as room, cache.sharing(), ThreadPoolExecutor(3) as threads:
        parts = [Slice(int(np.diff(cuts).max()), room) for _ in range(3)]
        shares = [cuts[100 * k : 100 * k + 101].tolist() for k in range(3)]
        list(threads.map(sweep, 3 * [array], parts, shares))
    assert cache.pool.check() and array.pages_written > 3000
    assert np.array_equal(array.read(), expected)


def read_twice(cache_size):
    """The pages that the second of two sweeps reads, and the frames."""
    with make_workspace(cache_size, page_bytes=PAGE) as workspace:
        cache = workspace.cache
        array = paged(workspace.store(), np.arange(2000 * PER_PAGE))
        with Room(cache.budget, "a test") as room, cache.sharing():
            part = Slice(1000, room)
            for _ in range(2):
                before = cache.pool.bytes_read
                for first in range(0, array.size, 1000):
                    part.load(array, first, 1000)
        return (cache.pool.bytes_read - before) // PAGE, cache.pool.allowed, cache.pool.check()


def test_a_cyclic_scan_finds_the_kept_pages_again():
    pages, frames, is_sound = read_twice(800 * KB)
    assert is_sound and 0 < pages <= 2000 - (frames - UNKEPT_FRAMES)


def test_whole_pages_take_no_frame(workspace):
    cache = workspace.cache
    array = paged(workspace.store(), np.arange(4000 * PER_PAGE))
    array.set_aside()
    faults, read = cache.pool.faults, cache.pool.bytes_read
    with Room(cache.budget, "a test") as room, cache.sharing():
        Slice(100 * PER_PAGE, room).load(array, 5, 100 * PER_PAGE)
    assert (cache.pool.faults - faults, cache.pool.bytes_read - read) == (2, 101 * PAGE)


def test_damage_is_reported_with_its_record(workspace):
    store = workspace.store()
    array = paged(store, np.arange(4000 * PER_PAGE))
    addresses = np.zeros(array.capacity // PER_PAGE, np.int64)
    store.file().locate(array.name, addresses)
    os.pwrite(store.file().descriptor, b"!", addresses[7] + 3)
    with Room(workspace.cache.budget, "a test") as room, workspace.cache.sharing():
        part = Slice(20 * PER_PAGE, room)
        with pytest.raises(StorageError, match=r"record 7 .* damaged"):
            part.load(array, 0, 20 * PER_PAGE)
        part.load(array, 8 * PER_PAGE + 1, 100)  # the lock is free


def test_no_array_moves_while_threads_share_the_cache(workspace):
    array = Doubles(workspace.store())
    with workspace.cache.sharing(), pytest.raises(AssertionError, match="threads share"):
        array.resize(100)


def test_a_room_gives_back_what_it_took(workspace):
    budget = workspace.cache.budget
    before = budget.granted
    with Room(budget, "a test") as room:
        Slice(1000, room)
        assert budget.granted >= before + 8000
    assert budget.granted == before


def test_a_held_array_is_paged_last():
    with make_workspace(400 * KB) as workspace:
        store = workspace.store()
        held, others = Doubles(store), [Doubles(store) for _ in range(8)]
        workspace.cache.hold(held)
        held.resize(20_000)
        for array in others:
            array.resize(8000)
        assert not held.is_paged and any(array.is_paged for array in others)
