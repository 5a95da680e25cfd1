import numpy as np
import pytest

import ooclp
from support import highs_holding, random_problem

# The optimum, 19, has x and v basic, w at its upper bound, and f free at zero.
MODEL = """Maximize
 gain: 2 x + y + 4 w - v + 0 f
Subject To
 room: x + y + w <= 8
 idle: x - y >= 1
 r: v >= 1
Bounds
 w <= 2
 f free
End
"""
SPACED = "NAME\n XU x              room\n UL w\n XL v              r\nENDATA\n"
VALUES = (
    "NAME          BLANK      VALUES\n XU x              room     6.   \n"
    " UL w      _dummy_     2.\n XL v              r     1.\n BS f      _dummy_     0.0\nENDATA\n"
)
VERSION_1 = "HiGHS v1\nValid\n# Columns 5\n1 0 2 1 3 \n# Rows 3\n2 1 0 \n"
VERSION_2 = (
    "HiGHS_basis_file v2\nValid\n# Columns 5\nw 2\nx 1\ny 0\nv 1\nf 4\n"
    "# Rows 3\nroom 2\nidle 1\nr 0\n"
)


@pytest.fixture
def start_from(tmp_path):
    def start_from(content):
        (tmp_path / "model.lp").write_text(MODEL)
        (tmp_path / "start").write_bytes(content.encode() if isinstance(content, str) else content)
        return ooclp.solve(tmp_path / "model.lp", read_basis=tmp_path / "start")

    return start_from


OPTIMAL = [
    SPACED,
    VALUES,
    SPACED.replace("ENDATA", " BS f\n* a comment\nENDATA"),
    SPACED.replace(" ", "\xa0"),
    "NAME\n XU C0000000     R0000000\n UL C0000002\n XL C0000003     R0000002\nENDATA\n",
    VERSION_1,
    VERSION_1.replace("2 1 3", "2" + " " * 300_000 + "1 3"),
    VERSION_2,
    VERSION_2.replace("\n", "\r\n").encode("utf-16"),
]


@pytest.mark.parametrize("content", OPTIMAL, ids=range(len(OPTIMAL)))
def test_an_optimal_basis_needs_no_iteration(start_from, content):
    result = start_from(content)
    assert (result.objective, result.iterations) == (19, 0)


@pytest.mark.parametrize("codes", ["1 1 1 1 1", "0 0 0 0 0", "2 2 2 2 2", "3 3 3 3 3"])
def test_any_codes_will_do(start_from, codes):
    assert start_from(VERSION_1.replace("1 0 2 1 3", codes)).objective == pytest.approx(19)


@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_what_highs_and_we_write(tmp_path, seed):
    problem = random_problem(seed, size=80)
    highs = highs_holding(problem)
    highs.run()
    highs.writeBasis(str(tmp_path / "highs.bas"))
    highs.writeSolution(str(tmp_path / "highs.sol"), 0)
    problem.column_names = [f"*a longer name {j}" for j in range(len(problem.cost))]
    cold = ooclp.solve(problem)
    cold.write_solution(tmp_path / "ours.sol")
    cold.write_basis(tmp_path / "ours.bas")
    for name in ("highs.bas", "highs.sol", "ours.sol", "ours.bas"):
        warm = ooclp.solve(problem, read_basis=tmp_path / name)
        assert (warm.objective, warm.iterations) == (pytest.approx(cold.objective), 0)


def test_a_basis_is_guessed_from_values_alone(tmp_path):
    generator = np.random.default_rng(0)
    problem = ooclp.Problem(generator.random(30), generator.random((12, 30)), generator.random(12))
    cold = ooclp.solve(problem)
    cold.write_solution(tmp_path / "a.sol")
    (tmp_path / "b.sol").write_text((tmp_path / "a.sol").read_text().split("Valid")[0] + "None\n")
    with pytest.warns(ooclp.OoclpWarning, match="guessed from its values"):
        warm = ooclp.solve(problem, read_basis=tmp_path / "b.sol")
    assert (warm.objective, warm.iterations) == (pytest.approx(cold.objective), 0)


REFUSED = [
    ("", "empty"),
    (MODEL, "line 1: a start is a basis in MPS format"),
    (SPACED.replace("UL w", "UL q"), "line 3: there is no column q"),
    (SPACED.replace("ENDATA", ""), "without ENDATA"),
    (VERSION_1.replace("Columns 5", "Columns 4"), "line 3: the basis has 4 columns"),
    (VERSION_1.replace("2 1 0", "2 1 7"), "line 6: a basis status is a code"),
    (VERSION_2.replace("idle", "busy"), "line 11: there is no row busy"),
    (VERSION_2.replace("r 0\n", ""), "cut short"),
    (VERSION_2.replace("v2", "v3"), "versions 1 and 2"),
    ("HiGHS v1\nNone\n", "holds no basis"),
    ("Model status\nInfeasible\n\n# Primal solution values\nNone\n", "holds no basis"),
    (b"\x28\xb5\x2f\xfd\0", "zstd"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=range(len(REFUSED)))
def test_refusals(start_from, content, message):
    with pytest.raises(ooclp.InputError, match=f"start.*{message}"):
        start_from(content)
