import logging

import numpy as np
import pytest

import ooclp
import planting
from ooclp.presolve.reduction import Reduction
from ooclp.presolve.tape import Rule
from support import (
    INF,
    assert_right,
    dense,
    make_workspace,
    random_problem,
    reference,
    stock_model,
    stored,
)

SEEDS = range(40)
RULES = {
    planting.forcing_rows: Rule.FORCING_ROW,
    planting.redundant_rows: Rule.REDUNDANT_ROW,
    planting.parallel_rows: Rule.PARALLEL_ROW,
    planting.parallel_columns: Rule.PARALLEL_COLUMN,
    planting.doubleton_equations: Rule.SUBSTITUTION,
    planting.free_singletons: Rule.TIGHT_ROW,
    planting.dominated_columns: Rule.FIXED_COLUMN,
    planting.costless_columns: Rule.COSTLESS_COLUMN,
}
each_rule = pytest.mark.parametrize("plant", RULES, ids=lambda plant: plant.__name__)


@pytest.fixture(autouse=True)
def presolve_everything(monkeypatch, caplog):
    monkeypatch.setattr("ooclp.presolve.steps.SMALLEST_REDUCED", 0)
    monkeypatch.setattr("ooclp.presolve.steps.REDUCED_SHARE", 0)
    caplog.set_level(logging.INFO)


def planted(plant, seed):
    sketch = planting.Sketch(seed)
    plant(sketch)
    return sketch.problem()


def reduced(problem, workspace):
    store = workspace.store()
    step = Reduction(stored(problem, store).model, store)
    assert step.reduce(0, store)
    return step


def assert_comes_back(problem, caplog):
    """At the first try; but the dual rules assume that the model is bounded."""
    caplog.clear()
    with ooclp.solve(problem) as result:
        assert_right(problem, result)
        assert "presolved to" in caplog.text
        assert result.status == "unbounded" or "failed the final check" not in caplog.text
        if result.status == "optimal":
            assert_basis_is_regular(problem, result)


def assert_basis_is_regular(problem, result):
    basic = np.r_[result.column_basis[:], result.row_basis[:]] == ooclp.BasisStatus.BASIC
    rows = problem.matrix.shape[0]
    assert np.linalg.matrix_rank(np.c_[problem.matrix.toarray(), np.eye(rows)][:, basic]) == rows


@each_rule
def test_the_rule_finds_its_work(plant):
    used = 0
    for seed in SEEDS:
        with make_workspace() as workspace:
            tape = reduced(planted(plant, seed), workspace).tape
            used += any(tape.open(record) == RULES[plant] for record in range(tape.starts.size))
    assert used >= len(SEEDS) // 3


@each_rule
def test_values_duals_basis_and_rays_come_back(plant, caplog):
    for seed in SEEDS:
        assert_comes_back(planted(plant, seed), caplog)


@each_rule
def test_an_interior_solution_comes_back(plant):
    interior = 0
    for seed in SEEDS[1:20]:
        problem = planted(plant, seed)
        with ooclp.solve(problem, method="barrier") as result:
            status, objective = reference(problem)
            assert result.status == status
            if status == "optimal":
                assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
                assert result.methods == ["barrier"]
                interior += 1
    assert interior >= 8


@pytest.mark.parametrize("seed", range(60))
def test_random_models(seed, caplog):
    assert_comes_back(random_problem(seed), caplog)


def test_an_unbounded_model_that_the_dual_rules_make_infeasible_is_solved_again(caplog):
    problem = planted(planting.parallel_columns, 34)
    assert_right(problem, ooclp.solve(problem))
    assert "going on without the full presolve" in caplog.text


@pytest.mark.parametrize("method", ["dual", "barrier"])
def test_a_model_far_beyond_the_cache_is_presolved_in_a_work_folder_too(caplog, tmp_path, method):
    problem = stock_model(np.ones(1000), 2)
    result = ooclp.solve(problem, method=method, cache_size="32KB", workdir=tmp_path)
    assert_right(problem, result)
    assert "presolved" in caplog.text and result.methods == [method]


def test_kept_factors_are_of_the_users_own_rows_and_columns(caplog, tmp_path):
    problem = planted(planting.doubleton_equations, 2)
    result = ooclp.solve(problem, workdir=tmp_path)
    assert_right(problem, result)
    with ooclp.open_factors(tmp_path) as factors:
        assert "presolved" in caplog.text and factors.size == problem.matrix.shape[0]


@each_rule
def test_the_reduced_model_has_the_same_optimum(plant):
    """Its constant takes up what the reductions have removed."""
    for seed in (1, 2, 3, 4):
        problem = planted(plant, seed)
        with make_workspace() as workspace:
            model = reduced(problem, workspace).model
            bounds = (
                each.read() for b in (model.rows, model.columns) for each in (b.lower, b.upper)
            )
            small = ooclp.Problem(
                model.cost.read(),
                dense(model),
                *bounds,
                maximize=model.maximize,
                offset=model.offset,
            )
        with ooclp.solve(small, presolve=False) as result:
            assert result.objective == pytest.approx(reference(problem)[1], abs=1e-7)


def test_a_column_that_is_dearer_than_a_slack_goes(workspace):
    matrix = [[1, 2, 1, 0, 1], [2, 1, 0, 1, 1]]
    problem = ooclp.Problem([1, 1, 2, 2, 5], matrix, [3, 3], [3, 3], 0, [1, 1, INF, INF, 1])
    assert 4 not in reduced(problem, workspace).columns.old.read()


def test_what_is_left_keeps_its_order(workspace):
    demand = np.random.default_rng(0).uniform(1, 3, 200)
    step = reduced(stock_model(demand, 3, 1 + demand), workspace)
    for numbering in (step.rows, step.columns):
        assert np.all(np.diff(numbering.old.read()) > 0)


def test_presolve_can_be_turned_off(caplog):
    problem = planted(planting.doubleton_equations, 1)
    assert_right(problem, ooclp.solve(problem, presolve=False))
    assert "presolved" not in caplog.text
