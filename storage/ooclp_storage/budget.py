"""The memory budget: every large buffer is granted here, and the page cache gets what is left."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ooclp_storage.errors import BudgetError


class Budget:
    """Counts the bytes that are granted, and refuses any beyond the limit."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.granted = self.most_granted = 0
        self.cache_floor = 0  # what must stay free for the cache to work at all
        self._lasting: dict[str, int] = {}  # by purpose
        self.on_change: Callable[[], None] = lambda: None  # the cache fits itself to `free`

    @property
    def free(self) -> int:
        return self.limit - self.granted

    def grant(self, size: int, purpose: str) -> None:
        """Set `size` bytes aside. On return the cache has made room for them."""
        if size > self.free - self.cache_floor:
            raise BudgetError(self.granted + size + self.cache_floor, purpose)
        self.granted += size
        self.most_granted = max(self.most_granted, self.granted)
        try:
            self.on_change()
        except BaseException:  # such as a full disk, to which the cache cannot give way
            self.granted -= size
            raise

    def grant_once(self, size: int, purpose: str) -> None:
        """Grant what stays resident, such as code. For the same purpose, only any excess is new."""
        if (more := size - self._lasting.get(purpose, 0)) > 0:
            self.grant(more, purpose)
            self._lasting[purpose] = size

    def release(self, size: int) -> None:
        """Take bytes back. The cache grows into them when it next allocates."""
        self.granted -= size

    @contextmanager
    def lend(self, size: int, purpose: str) -> Iterator[None]:
        self.grant(size, purpose)
        try:
            yield
        finally:
            self.release(size)
