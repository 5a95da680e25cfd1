import logging

import numpy as np
import pytest
import scipy.sparse as sp

import ooclp
from support import (
    INF,
    SHARED_MODELS,
    highs_problem,
    random_problem,
    random_staircase,
    reference,
    run,
    stock_model,
    write_mps,
)


def subsystem(problem, members):
    rows, columns = problem.matrix.shape
    bounds = {
        (kind, side): np.full(count, infinite)
        for kind, count in (("row", rows), ("column", columns))
        for side, infinite in (("lower", -INF), ("upper", INF))
    }
    for member in members:
        assert member.bound == getattr(problem, f"{member.kind}_{member.side}")[member.number]
        bounds[member.kind, member.side][member.number] = member.bound
    return ooclp.Problem(np.zeros(columns), problem.matrix, *bounds.values())


def assert_irreducible(problem, conflict):
    members = list(conflict)
    assert len(members) == len(conflict)
    assert reference(subsystem(problem, members))[0] == "infeasible"
    for dropped in members:
        rest = (member for member in members if member != dropped)
        assert reference(subsystem(problem, rest))[0] == "optimal", dropped


@pytest.mark.parametrize("method", ["auto", "primal", "barrier"])
def test_highs_finds_each_conflict_irreducible(method, cache_size):
    problems = [
        make(seed) for make in (random_problem, random_staircase) for seed in range(0, 36, 3)
    ]
    infeasible = [problem for problem in problems if reference(problem)[0] == "infeasible"]
    assert len(infeasible) >= 6
    for problem in infeasible:
        with ooclp.solve(problem, method=method, cache_size=cache_size) as result:
            assert_irreducible(problem, result.conflict())


def test_a_search_that_is_cut_short_gives_the_bounds_of_the_ray_and_says_so(tmp_path, caplog):
    problem = ooclp.Problem(
        [0] * 5, [[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [0] * 4 + [1]], 3, INF, 0, 1
    )
    with ooclp.solve(problem) as result, caplog.at_level(logging.INFO):
        result._solution.dual_ray.replace([1.0, 1.0, 0.0])
        with pytest.warns(ooclp.OoclpWarning, match="not irreducible"):
            rough = result.conflict(time_limit=0)
        assert not rough.is_irreducible and len(rough) == 6
        for name in ("why.lp", "why.mps"):
            rough.write(tmp_path / name)
            assert "not irreducible" in (tmp_path / name).read_text().splitlines()[0]
            assert ooclp.solve(tmp_path / name).status == "infeasible"
        assert result.conflict().is_irreducible and len(result.conflict()) == 3
        assert "looking for a conflict in the ray's heaviest 2 rows" in caplog.text


def test_a_ray_that_spans_two_conflicts_gives_one():
    problem = ooclp.Problem([0, 0, 0, 0], [[1, 1, 0, 0], [0, 0, 1, 1]], 3, INF, 0, 1)
    with ooclp.solve(problem) as result:
        result._solution.dual_ray.replace([1.0, 1.0])
        assert len(result.conflict()) == 3
        assert_irreducible(problem, result.conflict())


def test_rows_of_little_weight_are_taken_in_when_they_are_needed():
    problem = ooclp.Problem([0, 0], [[1, -1], [0, 1e9]], [1, 0], INF, [-INF, -INF], [0, INF])
    with ooclp.solve(problem) as result:
        assert [member.name for member in result.conflict()] == ["r0", "r1", "c0"]


def test_a_conflict_as_long_as_the_horizon_stays_behind_the_cache():
    periods = 400
    demand = np.r_[np.ones(periods - 1), 0.25 * periods]
    with ooclp.solve(stock_model(demand, 1.2), cache_size="32KB") as result:
        kinds = [(member.kind, member.side) for member in result.conflict()]
    expected = [("row", "lower")] * periods + [("column", "upper")] * periods
    assert kinds == [*expected, ("column", "lower")]


@pytest.mark.filterwarnings("ignore::ooclp.OoclpWarning")
@pytest.mark.parametrize(
    "bounds, members",
    [
        ((-INF, INF, [0, 3], [1, 2]), [("c1", "lower", 3), ("c1", "upper", 2)]),
        (([5, -INF], [4, INF], 0, 9), [("r0", "lower", 5), ("r0", "upper", 4)]),
        (([0, 1], INF, 0, 9), [("r1", "lower", 1)]),
    ],
    ids=["crossed column", "crossed row", "empty row"],
)
def test_conflicts_of_one_row_or_column(bounds, members, tmp_path):
    with ooclp.solve(ooclp.Problem([1, 1], [[1, 1], [0, 0]], *bounds)) as result:
        assert [member[2:] for member in result.conflict()] == members
        result.conflict().write(tmp_path / "why.lp")
    assert ooclp.solve(tmp_path / "why.lp").status == "infeasible"


def test_only_an_open_and_infeasible_result_has_one():
    with pytest.raises(ooclp.InputError, match="the status is optimal"):
        ooclp.solve(random_problem(1)).conflict()
    with ooclp.solve(ooclp.Problem([1], [[1]], 2, 3, 0, 1)) as result:
        conflict = result.conflict()
    assert repr(conflict) == "<Conflict: 1 row bound and 1 column bound>"
    with pytest.raises(ValueError, match="closed"):
        list(conflict)


def test_the_command_writes_it_in_the_users_names(tmp_path):
    (tmp_path / "m.lp").write_text(
        "max\n gas\nst\n need: gas + wind - spill = 9\n calm: wind <= 2\n other: gas + coal >= 1\n"
        "bounds\n gas <= 5\nend\n"
    )
    done = run("solve", "m.lp", "--conflict", "why.lp", cwd=tmp_path)
    assert done.returncode == 3 and "2 row bounds and 2 column bounds" in done.stderr
    assert (tmp_path / "why.lp").read_text().splitlines() == [
        "Minimize",
        " obj: +0 gas",
        "Subject To",
        " need: +1 gas +1 wind -1 spill >= +9",
        " calm: +1 wind <= +2",
        "Bounds",
        " -inf <= gas <= +5",
        " wind free",
        "End",
    ]


def test_the_command_says_when_it_cannot(tmp_path):
    write_mps(ooclp.Problem([1], sp.eye_array(1), 1), tmp_path / "m.mps")
    done = run("solve", "m.mps", "--conflict", "why.lp", cwd=tmp_path)
    assert done.returncode == 0 and "no conflict to write" in done.stderr
    assert not (tmp_path / "why.lp").exists()
    for name, cause in (("why.txt", "must end in .lp or .mps"), ("m.mps", "it is the model")):
        done = run("solve", "m.mps", "--conflict", name, cwd=tmp_path)
        assert done.returncode == 2 and cause in done.stderr


@pytest.mark.skipif(not SHARED_MODELS.is_dir(), reason="the Netlib models are not here")
@pytest.mark.parametrize("name", ["box1", "chemcom", "forest6", "klein1", "pang"])
def test_netlib_models(name):
    path = SHARED_MODELS / "infeasible" / f"{name}.mps.gz"
    with ooclp.solve(path) as result:
        assert_irreducible(highs_problem(path), result.conflict())
