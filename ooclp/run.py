"""One solve from start to finish: its work files, its clock, and its result."""

import logging
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ooclp import memory
from ooclp.errors import InputError, OoclpWarning, SolveError
from ooclp.formats.mps import read_mps
from ooclp.model.named import NamedModel
from ooclp.model.solution import Solution, Verdict
from ooclp.options import Options
from ooclp.problem import Problem, store_problem
from ooclp.result import Report, Result, Status
from ooclp.simplex.monitor import IterationLimitReached, Monitor
from ooclp.strategy import Strategy
from ooclp.views import Lease
from ooclp_storage import system
from ooclp_storage.errors import BudgetError

KEPT_FILES = ["problem", "factors", "blocks", "primal", "dual"]
SECONDS_PER_PROGRESS = 0.2

log = logging.getLogger("ooclp")
progress = logging.getLogger("ooclp.progress")


class _TimeLimitReached(Exception):
    pass


class Run:
    def __init__(self, source: Path | Problem, options: Options) -> None:
        self.source = source
        self.options = options
        self._started = self._last_progress = time.monotonic()
        self._report = Report()
        self._strategy: Strategy | None = None
        self._monitor = Monitor()
        if options.iteration_limit is not None:
            self._monitor.iteration_limit = min(options.iteration_limit, 2**62)
        self.workspace = memory.open_workspace(options, _guess_data_bytes(source))

    def solve(self) -> Result:
        """The result takes over the workspace. If there is none, the workspace is closed."""
        pool = self.workspace.cache.pool
        pool.heartbeat = self._monitor.heartbeat = self._heartbeat
        lease = Lease(self.workspace)
        try:
            with self.own_errors():
                named, solution = self._solve()
            return Result(self.report(), named, solution, lease)
        except BaseException:
            lease.close()
            raise
        finally:
            pool.heartbeat = self._monitor.heartbeat = lambda: None

    def report(self) -> Report:
        """The figures as they stand now."""
        report, cache = self._report, self.workspace.cache
        report.iterations = self._monitor.iterations
        report.seconds = time.monotonic() - self._started
        report.peak_rss_bytes = system.peak_resident_bytes()
        report.memory_limit_bytes = cache.budget.limit
        report.bytes_read, report.bytes_written = cache.pool.bytes_read, cache.pool.bytes_written
        if self._strategy:
            report.method, report.factor = self._strategy.method, self._strategy.recipe.factor
            report.factor_fallbacks = self._strategy.factor_fallbacks
            if forward := self._strategy.forward:
                report.blocks_spilled = forward.blocks_spilled
                report.horizon_violations = forward.horizon_violations
        return report

    @contextmanager
    def own_errors(self) -> Iterator[None]:
        """Turn what the storage layer raises into ooclp's public errors."""
        try:
            yield
        except BudgetError as error:
            raise memory.too_small(self.workspace.cache.budget.limit, error, self.options) from None
        except FileExistsError as error:
            raise InputError(str(error)) from None
        except OSError as error:
            raise SolveError(str(error)) from error

    def _solve(self) -> tuple[NamedModel, Solution]:
        workspace = self.workspace
        earlier_files = workspace.existing(KEPT_FILES)
        named = NamedModel(workspace.store("problem"))
        primal, dual = workspace.store("primal"), workspace.store("dual")
        solution = Solution(primal, dual)
        try:
            self._load(self.source, named)
            for path in earlier_files:
                path.unlink()
            workspace.keep(named.store)
            self._report.status = Status[self._optimize(named, solution).name]
        except _TimeLimitReached:
            self._report.status = Status.TIME_LIMIT
        except IterationLimitReached:
            self._report.status = Status.ITERATION_LIMIT
        else:
            workspace.cache.pool.heartbeat = lambda: None  # the answer is in: no limit applies
            for store in (primal, dual):
                store.attributes["status"] = self._report.status.value
                workspace.keep(store)
        workspace.close_all_but(named.store, primal, dual)
        return named, solution

    def _load(self, source: Path | Problem, named: NamedModel) -> None:
        self._monitor.activity = "reading"
        if isinstance(source, Problem):
            store_problem(source, named)
        else:
            with self.workspace.store() as scratch:
                read_mps(source, named, scratch, self._heartbeat)
        named.record_attributes()
        model = named.model
        sizes = (f"{size:,}" for size in (model.row_count, model.column_count, model.nonzeros))
        log.info("%s rows, %s columns, %s nonzeros", *sizes)

    def _optimize(self, named: NamedModel, solution: Solution) -> Verdict:
        solution.reset(named.model)
        if contradiction := named.describe_crossed_bounds():
            warnings.warn(contradiction, OoclpWarning, stacklevel=2)
            solution.dual_ray.reset(named.model.row_count, 0.0)
            return Verdict.INFEASIBLE
        self._strategy = Strategy(
            named.model, solution, self.options, self._monitor, self.workspace
        )
        verdict = self._strategy.solve()
        self._report.objective = self._strategy.objective
        return verdict

    def _heartbeat(self) -> None:
        now = time.monotonic()
        if self.options.time_limit is not None and now - self._started >= self.options.time_limit:
            raise _TimeLimitReached
        if now - self._last_progress >= SECONDS_PER_PROGRESS:
            self._last_progress = now
            progress.debug(
                "%s, %s iterations", self._monitor.activity, f"{self._monitor.iterations:,}"
            )


def _guess_data_bytes(source: Path | Problem) -> int:
    if isinstance(source, Problem):
        return 24 * source.matrix.nnz + 128 * sum(source.matrix.shape)
    try:
        return source.stat().st_size * (20 if source.suffix == ".gz" else 3)
    except OSError:
        return 0  # the reader will say what is wrong
