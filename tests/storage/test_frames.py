import os
from contextlib import contextmanager, nullcontext

import numpy as np
import pytest

from ooclp_storage.arrays import Bytes, Longs
from ooclp_storage.cache import SMALLEST_CACHE
from ooclp_storage.errors import StorageError
from ooclp_storage.frames import FAULTS_PER_HEARTBEAT, FramePool
from ooclp_storage.io_queue import on_thread
from ooclp_storage.page_table import ABSENT, PageTable
from ooclp_storage.records import RecordFile
from support import make_workspace

PAGE = 512
PAGES = 400


@pytest.fixture
def paged():
    with make_workspace(SMALLEST_CACHE) as workspace:
        array = Bytes(workspace.store())
        array.reset(PAGES * PAGE, 7)
        yield array, workspace.cache.pool


def touch(array, pages):
    return [array[page * PAGE] for page in pages]


def test_a_pinned_page_stays(tmp_path):
    file = RecordFile.create(tmp_path / "pages.h5")
    file.allocate("data", np.dtype(np.uint8), PAGE, 10)
    table, pool = PageTable(file, "data", PAGE, 64), FramePool(PAGE, 2)
    table.cover(10)
    pool.allow(2)
    pool.pin(table, 0)
    for page in range(1, 10):
        pool.fetch(table, page)
    assert pool.frame_of(table, 0) != ABSENT
    pool.pin(table, 9)
    with pytest.raises(StorageError, match="pinned"):
        pool.fetch(table, 1)
    pool.unpin(table, 0)
    pool.fetch(table, 1)
    assert pool.frame_of(table, 0) == ABSENT
    assert pool.check()
    file.close()


def test_clean_pages_are_not_written_again(paged):
    array, pool = paged
    touch(array, range(PAGES))
    written = pool.bytes_written
    assert touch(array, range(PAGES)) == [7] * PAGES
    assert pool.bytes_written == written


def test_a_sweep_that_turns_finds_its_last_pages(paged):
    array, pool = paged
    touch(array, range(PAGES))
    read = pool.bytes_read
    touch(array, range(PAGES - 1, PAGES - 40, -1))
    assert pool.bytes_read == read


@pytest.mark.parametrize(
    ("pages", "ahead"),
    [(range(100, 200), True), (range(200, 100, -1), True), (range(100, 300, 3), False)],
)
def test_runs_are_read_ahead_in_both_directions(paged, pages, ahead):
    array, pool = paged
    before = pool.pages_read_ahead
    touch(array, pages)
    assert (pool.pages_read_ahead > before) == ahead


@contextmanager
def streaming(threaded, table_lines=4096):
    """An array of 4,000 pages, in a cache whose frames allow batches."""
    with make_workspace(512 * PAGE, page_bytes=PAGE) as workspace:
        workspace.cache.table_lines = table_lines
        pool = workspace.cache.pool
        with on_thread(pool.io_queue) if threaded else nullcontext():
            store = workspace.store()
            array = Longs(store)
            array.page_out()
            array.replace(np.arange(4000 * PAGE // 8))
            yield array, pool, store.file()
            pool.collect_all()


@pytest.fixture(params=[False, True], ids=["at-once", "on-a-thread"])
def streamed(request):
    with streaming(request.param) as parts:
        yield parts


def wander(array, pool):
    """Runs forward and backward, of every length. Returns the traffic."""
    rng, expected = np.random.default_rng(0), array.read()
    for _ in range(40):
        first, last = sorted(rng.integers(0, array.size // 64, 2))
        for page in range(first, last)[:: rng.choice([1, -1, 2])][:300]:
            expected[64 * page] += 1
            array[64 * page] = array[64 * page] + 1
        assert pool.check()
    assert np.array_equal(array.read(), expected)
    assert pool.io_queue.added > pool.faults
    return pool.bytes_read, pool.bytes_written


def test_batches_keep_every_write_and_never_depend_on_timing():
    with streaming(threaded=False) as one, streaming(threaded=True) as other:
        assert wander(*one[:2]) == wander(*other[:2])


def test_short_page_tables_change_no_transfer():
    with streaming(threaded=False) as one, streaming(threaded=True, table_lines=64) as other:
        assert wander(*one[:2]) == wander(*other[:2])


def test_damage_in_a_batch_is_reported_when_its_page_is_used(streamed):
    array, pool, file = streamed
    array.flush()
    addresses = np.zeros(array.capacity * 8 // PAGE, np.int64)
    file.locate(array.name, addresses)
    os.pwrite(file.descriptor, b"!", addresses[1000])
    assert array.read(0, 64 * 1000)[-1] == 64 * 1000 - 1
    with pytest.raises(StorageError, match=r"record 1000 .* damaged"):
        array.read(0, 64 * 1001)
    assert pool.check()


def test_a_batch_that_cannot_be_written_is_an_error_and_loses_nothing(streamed):
    array, pool, file = streamed
    array.flush()
    writable, read_only = os.dup(file.descriptor), os.open(file.draft, os.O_RDONLY)
    os.dup2(read_only, file.descriptor)
    with pytest.raises(StorageError, match="cannot be written"):
        array.write(0, np.full(array.size, -1))
    pool.collect_all()
    os.dup2(writable, file.descriptor)
    os.close(writable), os.close(read_only)
    values = array.read()
    written = np.count_nonzero(values == -1)
    assert written > 0 and np.array_equal(values[written:], np.arange(written, array.size))


def fault_until_a_heartbeat(array):
    touch(array, [*range(PAGES)] * (2 * FAULTS_PER_HEARTBEAT // PAGES))


@pytest.mark.parametrize(
    "move",
    [lambda array: array.resize(1000), Bytes.page_out, Bytes.close],
    ids=["grow", "page out", "close"],
)
def test_a_heartbeat_may_not_move_an_array(move):
    with make_workspace(SMALLEST_CACHE) as workspace:
        store, pool = workspace.store(), workspace.cache.pool
        paged, whole = Bytes(store), Bytes(store, "held")
        paged.reset(PAGES * PAGE, 7)
        whole.replace([1, 2, 3])
        pool.heartbeat = lambda: move(whole)
        with pytest.raises(AssertionError, match="heartbeat would move the array held"):
            fault_until_a_heartbeat(paged)
        assert not whole.is_paged and whole.read().tolist() == [1, 2, 3]
        assert pool.check()
        move(whole)  # which is allowed again
