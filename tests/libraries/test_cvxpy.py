import cvxpy as cp
import numpy as np
import pytest

import ooclp
from ooclp.integrations.cvxpy import OOCLP


def transport(sense):
    """With bounds of both kinds, a norm and a constant. The duals are unique."""
    rng = np.random.default_rng(0)
    flow = cp.Variable((4, 6), name="flow", bounds=[0, 3])
    short = cp.Variable(6, name="short")
    demand = cp.Parameter(6, name="demand", value=rng.uniform(1, 4, 6))
    constraints = [flow.sum(axis=0) + short == demand, flow.sum(axis=1) <= rng.uniform(2, 4, 4)]
    cost = cp.multiply(rng.uniform(1, 5, (4, 6)), flow).sum() + 9 * cp.norm1(short) + 7
    return cp.Problem(sense(cost if sense is cp.Minimize else -cost), constraints)


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
def test_values_and_duals_are_those_of_highs(sense):
    ours, theirs = transport(sense), transport(sense)
    for scale in (1, 0.5):  # the second solve reuses the compiled problem
        for problem in (ours, theirs):
            problem.param_dict["demand"].value = scale * problem.param_dict["demand"].value
        objective = ours.solve(solver=OOCLP(), memory_limit="64MB")
        assert objective == pytest.approx(theirs.solve(solver="HIGHS")) and ours.status == "optimal"
        flows = (problem.var_dict["flow"].value for problem in (ours, theirs))
        np.testing.assert_allclose(*flows, atol=1e-7)
        for mine, expected in zip(ours.constraints, theirs.constraints, strict=True):
            np.testing.assert_allclose(mine.dual_value, expected.dual_value, atol=1e-7)
    statistics = ours.solver_stats
    assert (statistics.solver_name, statistics.extra_stats.has_basis) == ("OOCLP", True)


def test_no_optimum_and_its_cause_in_the_users_names(tmp_path):
    x = cp.Variable((2, 3), name="x", nonneg=True)
    impossible = x[1, 2] <= -1
    problem = cp.Problem(cp.Minimize(x.sum()), [x <= 5, impossible])
    assert problem.solve(solver=OOCLP(), conflict=tmp_path / "why.mps") == np.inf
    assert problem.status == "infeasible" and impossible.dual_value > 0
    assert f"constraint{impossible.id}" in problem.solver_stats.extra_stats.message
    assert "x[1,2]" in (tmp_path / "why.mps").read_text()
    assert cp.Problem(cp.Maximize(x.sum())).solve(solver=OOCLP()) == np.inf
    with pytest.raises(cp.SolverError, match="time_limit"):
        transport(cp.Minimize).solve(solver=OOCLP(method="barrier", time_limit=99), time_limit=0)


def test_integers_are_refused_unless_relaxed():
    take = cp.Variable(2, name="take", boolean=True)
    problem = cp.Problem(cp.Maximize(3 * take[0] + take[1]), [2 * take[0] <= 1])
    with pytest.raises(ooclp.InputError, match=r"take\[0\] is integer"):
        problem.solve(solver=OOCLP())
    problem.solve(solver=OOCLP(), relax_integers=True)
    assert problem.solution.opt_val == pytest.approx(2.5)


def test_what_cannot_be_done_is_named():
    with pytest.raises(ooclp.InputError, match="unknown option 'eps'"):
        transport(cp.Minimize).solve(solver=OOCLP(), eps=1)
    with pytest.raises(cp.SolverError, match="OOCLP cannot solve"):
        cp.Problem(cp.Minimize(cp.norm2(cp.Variable(3) - 1))).solve(solver=OOCLP())


def test_a_basis_goes_from_one_solve_to_the_next(tmp_path, capsys):
    problem = transport(cp.Minimize)
    problem.solve(solver=OOCLP(), write_basis=tmp_path / "b.bas", verbose=True)
    assert problem.solver_stats.num_iters > 0 and "nonzeros" in capsys.readouterr().out
    problem.solve(solver=OOCLP(), read_basis=tmp_path / "b.bas", presolve=False)
    assert problem.solver_stats.num_iters == 0
