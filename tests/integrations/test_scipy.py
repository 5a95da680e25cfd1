import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse as sp

import ooclp
from ooclp.integrations.scipy import SCIPY_METHODS
from support import stock_model

SMALL = {"c": [-1, 4], "A_ub": [[-3, 1], [1, 2]], "b_ub": [6, 4], "bounds": [(None, 9), (-3, None)]}


def random_arguments(seed):
    """Feasible, bounded, and with one primal and one dual solution."""
    rng = np.random.default_rng(seed)
    inequalities, equations = rng.normal(size=(12, 20)), rng.normal(size=(5, 20))
    return {
        "c": rng.normal(size=20),
        "A_ub": sp.coo_array(inequalities) if seed % 2 else inequalities,
        "b_ub": rng.uniform(1, 2, 12),
        "A_eq": equations,
        "b_eq": rng.uniform(-0.1, 0.1, 5),
        "bounds": [(None, None), (-1, None), (None, 1), (0.1, 0.1), *[(-1, 2)] * 16],
    }


def assert_as_scipy(arguments, **ours):
    result, expected = ooclp.linprog(**arguments, **ours), scipy.optimize.linprog(**arguments)
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert (result.status, result.success) == (expected.status, expected.success)
    assert {name for name in expected if not name.startswith("mip_")} <= set(result)
    pairs = [(result[name], expected[name]) for name in ("x", "fun", "slack", "con")]
    for part in ("ineqlin", "eqlin", "lower", "upper"):
        pairs += [(result[part][name], expected[part][name]) for name in ("residual", "marginals")]
    for mine, theirs in pairs:
        assert mine is None if theirs is None else mine == pytest.approx(theirs, abs=1e-6)
    return result


@pytest.mark.parametrize("seed", range(6))
def test_every_field_is_as_scipy_gives_it(seed):
    assert assert_as_scipy(random_arguments(seed), memory_limit="64MB").success


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (SMALL, 0),
        ({"c": [1, 2]}, 0),
        ({"c": [[1], [-2]], "bounds": (-1, 1)}, 0),
        ({"c": [1, 2], "A_eq": [[1, 1]], "b_eq": 3, "bounds": None}, 0),
        ({"c": [1, 2], "A_ub": [[1, 1]], "b_ub": [-1]}, 2),
        ({"c": [-1, 2], "A_ub": [[0, 1]], "b_ub": [1]}, 3),
    ],
)
def test_each_form_of_argument_and_each_status(arguments, status):
    assert assert_as_scipy(arguments).status == status


@pytest.mark.parametrize("method", SCIPY_METHODS)
def test_scipys_methods_are_understood(method):
    assert_as_scipy(SMALL, method=method.upper())


def test_highs_ipm_ends_at_a_vertex_as_it_does_in_scipy():
    edge = {"c": [1, 1, 1], "A_ub": [[-1, -1, -1], [1, 2, 3]], "b_ub": [-1, 9]}
    result = ooclp.linprog(**edge, method="highs-ipm", options={"presolve": False})
    assert sorted(result.x) == pytest.approx([0, 0, 1]) and result.nit > 0


@pytest.mark.parametrize("options", [{"maxiter": 1}, {"time_limit": 0}])
def test_a_limit_gives_status_1(options):
    plan = stock_model(np.tile([1, 1, 4], 2000), 2.5)
    bounds = np.c_[plan.column_lower, plan.column_upper]
    result = ooclp.linprog(
        plan.cost, A_eq=plan.matrix, b_eq=plan.row_lower, bounds=bounds, options=options
    )
    assert (result.status, result.success, result.x) == (1, False, None)


def test_integers_are_refused_unless_relaxed():
    with pytest.raises(ooclp.InputError, match=r"x\[1\] is integer"):
        ooclp.linprog(**SMALL, integrality=[0, 1])
    assert_as_scipy(SMALL, integrality=1, relax_integers=True)


def test_disp_shows_the_log_and_other_options_give_a_warning(capsys):
    with pytest.warns(scipy.optimize.OptimizeWarning, match="does not use tol, x0"):
        ooclp.linprog(**SMALL, options={"tol": 1e-3, "disp": True}, x0=[0, 0])
    assert "2 rows, 2 columns" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"c": [1, np.nan]}, r"c\[1\] cannot be nan"),
        ({"c": [[1, 2], [3, 4]]}, "c must have one dimension"),
        ({"b_ub": None}, "A_ub has shape"),
        ({"b_eq": [1]}, "A_eq has shape"),
        ({"A_ub": [[1, np.inf], [1, 1]]}, "A_ub has an entry"),
        ({"bounds": [(0, 1)] * 3}, "bounds has shape"),
        ({"bounds": "wide"}, "bounds is not"),
        ({"method": "newton"}, "unknown method"),
        ({"callback": print}, "callback"),
        ({"integrality": 2, "relax_integers": True}, "semi-continuous"),
        ({"maximize": True}, "unknown option 'maximize'"),
        ({"memory_limit": "1MB"}, "memory limit of 1MB"),
        ({"options": {"memory_limit": "1GB"}}, "is a keyword"),
    ],
)
def test_bad_input_is_named(change, says):
    with pytest.raises(ooclp.InputError, match=says):
        ooclp.linprog(**SMALL | change)


def test_importing_ooclp_loads_no_library():
    code = "import sys, ooclp, ooclp.integrations; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "ooclp" in loaded
    assert not {"numpy", "scipy", "distributed", "linopy", "pulp", "pyomo"} & set(loaded)


@pytest.mark.parametrize(
    "changes",
    [
        {"A_ub": pd.DataFrame({"x": [-3.0, 1.0], "y": [True, True]}), "b_ub": pd.Series([6, 4])},
        {"A_ub": pd.DataFrame({"x": pd.array([-3, 1], "Int64"), "y": [Decimal(1), Decimal(2)]})},
        {"A_ub": [[Fraction(-7, 2), 1], [1, Fraction(9, 4)]], "c": [Fraction(-1, 3), 4]},
        {"bounds": [(None, Fraction(17, 2)), (Decimal(-3), None)], "b_ub": [Fraction(13, 2), 4]},
        {"bounds": pd.DataFrame({"low": [None, -3], "high": [9, None]})},
        {"A_ub": np.array(SMALL["A_ub"], np.float16)},
    ],
)
def test_tables_of_mixed_types_and_exact_numbers(changes):
    assert_as_scipy(SMALL | changes)


def test_a_basis_goes_from_one_solve_to_the_next(tmp_path):
    arguments, path = random_arguments(0), tmp_path / "b.bas"
    assert ooclp.linprog(**arguments, method="interior-point", write_basis=path).nit > 0
    assert ooclp.linprog(**arguments, read_basis=path).nit == 0
