"""What every method is handed: the model as it is solved, its solution, and the final check."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ooclp.control.checkpoint import CheckpointHeader, Checkpoints
from ooclp.control.kept_files import if_possible
from ooclp.control.tolerances import Tolerances
from ooclp.driver.numbering import UserNumbering
from ooclp.driver.outcome import RunningReport
from ooclp.driver.preparation import Preparation
from ooclp.driver.protocol import SECONDS_PER_BYTE, SECONDS_PER_ENTRY
from ooclp.driver.recording import record_corner
from ooclp.errors import OoclpWarning
from ooclp.model.model import Bounds, Model
from ooclp.model.proof import Proof
from ooclp.model.scaling import Scaling
from ooclp.model.solution import Solution, Verdict
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.store import Store
from ooclp_storage.system import trim_heap

BYTES_PER_PAGED_PIVOT = 8e6  # if nothing stays in the cache
CHECKED_BYTES_PER_ROW = 16  # that postsolve and the final check reach through the columns

log = logging.getLogger("ooclp")


class NearMiss(Exception):
    """The answer's ray proves a miss, but one within the tolerance."""

    def __init__(self, miss: float) -> None:
        self.miss = miss


class Task:
    """Methods fill in the report as they go, so that a solve that is stopped has one too."""

    def __init__(
        self,
        prepared: Preparation,
        answer: Solution,
        checkpoints: Checkpoints,
        report: RunningReport,
    ) -> None:
        self.prepared = prepared
        self.checkpoints = checkpoints
        self.report = report
        self.options = prepared.options
        self.monitor = prepared.monitor
        self.workspace = prepared.workspace
        self.answer = answer  # for the model as read
        self.solution = answer  # for `model`, which is prepared and scaled
        self.model = Model(prepared.store)
        self.scaling = Scaling(prepared.store)
        factor = "lu" if self.options.factor == "auto" else self.options.factor
        self.tolerances = Tolerances(float(self.options.tolerance))
        self.simplex_options = SimplexOptions(
            factor, self.options.pricing, tolerances=self.tolerances
        )
        self.best_errors: tuple[float, float, float] | None = None  # errors of a refused optimum
        self.last_errors = (math.inf, math.inf, math.inf)  # of the last optimum that was checked
        self.miss = 0.0  # that the last dual ray proved, in the measure of the primal error
        self.largest_leak = 0.0  # of the last ray that was checked
        self.factors: Store | None = None  # of the last method to run
        self._implied = Bounds(prepared.store, "")  # of the model as read, once a check needs them

    def take_model(self, scaled: bool = True) -> None:
        """Go on with the prepared model as it now stands."""
        self.monitor.progress_label = "scaling"
        prepared = self.prepared
        self.solution = prepared.inner_solution(self.answer)
        if scaled:
            self.scaling.fit(prepared.model)
        else:
            self.scaling.set_identity(prepared.model)
        self.scaling.apply(prepared.model, self.model)
        if self.workspace.keeps_files:
            self.checkpoints.identity = prepared.identity()

    def enter(self, method: str, leads: bool = True) -> None:
        """A method that only finishes another's work does not give the answer its name."""
        if not self.report.methods or self.report.methods[-1] != method:
            self.report.methods.append(method)
        if leads:
            self.report.method = self.checkpoints.method = method
        self.report.factor = None if method == "barrier" else self.simplex_options.factor

    def spent(self) -> float:
        """On simplex pivots and page traffic, in the estimates' seconds."""
        pool = self.workspace.cache.pool
        traffic = pool.bytes_read + pool.bytes_written
        return SECONDS_PER_ENTRY * self.monitor.work + SECONDS_PER_BYTE * traffic

    def paging_seconds_per_pivot(self) -> float:
        """Of the simplex method on the whole model."""
        cache = self.workspace.cache
        missing = max(1 - cache.capacity / max(self.model.simplex_bytes(), 1), 0)
        return missing**2 * BYTES_PER_PAGED_PIVOT * SECONDS_PER_BYTE

    def fall_back_to_lu(self) -> None:
        message = f"the {self.simplex_options.factor} factors lost accuracy; going on with lu"
        warnings.warn(message, OoclpWarning, stacklevel=2)
        self.simplex_options = replace(self.simplex_options, factor="lu")
        self.report.factor = "lu"
        self.report.factor_fallbacks += 1

    def is_proven(self, verdict: Verdict, is_interior: bool = False) -> bool:
        """This unscales the solution, and fills the answer from it."""
        self.monitor.progress_label = "final check"
        proof, proven = self._check(verdict, is_interior)
        if verdict != Verdict.OPTIMAL:
            return proven
        report = self.report
        self.last_errors = errors = (proof.primal_error, proof.dual_error, proof.gap)
        if proven:
            report.objective = proof.objective
            report.primal_error, report.dual_error, report.gap = errors
        else:
            log.info("errors in the model's own scale: primal %.1e, dual %.1e, gap %.1e", *errors)
            self.best_errors = min(self.best_errors or errors, errors, key=max)
        return proven

    def has_primal_ray(self) -> bool:
        """Check the primal ray as `is_proven` does, but without a point."""
        self.monitor.progress_label = "final check"
        with self._proof(Verdict.UNBOUNDED) as proof:
            return proof.rays.proves_unbounded(self.answer.primal_ray)

    def measure_primal_error(self) -> float:
        """Check the point as `is_proven` does, but without its duals."""
        self.monitor.progress_label = "final check"
        with self._proof(Verdict.OPTIMAL) as proof:
            proof.confirms(Verdict.HEURISTIC)
            return proof.primal_error

    def measure_point(self) -> dict[str, float]:
        """As `is_proven` does for an interior point, but it claims and reports nothing."""
        proof, _ = self._check(Verdict.OPTIMAL, is_interior=True)
        names = ("objective", "primal_error", "dual_error", "gap")
        return {name: getattr(proof, name) for name in names}

    def _check(self, verdict: Verdict, is_interior: bool) -> tuple[Proof, bool]:
        with self._proof(verdict) as proof:
            return proof, verdict != Verdict.UNDECIDED and proof.confirms(verdict, is_interior)

    @contextmanager
    def _proof(self, verdict: Verdict) -> Iterator[Proof]:
        original, cache = self.prepared.named.model, self.workspace.cache
        paging = cache.favouring_pages(CHECKED_BYTES_PER_ROW * original.row_count)
        with paging, self.workspace.store() as scratch:
            self.scaling.undo(self.solution)
            self.prepared.restore(verdict)
            proof = Proof(original, self.answer, self.tolerances.answer, scratch, self._implied)
            yield proof
            self.miss = proof.rays.miss if verdict == Verdict.INFEASIBLE else 0.0
            if verdict in (Verdict.INFEASIBLE, Verdict.UNBOUNDED):
                self.largest_leak = proof.rays.largest_leak

    @contextmanager
    def user_numbering(self) -> Iterator[tuple[UserNumbering, Store]]:
        """With its scratch store."""
        with self.workspace.cache.sparing(), self.workspace.store() as scratch:
            yield UserNumbering(self.prepared, self.scaling, scratch), scratch

    def save_basis(self, checkpoint: Store) -> None:
        """Save a basis of the user's model.

        If presolve has combined rows, the statuses before it was undone go with it, as only they
        come back exactly.
        """
        combines = self.prepared.combines
        with self.user_numbering() as (numbering, _):
            kind = "presolved_status" if combines else "status"
            numbering.rows.save_statuses(self.solution.rows.status, kind, checkpoint)
            numbering.columns.save_statuses(self.solution.columns.status, kind, checkpoint)
            if combines:
                self.prepared.restore(Verdict.UNDECIDED)
                checkpoint.add_copy(self.answer.rows.status, "row_status")
                checkpoint.add_copy(self.answer.columns.status, "column_status")

    def load_basis(self, saved: CheckpointHeader) -> None:
        rows, columns = self.solution.rows.status, self.solution.columns.status
        with self.checkpoints.reading() as checkpoint:
            if not saved.is_user_numbered:
                rows.transcribe(Bytes(checkpoint, "row_status"))
                columns.transcribe(Bytes(checkpoint, "column_status"))
                return
            exact = self.prepared.combines and saved.identity == self.checkpoints.identity
            kind = "presolved_status" if exact else "status"
            with self.user_numbering() as (numbering, _):
                numbering.rows.load_statuses(checkpoint, kind, rows)
                numbering.columns.load_statuses(checkpoint, kind, columns)

    def drop_factors(self) -> None:
        if self.factors:
            self.factors.close()
            trim_heap()  # of what the last method's arrays have left there
        self.factors = None

    def new_factors(self, name: str) -> Store:
        self.drop_factors()
        self.factors = self.workspace.store(name)
        return self.factors

    @contextmanager
    def completing_factors(self) -> Iterator[None]:
        """For what only their kept file needs. If that fails, the factors are given up."""
        store = self.factors
        self.factors = None
        with if_possible("the factors"):
            yield
            self.factors = store
        if store and not self.factors:
            store.close()

    def keep_factors(self) -> None:
        """The factors are those of the scaled matrix, so the scales go with them."""
        if self.factors is None:
            return
        with if_possible("the factors"), self.factors as store:
            if self.workspace.keeps_files:
                for scale in (self.scaling.row_scale, self.scaling.column_scale):
                    Doubles(store, scale.name).assign(scale)
                self.prepared.number_as_user(
                    Ints(store, "model_rows"), Ints(store, "model_columns")
                )
                record_corner(self.model.matrix, self.prepared.periods, store)
                if "forward" in self.report.methods:
                    store.attributes["horizon_violations"] = self.report.horizon_violations
                store.attributes["cost_weight"] = self.scaling.cost_scale
                store.attributes["factor"] = self.report.factor or "multifrontal"
                store.seal()
