"""One solve from start to finish: its work files, its clock, and its result."""

import logging
import time
import warnings

from ooclp import memory
from ooclp.errors import OoclpWarning
from ooclp.formats.bas import read_basis
from ooclp.model.named import NamedModel
from ooclp.model.solution import Solution, Verdict
from ooclp.options import Options
from ooclp.result import Report, Result, Status
from ooclp.simplex.monitor import IterationLimitReached, Monitor
from ooclp.source import Source, guess_data_bytes, load
from ooclp.strategy import Strategy
from ooclp.views import Lease
from ooclp_storage import system

KEPT_FILES = ["problem", "factors", "blocks", "primal", "dual"]
SECONDS_PER_PROGRESS = 0.2

log = logging.getLogger("ooclp")
progress = logging.getLogger("ooclp.progress")


class _TimeLimitReached(Exception):
    pass


class Run:
    def __init__(self, source: Source, options: Options) -> None:
        self.source = source
        self.options = options
        self._started = self._last_progress = time.monotonic()
        self._report = Report()
        self._strategy: Strategy | None = None
        self._monitor = Monitor()
        if options.iteration_limit is not None:
            self._monitor.iteration_limit = min(options.iteration_limit, 2**62)
        self.workspace = memory.open_workspace(options, guess_data_bytes(source))

    def solve(self) -> Result:
        """The result takes over the workspace. If there is none, the workspace is closed."""
        pool = self.workspace.cache.pool
        pool.heartbeat = self._monitor.heartbeat = self._heartbeat
        lease = Lease(self.workspace)
        try:
            with memory.own_errors(self.workspace, self.options):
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
        if self._strategy and (forward := self._strategy.forward):
            report.blocks_spilled = forward.blocks_spilled
            report.horizon_violations = forward.horizon_violations
        return report

    def _solve(self) -> tuple[NamedModel, Solution]:
        workspace = self.workspace
        earlier_files = workspace.existing(KEPT_FILES)
        named = NamedModel(workspace.store("problem"))
        primal, dual = workspace.store("primal"), workspace.store("dual")
        solution = Solution(primal, dual)
        try:
            self._load(named)
            for path in earlier_files:
                if path != named.store.path:  # that is replaced in one step, and may be the source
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

    def _load(self, named: NamedModel) -> None:
        self._monitor.activity = "reading"
        load(self.source, named, self.options.maximize, self.workspace, self._heartbeat)
        log.info("%s", named.model.describe())

    def _optimize(self, named: NamedModel, solution: Solution) -> Verdict:
        solution.reset(named.model)
        if self.options.read_basis:
            with self.workspace.store() as scratch:
                read_basis(self.options.read_basis, named, solution, scratch)
        if contradiction := named.describe_crossed_bounds():
            warnings.warn(contradiction, OoclpWarning, stacklevel=2)
            self._report.message = contradiction
            solution.dual_ray.reset(named.model.row_count, 0.0)
            return Verdict.INFEASIBLE
        self._strategy = Strategy(
            named, solution, self.options, self._monitor, self.workspace, self._report
        )
        return self._strategy.solve()

    def _heartbeat(self) -> None:
        now = time.monotonic()
        if self.options.time_limit is not None and now - self._started >= self.options.time_limit:
            raise _TimeLimitReached
        if now - self._last_progress >= SECONDS_PER_PROGRESS:
            self._last_progress = now
            progress.debug(
                "%s, %s iterations", self._monitor.activity, f"{self._monitor.iterations:,}"
            )
