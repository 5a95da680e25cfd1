"""These run under PuLP 3 and 4. pip chooses 4 from Python 3.12 on."""

import operator

import numpy as np
import pulp
import pytest

import ooclp
from ooclp.integrations.pulp import IS_PULP_4, OOCLP
from support import highs_holding


def packing(maximize):
    """A model with unique duals, in PuLP and as a problem."""
    rng = np.random.default_rng(3)
    matrix, sign = rng.uniform(-1, 2, (9, 12)), -1 if maximize else 1
    cost, activity = sign * rng.normal(size=12), matrix @ rng.uniform(0, 1, 12)
    lp = pulp.LpProblem("packing", sign)
    x = [lp.add_variable(f"x{j}", None if j == 0 else 0, 2) for j in range(12)]
    lp += pulp.lpDot(cost.tolist(), x) + 17.5
    senses = np.arange(9) % 3
    for coefficients, target, sense in zip(matrix, activity.tolist(), senses, strict=True):
        total = pulp.lpDot(coefficients.tolist(), x)
        lp += (operator.le, operator.ge, operator.eq)[sense](total, target)
    bounds = (np.where(senses == 0, -np.inf, activity), np.where(senses == 1, np.inf, activity))
    lower = np.r_[-np.inf, np.zeros(11)]
    return lp, x, ooclp.Problem(cost, matrix, *bounds, lower, 2, maximize=maximize, offset=17.5)


def solve(lp, **keywords):
    """The name of the status."""
    outcome = lp.solve(OOCLP(msg=False, **keywords))
    if IS_PULP_4:
        assert outcome.has_solution == (outcome.status_str == "Optimal")
        assert outcome.objective == (lp.objective.value() if outcome.has_solution else None)
        return outcome.status_str
    assert outcome == lp.status
    return pulp.LpStatus[outcome]


@pytest.mark.parametrize("maximize", [False, True])
def test_the_answer_is_that_of_highs(maximize):
    lp, x, problem = packing(maximize)
    assert solve(lp, memory_limit="64MB") == "Optimal"
    highs = highs_holding(problem)
    highs.run()
    expected, rows = highs.getSolution(), lp.constraints()
    assert lp.objective.value() == pytest.approx(highs.getObjectiveValue())
    assert [v.value() for v in x] == pytest.approx(expected.col_value, abs=1e-7)
    assert [v.dj for v in x] == pytest.approx(expected.col_dual, abs=1e-7)
    assert [row.pi for row in rows] == pytest.approx(expected.row_dual, abs=1e-7)
    assert [row.slack for row in rows] == pytest.approx([-row.value() for row in rows], abs=1e-7)


def test_a_stopped_run_leaves_no_old_values():
    lp = pulp.LpProblem("long")
    x = [lp.add_variable(f"x{j}", 0) for j in range(6000)]
    lp += pulp.lpSum(x)
    for j in range(len(x)):
        lp += x[j - 2] + 2 * x[j - 1] + 3 * x[j] >= 1 + j % 7
    assert solve(lp) == "Optimal"
    assert solve(lp, timeLimit=0) == ("TimeLimit" if IS_PULP_4 else "Not Solved")
    assert solve(lp, iteration_limit=1) == ("IterationLimit" if IS_PULP_4 else "Not Solved")
    assert IS_PULP_4 or lp.sol_status == pulp.LpSolutionNoSolutionFound
    assert x[1].value() is None
    for old in (x[1].dj, lp.constraints()[0].pi, lp.constraints()[0].slack):
        assert np.isnan(old) if IS_PULP_4 else old is None


def test_unbounded_and_infeasible():
    lp = pulp.LpProblem("open", pulp.LpMaximize)
    x, y = lp.add_variable("x", 0), lp.add_variable("y", 0)
    lp += x + y
    assert solve(lp) == "Unbounded"
    lp += x + y <= -1
    assert solve(lp) == "Infeasible"


def test_a_model_without_an_objective():
    lp = pulp.LpProblem("feasibility")
    x = lp.add_variable("x")
    lp += 2 * x == 5
    lp.solve(OOCLP(msg=False))
    assert x.value() == 2.5 and lp.objective is None


def test_integers_are_refused_unless_relaxed():
    lp = pulp.LpProblem("knapsack", pulp.LpMaximize)
    take = lp.add_variable("take", cat=pulp.LpBinary)
    lp += 3 * take
    lp += 2 * take <= 1
    with pytest.raises(ooclp.InputError, match="take is integer: pass mip=False"):
        solve(lp)
    assert solve(lp, mip=False) == "Optimal" and take.value() == 0.5


def test_an_sos_is_refused():
    lp, x, _ = packing(False)
    if IS_PULP_4:
        lp.add_sos_group(pulp._rustcore.SosKind.Sos1, "pair", {x[1]: 1, x[2]: 2})
    else:
        lp.sos1["pair"] = {x[1]: 1, x[2]: 2}
    with pytest.raises(ooclp.InputError, match="SOS"):
        solve(lp, mip=False)


def test_options_are_checked_and_survive_a_copy():
    with pytest.raises(ooclp.InputError, match="unknown option 'gapRel'"):
        OOCLP(gapRel=0.1)
    with pytest.raises(ooclp.MemoryLimitError):
        packing(False)[0].solve(OOCLP(memory_limit="1MB").copy())


def test_the_log_is_shown_by_default(capsys):
    packing(False)[0].solve(OOCLP())
    assert "9 rows, 12 columns" in capsys.readouterr().out


def test_the_usual_arguments_keep_files_and_start_warm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lp, x, _ = packing(True)
    assert solve(lp, logPath="cold.log", keepFiles=True, warmStart=True) == "Optimal"
    assert f"x3 {x[3].value():.4g}"[:6] in (tmp_path / "packing-pulp.sol").read_text()
    assert ooclp.solve("packing-pulp.lp").status == "optimal"
    assert solve(lp, logPath="warm.log", warmStart=True) == "Optimal"
    assert " 0 iterations" in (tmp_path / "warm.log").read_text()
    assert " 0 iterations" not in (tmp_path / "cold.log").read_text()


def test_the_log_and_a_conflict_have_the_users_names(tmp_path):
    lp = pulp.LpProblem("mix")
    gas = lp.add_variable("gas", 0, 5)
    lp += gas
    lp += gas >= 6, "need"
    assert solve(lp, logPath=tmp_path / "mix.log", conflict=tmp_path / "why.lp") == "Infeasible"
    assert "cannot be met: need" in (tmp_path / "mix.log").read_text()
    assert " need: +1 gas >= +6" in (tmp_path / "why.lp").read_text()
