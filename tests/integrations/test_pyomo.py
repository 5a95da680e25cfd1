import pickle
from contextlib import redirect_stdout
from types import SimpleNamespace

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common import results as new_results
from pyomo.contrib.solver.common import util as new_errors
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

import ooclp
import ooclp.integrations.pyomo
from support import random_problem, reference

CONDITION = pyo.TerminationCondition


def model_of(problem):
    matrix = problem.matrix.toarray()

    def total(coefficients):
        return sum(float(a) * model.x[j] for j, a in enumerate(coefficients) if a)

    def row(_, i):
        if not matrix[i].any():
            return pyo.Constraint.Skip
        return float(problem.row_lower[i]), total(matrix[i]), float(problem.row_upper[i])

    model = pyo.ConcreteModel()
    bounds = list(zip(problem.column_lower.tolist(), problem.column_upper.tolist(), strict=True))
    model.x = pyo.Var(range(len(bounds)), bounds=lambda _, j: bounds[j])
    model.row = pyo.Constraint(range(len(matrix)), rule=row)
    sense = pyo.maximize if problem.maximize else pyo.minimize
    model.cost = pyo.Objective(expr=total(problem.cost) + problem.offset, sense=sense)
    return model


def ranges(sense=pyo.minimize):
    """One range holds at its lower end and one at its upper. The duals are unique."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = pyo.Var(), pyo.Var(), pyo.Var(bounds=(1, 4))
    model.low = pyo.Constraint(expr=(2, model.x + model.y + model.z, 9))
    model.high = pyo.Constraint(expr=(-5, model.x - model.y, 3))
    model.loose = pyo.Constraint(expr=model.x <= 50)
    model.cost = pyo.Objective(expr=sense * (model.x + 3 * model.y + 7 * model.z) + 10, sense=sense)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def solve(model, **keywords):
    return pyo.SolverFactory("ooclp").solve(model, **keywords)


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8])
def test_the_objective_is_that_of_highs(seed):
    problem = random_problem(seed)
    model = model_of(problem)
    pyo.assert_optimal_termination(solve(model))
    assert model.cost() == pytest.approx(reference(problem)[1])


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("labels", [False, True])
def test_duals_of_ranges_and_reduced_costs_are_those_of_highs(sense, labels, scratch_folder):
    ours, theirs = ranges(sense), ranges(sense)
    results = solve(ours, symbolic_solver_labels=labels)
    pyo.SolverFactory("appsi_highs").solve(theirs)
    assert results.problem.upper_bound == pytest.approx(theirs.cost()) == ours.cost()
    for suffix in ("dual", "rc"):
        mine, expected = (
            {k.name: v for k, v in getattr(m, suffix).items()} for m in (ours, theirs)
        )
        assert mine == pytest.approx(expected) and len(mine) == 3
    assert ours.dual[ours.low] * ours.dual[ours.high] < 0
    assert not list(scratch_folder.iterdir())


def test_a_solution_can_be_loaded_later():
    model = ranges()
    results = solve(model, load_solutions=False)
    assert model.x.value is None
    model.solutions.load_from(results)
    assert (model.x.value, model.dual[model.low]) == pytest.approx((2, 2))


def test_no_optimum_is_reported_in_pyomos_terms():
    def condition(model, **keywords):
        results = solve(model, **keywords)
        assert len(results.solution) == 0 and not pyo.check_optimal_termination(results)
        return results.solver.termination_condition

    large = model_of(random_problem(2))
    assert condition(large, timelimit=0) == CONDITION.maxTimeLimit
    assert condition(large, options={"iteration_limit": 1}) == CONDITION.maxIterations
    model = ranges()
    model.low.deactivate()
    assert condition(model) == CONDITION.unbounded
    model.impossible = pyo.Constraint(expr=model.z >= 5)
    assert condition(model) == CONDITION.infeasible


def test_integers_are_refused_unless_fixed_or_relaxed(scratch_folder):
    model = ranges()
    model.y.domain = pyo.Binary
    model.z.setlb(1.5)
    with pytest.raises(ooclp.InputError, match="variable y is integer"):
        solve(model)
    assert not list(scratch_folder.iterdir())
    model.x.setub(0.25)
    with pytest.warns(ooclp.OoclpWarning, match="relaxed"):
        solve(model, options={"relax_integers": True})
    assert model.y.value == pytest.approx(0.25)
    model.y.fix(1)
    pyo.assert_optimal_termination(solve(model))


def test_the_limit_arrives_by_each_of_pyomos_ways():
    on_solver = pyo.SolverFactory("ooclp")
    on_solver.options["memory_limit"] = "1MB"
    for solver, keywords in (
        (on_solver, {}),
        (pyo.SolverFactory("ooclp", memory_limit="1MB"), {}),
        (pyo.SolverFactory("ooclp", options={"memory_limit": "1MB"}), {}),
        (pyo.SolverFactory("ooclp"), {"options_string": "memory_limit=1MB"}),
    ):
        with pytest.raises(ooclp.MemoryLimitError):
            solver.solve(ranges(), **keywords)


def test_what_cannot_be_done_is_named():
    model = ranges()
    with pytest.raises(ooclp.InputError, match="unknown option 'mipgap'"):
        solve(model, options={"mipgap": 0.1})
    with pytest.raises(ooclp.InputError, match="read_basis"):
        solve(model, warmstart=True)
    with pytest.raises(ooclp.InputError, match="lp or nl, not 'python'"):
        pyo.SolverFactory("ooclp", solver_io="python").solve(model)
    with pytest.raises(ooclp.InputError, match="not str"):
        solve("model.lp")
    model.curve = pyo.Constraint(expr=model.x * model.y <= 1)
    with pytest.raises(ValueError, match="nonlinear"):
        solve(model)


def test_tee_shows_the_log_on_any_stream():
    lines = []
    with redirect_stdout(SimpleNamespace(write=lines.append, flush=lambda: None)):
        solve(ranges(), tee=True)
    assert "5 rows" in lines[0] and "optimal" in lines[-1]


@pytest.mark.parametrize("solver_io", [None, "lp", "nl"])
def test_solver_io_chooses_the_file(solver_io, tmp_path):
    model, log = ranges(pyo.maximize), tmp_path / "solve.log"
    solver = pyo.SolverFactory("ooclp", solver_io=solver_io, options={"memory_limit": "80MB"})
    pyo.assert_optimal_termination(solver.solve(model, logfile=str(log)))
    assert (model.cost(), model.dual[model.low], model.dual[model.high]) == pytest.approx(
        (4, -2, 1)
    )
    assert ("3 rows" if solver_io == "nl" else "5 rows") in log.read_text()
    assert "80MB limit" in log.read_text()


def test_the_usual_fields_are_filled_and_files_are_kept(scratch_folder):
    results = pickle.loads(pickle.dumps(solve(ranges(pyo.maximize), keepfiles=True)))
    assert results.solver.time > 0 and results.solver.user_time >= 0
    assert (results.problem.sense, results.problem.number_of_constraints) == (pyo.maximize, 5)
    assert sorted(path.suffix for path in scratch_folder.iterdir()) == [".log", ".lp"]


def test_a_basis_goes_from_one_solve_to_the_next(tmp_path):
    def iterations(**options):
        solver = solve(model_of(random_problem(2)), options=options).solver
        return solver.statistics.black_box.number_of_iterations

    assert (
        iterations(write_basis=tmp_path / "b.bas") > 0 == iterations(read_basis=tmp_path / "b.bas")
    )


def test_a_kernel_model_after_an_error_and_without_an_optimum():
    block = pmo.block()
    block.x = pmo.variable_list(pmo.variable(lb=0, domain_type=pmo.IntegerSet) for _ in range(2))
    block.need = pmo.constraint((7, block.x[0] + block.x[1], 9))
    block.cap = pmo.constraint(block.x[0] <= 4)
    block.cost = pmo.objective(2 * block.x[0] + 3 * block.x[1] + 1)
    block.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    with pytest.raises(ooclp.InputError, match=r"x\[0\] is integer"):
        solve(block)
    for variable in block.x:
        variable.domain_type = pmo.RealSet
    pyo.assert_optimal_termination(solve(block))
    assert (block.cost(), block.dual[block.need], block.dual[block.cap]) == (18, 3, -1)
    block.x[1].ub = 1
    assert solve(block).solver.message.endswith("need (lower), cap")


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_newer_interface_agrees_with_highs(sense, scratch_folder):
    ours, theirs = ranges(sense), ranges(sense)
    results = NewFactory("ooclp").solve(ours, solver_options={"memory_limit": "64MB"}, threads=1)
    expected = NewFactory("highs").solve(theirs)
    assert results.termination_condition == expected.termination_condition
    assert results.incumbent_objective == ours.cost() == pytest.approx(theirs.cost())
    assert results.timing_info.wall_time > 0 and "64MB limit" in results.solver_log
    dual = expected.solution_loader.get_duals()[theirs.high]
    assert results.solution_loader.get_duals([ours.high]) == {ours.high: dual}
    assert (ours.dual[ours.high], ours.rc[ours.z]) == pytest.approx((dual, theirs.rc[theirs.z]))
    pyo.assert_optimal_termination(pyo.SolverFactory("ooclp_v2").solve(ranges(sense)))
    assert not list(scratch_folder.iterdir())


def test_the_newer_interface_without_an_optimum():
    model, solver = ranges(), NewFactory("ooclp")
    model.impossible = pyo.Constraint(expr=model.z >= 5)
    with pytest.raises(new_errors.NoOptimalSolutionError, match="impossible"):
        solver.solve(model)
    results = solver.solve(model, raise_exception_on_nonoptimal_result=False, load_solutions=False)
    assert results.termination_condition == new_results.TerminationCondition.provenInfeasible
    with pytest.raises(new_errors.NoSolutionError):
        results.solution_loader.get_vars()
    with pytest.raises(ooclp.InputError, match="unknown option 'mipgap'"):
        solver.solve(model, solver_options={"mipgap": 0.1})


def test_a_model_without_an_objective_reports_none():
    model = ranges()
    del model.cost
    assert NewFactory("ooclp").solve(model).incumbent_objective is None
    assert solve(model).problem.upper_bound == float("inf")
