"""An order of elimination: what turns a basis into triangles."""

from ooclp.factor.basis import Basis
from ooclp.factor.lu.active import ActiveSubmatrix
from ooclp.factor.lu.bands import SHORTEST_BAND, Bands
from ooclp.factor.lu.singletons import Singletons
from ooclp.factor.lu.triangles import UNPIVOTED, Triangles
from ooclp.model.structure.periods import Periods
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store


@compiled
class Elimination:
    """The base class of the pivot orders that factorize a basis into `Triangles`."""

    basis: Basis
    out: Triangles
    active: ActiveSubmatrix
    periods: Periods  # that the order follows; none, for most orders

    def __init__(self, basis: Basis, out: Triangles, scratch: Store) -> None:
        self.basis = basis
        self.out = out
        self.active = ActiveSubmatrix(basis, out, scratch)
        self.periods = Periods(scratch)

    def study(self, rows: int) -> None:
        """Look at a new matrix."""

    def statistics(self) -> dict[str, int]:
        return {
            "periods": self.periods.count(),
            "interperiod_spikes": self.active.spikes_carried,
            "spike_swaps": self.active.spikes_swapped,
        }

    @kernel
    def eliminate(self) -> None:
        """Write a pivot for as many columns as are independent."""
        raise NotImplementedError


@compiled
class MarkowitzElimination(Elimination):
    """Singletons first; then what is left, the nucleus, whole or band by band."""

    _singletons: Singletons
    _bands: Bands

    def __init__(self, basis: Basis, out: Triangles, scratch: Store) -> None:
        Elimination.__init__(self, basis, out, scratch)
        self._singletons = Singletons(out, scratch)
        self._bands = Bands(basis, out, scratch)

    def statistics(self) -> dict[str, int]:
        """It has neither periods nor spikes."""
        return {}

    @kernel
    def eliminate(self) -> None:
        self._singletons.eliminate(self.basis.matrix, self.basis.basic)
        if self.out.diagonal.size == self.basis.basic.size:
            return
        self.active.begin()
        if self.basis.basic.size - self.out.diagonal.size > SHORTEST_BAND:
            self._work_up_to_last_band()
        else:
            self._add_nucleus()
        self.active.load()
        self.active.pivot_by_markowitz()

    @kernel
    def _add_nucleus(self) -> None:
        for k in range(self.basis.basic.size):
            if self.out.pivot_of_row[k] == UNPIVOTED:
                self.active.add_row(k)
            if self.out.pivot_of_position[k] == UNPIVOTED:
                self.active.add_column(k)

    @kernel
    def _work_up_to_last_band(self) -> None:
        self._bands.find()
        self.active.add_group(self._bands.rows, self._bands.columns, 0)
        for band in range(1, self._bands.count):
            self.active.load()
            self.active.pivot_within_threshold()
            self.active.advance()
            self.active.add_group(self._bands.rows, self._bands.columns, band)
