"""One solve from start to finish: its work files, its clock, and its report."""

import logging
import time
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from ooclp.control.checkpoint import Checkpoints
from ooclp.control.kept_files import if_possible
from ooclp.control.monitor import Monitor, Stopped
from ooclp.control.options import Options
from ooclp.control.progress import SECONDS_PER_PROGRESS, Progress
from ooclp.control.wording import counted
from ooclp.driver import memory
from ooclp.driver.optimize import Optimizer
from ooclp.driver.outcome import RunningReport, Status
from ooclp.driver.partial import until_the_answer
from ooclp.driver.recording import MemoryTrace, record_traffic
from ooclp.driver.source import Source, guess_data_bytes
from ooclp.driver.work_folder import take_problem
from ooclp.model.named import NamedModel
from ooclp.model.solution import Solution, Verdict
from ooclp_storage import system
from ooclp_storage.store import Store

log = logging.getLogger("ooclp")
progress = logging.getLogger("ooclp.progress")


class Run:
    """Owns one solve: it reads the model, keeps the limits, and reports at any moment."""

    def __init__(self, source: Source, options: Options) -> None:
        self.source = source
        self.options = options
        self._started = self._last_progress = time.monotonic()
        self._last_stage = ""
        self._report = RunningReport()
        self._monitor = Monitor()
        self._memory = MemoryTrace()
        self.stop_requested = False  # a signal handler may set it
        if options.iteration_limit is not None:
            self._monitor.iteration_limit = min(options.iteration_limit, 2**62)
        self.workspace = memory.open_workspace(options, guess_data_bytes(source))
        self._checkpoints = Checkpoints(self.workspace, options.checkpoint_interval)

    def solve(self) -> tuple[NamedModel, Solution]:
        """Both stay in the workspace, which the caller closes."""
        pool = self.workspace.cache.pool
        pool.heartbeat = self._heartbeat
        self._monitor.heartbeat = self._between_iterations
        try:
            with memory.own_errors(self.workspace, self.options), self.overlapping():
                return self._solve()
        finally:
            pool.heartbeat = self._monitor.heartbeat = lambda: None

    def overlapping(self) -> AbstractContextManager[None]:
        """Page traffic goes on beside the work, if there is a thread for it."""
        threaded = self.options.thread_count > 1
        return self.workspace.cache.overlapping() if threaded else nullcontext()

    def report(self) -> RunningReport:
        """The figures as they stand now."""
        report, cache = self._report, self.workspace.cache
        report.iterations = self._monitor.iterations
        report.seconds = time.monotonic() - self._started
        report.peak_rss_bytes = system.peak_resident_bytes()
        report.memory_limit_bytes = cache.budget.limit
        report.bytes_read = cache.pool.bytes_read
        report.bytes_written = cache.pool.bytes_written
        return report

    def _solve(self) -> tuple[NamedModel, Solution]:
        workspace = self.workspace
        named = NamedModel(workspace.store("problem"))
        primal, dual = workspace.store("primal"), workspace.store("dual")
        solution = Solution(primal, dual)
        try:
            self._monitor.progress_label = "reading"
            self._show_progress(self._started)
            self._report.resumed = take_problem(
                self.source, named, self.options, workspace, self._heartbeat
            )
            log.info("%s", named.model.describe())
            with until_the_answer(workspace, self._report):
                self._report.status = Status[self._optimize(named, solution).name]
        except Stopped as stop:
            self._report.status = Status(str(stop))
            self._report.withdraw_optimum()
        else:
            workspace.cache.pool.heartbeat = lambda: None  # the answer is in: no limit applies
            self._keep(primal, dual)
        workspace.close_all_but(named.store, primal, dual)
        workspace.unlock()
        return named, solution

    def _keep(self, primal: Store, dual: Store) -> None:
        if self.workspace.keeps_files:
            figures = {
                key: value for key, value in vars(self.report()).items() if value is not None
            }
            pool = self.workspace.cache.pool
            figures |= {"page_faults": pool.faults, "pages_read_ahead": pool.pages_read_ahead}
            figures["methods"] = " ".join(self._report.methods)
            primal.attributes.update(figures, status=self._report.status.value)
            dual.attributes["status"] = self._report.status.value
            with if_possible("the solution"):
                primal.seal_copy(self._record_traces)
                dual.seal_copy()

    def _record_traces(self, store: Store) -> None:
        record_traffic(store, self._started)
        self._memory.record(store)

    def _optimize(self, named: NamedModel, solution: Solution) -> Verdict:
        return Optimizer(
            named,
            solution,
            self.options,
            self._monitor,
            self.workspace,
            self._checkpoints,
            self._report,
        ).solve()

    def _between_iterations(self) -> None:
        """Between two iterations or windows, where arrays may move."""
        self._heartbeat()
        self._checkpoints.save_if_due()

    def _heartbeat(self) -> None:
        now = time.monotonic()
        if self.workspace.keeps_files:
            self._memory.sample(now - self._started, self._monitor.progress_label)
        self._show_progress(now)
        if self.stop_requested:
            raise Stopped(Status.INTERRUPTED.value)
        if self.options.time_limit is not None and now - self._started >= self.options.time_limit:
            raise Stopped(Status.TIME_LIMIT.value)

    def _show_progress(self, now: float) -> None:
        """The callback also hears of a new stage at once."""
        label, iterations = self._monitor.progress_label, self._monitor.iterations
        stage = label.partition(",")[0]
        is_due = now - self._last_progress >= SECONDS_PER_PROGRESS
        if is_due:
            self._last_progress = now
            progress.debug("%s, %s", label, counted(iterations, "iteration"))
        if self.options.progress and (is_due or stage != self._last_stage):
            self._last_stage = stage
            state = Progress(label, iterations, now - self._started, system.resident_bytes())
            answer = self.stop_requested or self.options.progress(state)
            if answer is True or answer is np.True_:  # and not the count that a `write` returns
                self.stop_requested = True
