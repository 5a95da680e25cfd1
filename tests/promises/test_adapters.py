"""A program written for the adapters of 0.1.0. Most models are that of mix.lp."""

import linopy
import pulp
import pyomo.environ as pyo
import pypsa
import pytest
from pytest import approx
from scipy.optimize import OptimizeWarning

import ooclp
import ooclp.integrations.linopy
import ooclp.integrations.pulp
import ooclp.integrations.pyomo
import ooclp.integrations.pypsa

SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "simplex", "revised simplex")


@pytest.mark.parametrize("method", ["auto", *SCIPY_METHODS])
def test_linprog(method):
    options = {"maxiter": 100, "time_limit": 100, "presolve": False, "disp": False}
    with pytest.warns(OptimizeWarning, match="x0"):
        result = ooclp.linprog(
            [2, 3, 1],
            [[-1, -1, 0]],
            [-7],
            [[0, 0, 1]],
            [2],
            [(0, 4), (0, None), (0, None)],
            method,
            None,
            options,
            [0, 7, 2],
            [1, 0, 0],
            memory_limit="64MB",
            relax_integers=True,
            threads=1,
        )
    assert (result.status, result.success, result.fun) == (0, True, approx(19))
    assert "optimal" in result.message and result.nit + result.crossover_nit > 0
    assert [*result.x, *result.slack, *result.con] == approx([4, 3, 2, 0, 0], abs=1e-6)
    marginals = [m for p in ("ineqlin", "eqlin", "lower", "upper") for m in result[p].marginals]
    assert marginals == approx([-3, 1, 0, 0, 0, -1, 0, 0], abs=1e-6)
    assert result.lower.residual == approx([4, 3, 2])


def test_the_other_statuses_of_linprog():
    assert ooclp.linprog([1], A_ub=[[1]], b_ub=[-1]).status == 2
    assert ooclp.linprog([-1], bounds=(0, None)).status == 3
    stopped = ooclp.linprog([1, 2], A_eq=[[1, 1]], b_eq=[1], options={"maxiter": 0}, presolve=False)
    assert (stopped.status, stopped.success, stopped.x) == (1, False, None)


def test_linopy():
    model = linopy.Model()
    x, y = model.add_variables(0, 4, name="x", integer=True), model.add_variables(0, name="y")
    model.add_constraints(x + y >= 7, name="need")
    model.add_objective(2 * x + 3 * y)
    outcome = ooclp.integrations.linopy.solve(model, relax_integers=True, memory_limit="64MB")
    assert outcome == ("ok", "optimal") and model.objective.value == approx(17)
    assert (float(x.solution), float(model.dual["need"])) == approx((4, 3))


def test_pypsa():
    network = pypsa.Network(snapshots=range(3))
    network.add("Carrier", "AC")
    network.add("Bus", "town")
    network.add("Load", "homes", bus="town", p_set=7)
    network.add("Generator", ["x", "y"], bus="town", p_nom=10, marginal_cost=[2, 3])

    def add_cap(network, snapshots):
        made = network.model["Generator-p"].loc[snapshots, "x"]
        network.model.add_constraints(made <= 4, name="cap")

    outcome = ooclp.integrations.pypsa.optimize(
        network,
        network.snapshots[:2],
        extra_functionality=add_cap,
        assign_all_duals=True,
        model_kwargs={"force_dim_names": False},
        relax_integers=True,
        include_objective_constant=False,
        memory_limit="64MB",
    )
    assert outcome == ("ok", "optimal") and network.objective == approx(2 * 17)
    assert network.generators_t.p.loc[1].tolist() == approx([4, 3])
    assert network.buses_t.marginal_price.loc[1, "town"] == approx(3)
    assert "x" in network.generators_t.mu_upper


def test_pyomo(capsys):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 4), within=pyo.Integers), pyo.Var(bounds=(0, None))
    model.need = pyo.Constraint(expr=model.x + model.y >= 7)
    model.cost = pyo.Objective(expr=2 * model.x + 3 * model.y)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    results = pyo.SolverFactory("ooclp").solve(
        model,
        options={"memory_limit": "64MB", "relax_integers": True},
        tee=True,
        timelimit=100,
        load_solutions=False,
        symbolic_solver_labels=True,
    )
    assert results.solver.termination_condition == "optimal" and model.x.value is None
    model.solutions.load_from(results)
    assert (model.cost(), model.dual[model.need], model.rc[model.x]) == approx((17, 3, -1))
    assert capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pulp(capsys):
    problem = pulp.LpProblem("mix")
    variable = getattr(problem, "add_variable", pulp.LpVariable)
    x, y = variable("x", 0, 4, pulp.LpInteger), variable("y", 0)
    problem += 2 * x + 3 * y
    problem += x + y >= 7
    solver = ooclp.integrations.pulp.OOCLP(False, False, 100, memory_limit="64MB")
    assert solver.name == "OOCLP" and solver.available()
    problem.solve(solver.copy())
    assert (x.varValue, y.varValue, x.dj) == approx((4, 3, -1)) and not capsys.readouterr().out
    x.upBound = 5
    solver.actualSolve(problem)
    assert pulp.value(problem.objective) == approx(16)
