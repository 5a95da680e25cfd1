import numpy as np
import pytest

from ooclp_storage.arrays import Longs
from ooclp_storage.sizes import KB
from ooclp_storage.slices import Room, Slice
from ooclp_storage.trace import MOST_EVENTS, Trace, Transfer
from support import make_workspace

PAGE = 512
PER_PAGE = PAGE // 8
PAGES = 2000


@pytest.fixture
def workspace():
    with make_workspace(512 * PAGE, page_bytes=PAGE) as workspace:
        workspace.cache.pool.trace.start()
        yield workspace


def written(store, name):
    array = Longs(store, name)
    array.page_out()
    array.replace(np.arange(PAGES * PER_PAGE))
    array.flush()
    return array


def test_every_page_is_noted_whichever_way_it_moves(workspace):
    cache = workspace.cache
    array = written(workspace.store("sample"), "values")
    array.read()
    with Room(cache.budget, "a test") as room, cache.sharing():
        array.set_aside()
        part = Slice(10 * PER_PAGE, room)
        part.load(array, 100 * PER_PAGE, 10 * PER_PAGE)
        part.store(array)
    sample = cache.pool.trace.finish()
    assert set(sample.transfer) == set(Transfer) and sample.datasets == ["sample/values"]
    traffic = PAGE * np.bincount(sample.transfer % 2)
    assert traffic.tolist() == [cache.pool.bytes_read, cache.pool.bytes_written]
    assert sample.record[-20:].tolist() == 2 * list(range(100, 110))
    assert sorted(sample.record[:PAGES]) == list(range(PAGES))
    assert (np.diff(sample.seconds) >= 0).all()


def test_a_lent_cache_notes_its_pages_in_the_same_trace(workspace):
    with (
        workspace.cache.lending(64 * KB, 1024 * KB, "a thread") as lent,
        workspace.with_cache(lent) as other,
    ):
        written(other.store(), "theirs")
    sample = workspace.cache.pool.trace.finish()
    assert sample.datasets == ["scratch/theirs"]
    assert len(sample.record) * PAGE == workspace.cache.pool.bytes_written > 0


def test_a_long_trace_is_an_even_sample_of_a_regular_loop():
    trace, pages = Trace(), 20 * MOST_EVENTS
    trace.start()
    for first in range(0, pages, 8):
        trace.note(0, first, 4, Transfer.SLICE_READ)
        trace.note(1, first + 4, 4, Transfer.SLICE_WRITE)
    sample = trace.finish()
    assert MOST_EVENTS / 2 <= len(sample.record) < MOST_EVENTS
    assert np.array_equal(sample.dataset, sample.record // 4 % 2)
    for classes in (sample.record % 8, sample.record * 8 // pages):
        assert np.bincount(classes) == pytest.approx([len(classes) / 8] * 8, rel=0.1)
