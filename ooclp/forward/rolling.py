"""A rolling horizon: a window whose first periods are fixed for good as it moves on.

It carries no spikes, unlike the forward method's window, and so proves nothing about the whole.
"""

from ooclp.control.monitor import Monitor
from ooclp.control.tolerances import DEFAULT_TOLERANCE, Tolerances
from ooclp.forward.pinches import Pinches
from ooclp.forward.window import with_artificial_bounds
from ooclp.model.model import Model
from ooclp.model.proof import Proof
from ooclp.model.scaling import Scaling
from ooclp.model.solution import Solution, Verdict
from ooclp.model.structure.periods import Periods
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.workspace import Workspace


class RollingWindow:
    """Solves the periods that the caller has put in `model` and `periods`, from the last basis."""

    def __init__(self, workspace: Workspace, maximize: bool) -> None:
        plain, scaled, engine = (workspace.store() for _ in range(3))
        self.model = Model(plain)
        self.periods = Periods(plain)
        self.model.maximize = maximize
        self.solution = Solution(plain, plain)
        self._proof = Proof(self.model, self.solution, DEFAULT_TOLERANCE, plain)
        self._scaling = Scaling(scaled)
        self._scaled = Model(scaled)
        self._scaled.matrix.start = self.model.matrix.start
        self._scaled.matrix.index = self.model.matrix.index
        self._simplex = Simplex(self._scaled, SimplexOptions(), Monitor(), engine, engine)
        self._simplex.state.set_tolerance(Tolerances().window)
        self.pinches = Pinches(self._simplex, engine)
        self._dropped = (0, 0)  # rows and columns, since the last solve

    def solve(self, open_periods: int) -> Verdict:
        """The last `open_periods` reach rows not yet in view. UNDECIDED if the check fails."""
        self._shift_basis()
        verdict = self._solve_scaled()
        if verdict == Verdict.UNBOUNDED and open_periods:
            self._bound_from(self.periods.column_start[max(len(self.periods) - open_periods, 0)])
            verdict = self._solve_scaled()
        self._simplex.write_basis(self.solution)
        self._simplex.write_solution(verdict, self.solution)
        self._scaling.undo(self.solution)
        is_proven = verdict != Verdict.UNDECIDED and self._proof.confirms(verdict)
        return verdict if is_proven else Verdict.UNDECIDED

    def drop(self, periods: int) -> None:
        """The next model will start so many periods later."""
        self._dropped = self.periods.row_start[periods], self.periods.column_start[periods]

    def _shift_basis(self) -> None:
        sides = (self.solution.rows, self.solution.columns)
        kept = [side.status.read(start) for side, start in zip(sides, self._dropped, strict=True)]
        self.solution.reset(self.model)
        for side, statuses in zip(sides, kept, strict=True):
            side.status.write(0, statuses)
        self._simplex.read_basis(self.solution)

    def _solve_scaled(self) -> Verdict:
        self._scaling.fit(self.model)
        self._scaling.apply(self.model, self._scaled)
        return self._simplex.solve()

    def _bound_from(self, first: int) -> None:
        bounds = self.model.columns
        lower, upper = with_artificial_bounds(bounds.lower.read(first), bounds.upper.read(first))
        bounds.lower.write(first, lower)
        bounds.upper.write(first, upper)
