"""Large updates, by the BLAS that NumPy has loaded. SciPy's would take 20MB more.

It is held to one thread of its own, as its idle ones would spin while the team works. In the trunk,
where the team has nothing else to do, a product's rows are shared among the team instead.
"""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from typing import Final

from ooclp.factor.symmetric.team import Team
from ooclp_storage import raw
from ooclp_storage.kernel import compiled, gil, kernel, releasing_gil
from ooclp_storage.simd import subtract_product
from ooclp_storage.sizes import MB

STRIP: Final = 64  # a product is this many columns ...
DEPTH: Final = 256  # ... by up to this many pivots
LEAST_PRODUCT: Final = 2000  # rows times pivots, to be worth a call ...
LEAST_SHARE: Final = 50_000  # ... and another thread

LEAST_FRONT = 200  # that is worth the memory
BLAS_BYTES = 3 * MB  # of its code and buffers that stay resident, for each thread

# With 64-bit integers first. The others read the low half of ours.
NAMES = ("scipy_dgemm_64_", "dgemm_64_", "scipy_dgemm_", "dgemm_")


@compiled
class Blas:
    """One thread's calls of dgemm."""

    dgemm: int  # its address; 0 for none
    may_share: bool
    _team: Team
    _threads: int
    _rows: int
    _columns: int
    _depth: int
    _stride: int
    _target: raw.p_double
    _source: raw.p_double
    _multipliers: raw.p_double

    def __init__(self, dgemm: int, team: Team) -> None:
        self.dgemm = dgemm
        self._team = team
        self._threads = team.size

    @kernel
    def set_shape(self, rows: int, columns: int, depth: int, stride: int) -> None:
        self._rows, self._columns, self._depth, self._stride = rows, columns, depth, stride

    @kernel
    def subtract(
        self, target: raw.p_double, source: raw.p_double, multipliers: raw.p_double
    ) -> None:
        """target −= source · multipliersᵀ, whose columns are a `STRIP` apart."""
        self._target, self._source, self._multipliers = target, source, multipliers
        shares = min(self._threads, self._rows * self._depth // LEAST_SHARE)
        if self.may_share and shares > 1:
            with gil:
                self._share_out(shares)
        else:
            self._subtract_share(0, 1)

    def _share_out(self, shares: int) -> None:
        self._team.run([partial(self._subtract_share, k, shares) for k in range(shares)])

    @kernel
    @releasing_gil
    def _subtract_share(self, share: int, shares: int) -> None:
        first, end = self._rows * share // shares, self._rows * (share + 1) // shares
        source, target = self._source + first, self._target + first
        subtract_product(
            self.dgemm, end - first, self._columns, self._depth,
            source, self._stride, self._multipliers, STRIP, target,
        )  # fmt: skip


class _OneThread:
    """Holds BLAS to one thread for as long as any solve in this process needs that."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limits = ExitStack()

    def __enter__(self) -> None:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if self._users == 0:
                self._limits.enter_context(threadpool_limits(1, "blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limits.close()


_one_thread = _OneThread()


@contextmanager
def numpy_dgemm() -> Iterator[int]:
    """Its address; or 0, if this NumPy has none that we know."""
    library = ctypes.CDLL(import_module("numpy.linalg._umath_linalg").__file__)
    names = NAMES if sys.byteorder == "little" else NAMES[:2]
    routine = next((library[name] for name in names if hasattr(library, name)), None)
    with _one_thread:
        yield ctypes.cast(routine, ctypes.c_void_p).value or 0 if routine else 0
