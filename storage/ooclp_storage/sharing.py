"""The pool of frames, while threads share it.

They use it under its lock, and it does nothing that they have not asked for: see `slices`. They
stream through far more than fits, in which the clock rule would find nothing again. So the pages
that come first are *kept*, in all but a few frames, and the others pass the pool by.
"""

from typing import Final

from ooclp_storage import raw
from ooclp_storage.frames import KEPT, FramePool
from ooclp_storage.kernel import kernel
from ooclp_storage.libc import lock, memcpy, unlock
from ooclp_storage.page_table import ABSENT, PageTable
from ooclp_storage.trace import Transfer

UNKEPT_FRAMES: Final = 384  # for the ends of slices, and the rows outside them
RUN_BYTES: Final = 256 * 1024  # moved at once, and still in the processor's cache for the checksum


@kernel
def begin_sharing(pool: FramePool) -> None:
    """If the pool has shrunk, some kept pages no longer are."""
    pool.collect_all()
    for frame in range(pool.used if pool.kept > 0 else 0):
        if pool.kept <= max(pool.allowed - UNKEPT_FRAMES, 0):
            break
        pool.let_go(frame)
    pool.is_shared = True


@kernel
def move_shared(
    pool: FramePool, table: PageTable, offset: int, size: int, data: raw.p_uchar, writing: bool
) -> None:
    """Copy bytes, for one of several threads. The lock is not held for long copies."""
    while size > 0:
        page = offset >> pool.shift
        part = min(size, pool.page_bytes - (offset & (pool.page_bytes - 1)))
        pages, inside = 0, raw.cast(raw.p_uchar, raw.NULL)
        lock(pool.mutex)
        try:
            if part == pool.page_bytes and _passes_by(pool, table, page):
                pages = _count_run(pool, table, page, min(size, RUN_BYTES) >> pool.shift, writing)
            else:
                inside = pool.locate(table, offset, writing)
                if not _keeps(pool, table, page):
                    memcpy(inside if writing else data, data if writing else inside, part)
                    inside = raw.NULL
        finally:
            unlock(pool.mutex)
        if inside:
            memcpy(inside if writing else data, data if writing else inside, part)
        elif pages > 0 and writing:
            table.write_run(page, pages, data)
        elif pages > 0:
            table.read_run(page, pages, data)
        part = max(part, pages << pool.shift)
        offset += part
        data += part
        size -= part


@kernel
def _has_room_to_keep(pool: FramePool, table: PageTable) -> bool:
    return not table.is_seldom_used and pool.kept < pool.allowed - UNKEPT_FRAMES


@kernel
def _passes_by(pool: FramePool, table: PageTable, page: int) -> bool:
    return pool.frame_of(table, page) == ABSENT and not _has_room_to_keep(pool, table)


@kernel
def _keeps(pool: FramePool, table: PageTable, page: int) -> bool:
    """Whether a page that is here will stay, so that it may be used without the lock."""
    frame = pool.frame_of(table, page)
    if not pool.flags[frame] & KEPT and _has_room_to_keep(pool, table):
        pool.flags[frame] |= KEPT
        pool.kept += 1
    return pool.flags[frame] & KEPT != 0


@kernel
def _count_run(pool: FramePool, table: PageTable, first: int, most: int, writing: bool) -> int:
    """The absent pages from this one that one call can move. They are counted as moved."""
    pages = 1
    while pages < most and pool.frame_of(table, first + pages) == ABSENT:
        if not table.continues_run(first + pages, writing):
            break
        pages += 1
    if writing:
        pool.count(table, first, pages, Transfer.SLICE_WRITE)
        table.pages_written += pages
    elif table.is_stored(first):
        pool.count(table, first, pages, Transfer.SLICE_READ)
    return pages
