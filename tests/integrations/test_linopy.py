import logging
import pickle

import linopy
import numpy as np
import pandas as pd
import pytest

import ooclp
from ooclp.integrations.linopy import load_solution, register, solve

ITEMS = pd.RangeIndex(300, name="item")  # more names than one batch


def chain(sense="min", **kind):
    """With a masked variable and a masked constraint, which leave gaps among the labels."""
    rng = np.random.default_rng(0)

    def numbers():
        return pd.Series(rng.uniform(1, 2, len(ITEMS)), ITEMS)

    model = linopy.Model()
    model.add_variables(coords=[ITEMS], name="absent", mask=pd.Series(False, ITEMS))
    x = model.add_variables(0, 10, coords=[ITEMS], name="x", **kind)
    y = model.add_variables(0, coords=[ITEMS], name="y")
    mask = pd.Series(ITEMS != 7, ITEMS)
    model.add_constraints(x * numbers() + x.roll(item=1) >= numbers(), name="need", mask=mask)
    model.add_constraints(x + y == 4 + numbers(), name="split")
    cost = (x * numbers()).sum() + 0.1 * y.sum()
    model.add_objective(cost if sense == "min" else -cost, sense=sense)
    return model


@pytest.mark.parametrize("sense", ["min", "max"])
def test_values_and_duals_are_those_of_highs(sense, scratch_folder):
    ours, theirs = chain(sense), chain(sense)
    assert solve(ours, memory_limit="64MB") == theirs.solve("highs") == ("ok", "optimal")
    assert ours.solver_name == "ooclp"
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    for name in ("x", "y"):
        np.testing.assert_allclose(ours.solution[name], theirs.solution[name], atol=1e-6)
    for name in ("need", "split"):
        np.testing.assert_allclose(ours.dual[name], theirs.dual[name], atol=1e-6)
    assert not list(scratch_folder.iterdir())


def stock_over_time(has_cap):
    """Its rows come by kind, those that ramp lack the first hour, and one has no hour at all."""
    hours = pd.date_range("2030-01-01", periods=96, freq="h", name="time")
    model = linopy.Model()
    make = model.add_variables(0, 2, coords=[hours], name="make")
    stock = model.add_variables(0, 9, coords=[hours], name="stock")
    model.add_constraints(make + stock.roll(time=1) - stock == 1, name="balance")
    model.add_constraints((make - make.roll(time=1)).isel(time=slice(1, None)) <= 1, name="ramp")
    model.add_constraints((make if has_cap else make.isel(time=[40, 41])).sum() <= 99, name="cap")
    model.add_objective((make * pd.Series(2 + np.sin(np.arange(96) / 2), hours)).sum())
    return model


def test_the_dimension_of_time_gives_the_periods(monkeypatch, caplog):
    monkeypatch.delattr("ooclp.driver.preparation.Levels")
    ours, theirs = stock_over_time(False), stock_over_time(False)
    with caplog.at_level(logging.INFO):
        assert solve(ours, window=16) == theirs.solve("highs") == ("ok", "optimal")
    assert "forward simplex over 96 periods" in caplog.text
    assert ours.objective.value == pytest.approx(theirs.objective.value)


def test_a_row_over_all_time_is_still_a_border():
    with pytest.raises(ooclp.InputError, match="1 row and 0 columns span the horizon"):
        solve(stock_over_time(True), method="forward")


def test_a_model_without_constraints():
    model = linopy.Model()
    x = model.add_variables(2, 5, name="x")
    model.add_objective(3 * x)
    assert solve(model) == ("ok", "optimal")
    assert (model.objective.value, x.solution) == (6, 2)


def test_no_optimum_is_reported_in_linopys_terms_and_leaves_no_old_values():
    model = chain()
    solve(model)
    assert solve(model, iteration_limit=1) == ("aborted", "iteration_limit")
    assert solve(model, time_limit=0) == ("aborted", "time_limit")
    assert np.isnan(model.objective.value) and "solution" not in model.variables["x"].data
    free = model.add_variables(name="free")
    model.objective = model.objective.expression + free
    assert solve(model) == ("warning", "unbounded")
    model.add_constraints(model.variables["x"].sum() <= 1)
    assert solve(model) == ("warning", "infeasible")


def test_integers_are_refused_unless_relaxed():
    model, relaxed = chain(integer=True), chain()
    with pytest.raises(ooclp.InputError, match="variable x is integer"):
        solve(model)
    with pytest.warns(ooclp.OoclpWarning, match="relaxed"):
        solve(model, relax_integers=True)
    relaxed.solve("highs")
    assert model.objective.value == pytest.approx(relaxed.objective.value)


def test_bad_input_is_named():
    model = chain()
    with pytest.raises(ooclp.InputError, match="unknown option 'memory'"):
        solve(model, memory="1GB")
    with pytest.raises(ooclp.MemoryLimitError):
        solve(model, memory_limit="1MB")
    model.objective = (model.variables["x"] ** 2).sum()
    with pytest.raises(ooclp.InputError, match="quadratic"):
        solve(model)


@pytest.mark.parametrize("names", [False, True])
def test_by_name_it_takes_linopys_own_arguments(names, tmp_path, capsys, scratch_folder):
    register()
    register()
    assert list(linopy.available_solvers).index("ooclp") == len(linopy.available_solvers) - 1 > 0
    ours, theirs = chain(), chain()
    files = {"log_fn": tmp_path / "solve.log", "basis_fn": tmp_path / "b.bas"}
    outcome = ours.solve("ooclp", explicit_coordinate_names=names, memory_limit="64MB", **files)
    assert "599 rows" in capsys.readouterr().out and "599 rows" in files["log_fn"].read_text()
    assert outcome == theirs.solve("highs") and ours.solver.report.simplex_iterations > 0
    np.testing.assert_allclose(ours.dual["need"], theirs.dual["need"], atol=1e-6)
    capsys.readouterr()
    warm = {"warmstart_fn": files["basis_fn"], "log_to_console": False}
    ours.solve("ooclp", explicit_coordinate_names=names, **warm)
    assert ours.solver.report.simplex_iterations == 0 and not capsys.readouterr().out
    assert pickle.loads(pickle.dumps(ours)).solver_name == "ooclp"
    assert not list(scratch_folder.iterdir())


def test_by_name_bad_input_is_named_too():
    register()
    with pytest.raises(ooclp.InputError, match="unknown option 'mip_gap'"):
        chain().solve("ooclp", mip_gap=0.1)
    with pytest.raises(ooclp.InputError, match="variable x is integer"):
        chain(integer=True).solve("ooclp")
    assert chain(integer=True).solve("ooclp", relax_integers=True) == ("ok", "optimal")
    assert chain().solve("ooclp", progress=False, time_limit=0) == ("aborted", "time_limit")
    assert chain().solve("ooclp", progress=lambda _: True) == ("aborted", "user_interrupt")


@pytest.mark.filterwarnings("ignore:some .* names do not suit")
def test_a_conflict_comes_back_in_the_users_names(tmp_path, scratch_folder):
    register()
    model = chain()
    low = model.add_constraints(model.variables["y"].loc[[20]] >= 7, name="low")
    assert solve(model, conflict=tmp_path / "why.mps") == ("warning", "infeasible")
    assert "split[20]" in model.solver.status.legacy_status
    assert "y[20]" in (tmp_path / "why.mps").read_text()
    labels = [model.constraints["split"].labels.loc[20].item(), low.labels.item()]
    assert model.compute_infeasibilities() == labels
    assert "low[20]" in model.format_infeasibilities()
    model.solve("highs")
    assert model.compute_infeasibilities() and not list(scratch_folder.iterdir())
    model.remove_constraints("low")
    solve(model)
    with pytest.raises(ooclp.InputError, match="no conflict"):
        model.compute_infeasibilities()


@pytest.mark.parametrize("method", ["dual", "barrier"])
def test_a_solution_is_loaded_only_into_the_model_that_it_solves(method, tmp_path):
    exported, rebuilt, path = chain("max"), chain("max"), tmp_path / "x.h5"
    exported.to_file(tmp_path / "m.lp", explicit_coordinate_names=method == "dual")
    ooclp.solve(tmp_path / "m.lp", method=method).write_solution(path)
    assert load_solution(rebuilt, path) == exported.solve("highs")
    assert rebuilt.objective.value == pytest.approx(exported.objective.value)
    np.testing.assert_allclose(rebuilt.solution["x"], exported.solution["x"], atol=1e-4)
    np.testing.assert_allclose(rebuilt.dual["need"], exported.dual["need"], atol=1e-4)
    tighter, dearer, wider = chain("max"), chain("max"), chain("max")
    tighter.add_constraints(tighter.variables["x"].sum() >= 1000)
    dearer.objective = dearer.objective.expression - dearer.variables["y"].loc[3]
    wider.objective = wider.objective.expression + wider.add_variables(0, 1)
    for other in (tighter, dearer, wider):
        with pytest.raises(ooclp.InputError, match="no optimum of this model"):
            load_solution(other, path)
        assert other.status == "initialized"
    with pytest.raises(ooclp.InputError, match="that this model lacks"):
        load_solution(stock_over_time(False), path)


def test_a_file_without_an_optimum_is_not_loaded(tmp_path):
    ooclp.solve(ooclp.Problem([1], [[1]], 2, 3, 0, 1)).write_solution(tmp_path / "x.h5")
    (tmp_path / "x.sol").write_text("Model status")
    for name, cause in (
        ("x.h5", "is infeasible"),
        ("x.sol", r"\.h5 file"),
        ("y.h5", "no such file"),
    ):
        with pytest.raises(ooclp.InputError, match=cause):
            load_solution(chain(), tmp_path / name)
