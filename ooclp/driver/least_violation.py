"""Find the least violation of an infeasible model, by a solve of its elastic problem."""

import logging

from ooclp.control.checkpoint import Checkpoints
from ooclp.control.monitor import Monitor
from ooclp.control.options import Options
from ooclp.driver.optimize import Optimizer
from ooclp.driver.outcome import RunningReport
from ooclp.errors import SolveError
from ooclp.explain.violations import Violations
from ooclp.model.elastic import elastic_model
from ooclp.model.named import NamedModel
from ooclp.model.solution import Solution, Verdict
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

log = logging.getLogger("ooclp")


def find_least_violation(
    named: NamedModel, options: Options, monitor: Monitor, workspace: Workspace, store: Store
) -> Violations:
    """Return the violations of a point with the least total, as a list in `store`.

    Of the solve's options only those about accuracy and threads apply, and a choice of the barrier.
    """
    log.info("looking for the least violation")
    with workspace.for_scratch() as inner:
        scratch = inner.store()
        elastic = NamedModel(scratch)
        elastic.model, elastic.row_periods = elastic_model(named.model, scratch), named.row_periods
        is_large = elastic.model.simplex_bytes() > workspace.cache.capacity  # for crossover
        method = "barrier" if is_large or options.method == "barrier" else "auto"
        options = Options(method=method, tolerance=options.tolerance, threads=options.threads)
        solution = Solution(scratch, scratch, named=False)
        checkpoints, report = Checkpoints(inner, None), RunningReport()
        optimizer = Optimizer(elastic, solution, options, monitor, inner, checkpoints, report)
        if optimizer.solve() != Verdict.OPTIMAL:
            raise SolveError("numerical trouble: no least violation passed the final check")
        x = solution.columns.value
        x.resize(named.model.column_count)
        violations = Violations(store)
        violations.find(named.model, x, options.tolerance, scratch)
        return violations
