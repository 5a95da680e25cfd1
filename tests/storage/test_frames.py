import numpy as np
import pytest

from ooclp_storage.arrays import Bytes
from ooclp_storage.cache import SMALLEST_CACHE
from ooclp_storage.errors import StorageError
from ooclp_storage.frames import FramePool
from ooclp_storage.pages import ABSENT, PageTable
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
    table, pool = PageTable(file, "data", PAGE), FramePool(PAGE, 2)
    table.cover(10)
    pool.allow(2)
    pool.pin(table, 0)
    for page in range(1, 10):
        pool.fetch(table, page)
    assert table.frames[0] != ABSENT
    pool.pin(table, 9)
    with pytest.raises(StorageError, match="pinned"):
        pool.fetch(table, 1)
    pool.unpin(table, 0)
    pool.fetch(table, 1)
    assert table.frames[0] == ABSENT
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
