import csv
import re
from argparse import Namespace

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ooclp
from ooclp.cli.convert import convert_command
from ooclp.formats.reading import read_model
from ooclp.model.named import NamedModel
from support import (
    TINY_LP,
    TINY_MPS,
    dense,
    effort,
    highs_holding,
    highs_problem,
    limits,
    make_workspace,
    random_problem,
)

pytestmark = pytest.mark.filterwarnings("ignore::ooclp.OoclpWarning")
FORMATS = [".mps", ".lp", ".h5", ".mps.gz", ".lp.bz2", ".lp.xz"]


def convert(source, target):
    convert_command(Namespace(model=source, out=target))


def contents(path):
    with make_workspace() as workspace:
        named = NamedModel(workspace.store())
        read_model(path, named, workspace.store(), lambda: None)
        model = named.model
        names = [list(each.batches()) for each in (named.row_names, named.column_names)]
        numbers = [dense(model), model.cost.read(), limits(model.rows), limits(model.columns)]
        return names, [*numbers, model.offset, model.maximize]


@settings(max_examples=effort(20, 40))
@given(st.integers(0, 10**6), st.lists(st.sampled_from(FORMATS), min_size=1, max_size=3))
def test_a_model_survives_every_format(tmp_path, seed, endings):
    ooclp.solve(random_problem(seed), workdir=tmp_path, iteration_limit=0).close()
    path = tmp_path / "problem.h5"
    names, numbers = contents(path)
    for step, ending in enumerate(endings):
        convert(path, path := tmp_path / f"step{step}{ending}")
        assert contents(path)[0] == names
        for after, before in zip(contents(path)[1], numbers, strict=True):
            assert np.allclose(after, before, rtol=1e-15, atol=1e-15)


@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_highs_reads_our_mps_and_we_read_its_lp(tmp_path, seed):
    problem = random_problem(seed)
    objective = pytest.approx(ooclp.solve(problem, workdir=tmp_path).objective)
    convert(tmp_path / "problem.h5", tmp_path / "ours.mps")
    assert ooclp.solve(highs_problem(tmp_path / "ours.mps")).objective == objective
    highs_holding(problem).writeModel(str(tmp_path / "theirs.lp"))
    assert ooclp.solve(tmp_path / "theirs.lp").objective == objective


@pytest.mark.parametrize(
    ("names", "written"),
    [(["2 big", "inf"], ["_2_big", "_inf"]), (["a-b", "a+b"], ["c0", "c1"])],
)
def test_names_that_lp_cannot_hold(tmp_path, capsys, names, written):
    ooclp.solve(ooclp.Problem([1, 2], [[1, 1]], 1, column_names=names), workdir=tmp_path).close()
    convert(tmp_path / "problem.h5", tmp_path / "out.lp")
    assert "warning" in capsys.readouterr().err
    assert list(ooclp.solve(tmp_path / "out.lp").column_names) == written


def test_a_damaged_problem_file_is_refused(tmp_path):
    ooclp.solve(random_problem(1), workdir=tmp_path).close()
    with h5py.File(tmp_path / "problem.h5", "r+") as file:
        file["cost"][0] += 1
    with pytest.raises(ooclp.InputError, match="record 0 of cost is damaged"):
        ooclp.solve(tmp_path / "problem.h5")
    with pytest.raises(ooclp.InputError, match="not an ooclp-problem file"):
        ooclp.solve(tmp_path / "dual.h5")


@pytest.mark.parametrize(
    "text",
    [
        TINY_MPS.replace("ENDATA", "RANGES\n r cap 2\nBOUNDS\n UP b x 4\nENDATA"),
        TINY_LP.replace("End", " 1 <= y - x <= 9\nBounds\n -1 <= x <= 4\n y free\nEnd"),
    ],
    ids=["mps", "lp"],
)
@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 150),
            st.integers(0, 5),
            st.binary(max_size=3) | st.text("+-<=>:.e1 \n", max_size=3).map(str.encode),
        ),
        max_size=3,
    ),
    st.integers(1, 400),
)
def test_garbled_or_cut_text_is_read_or_refused(tmp_path, text, edits, length):
    garbled = bytearray(text.encode())
    for start, count, replacement in edits:
        garbled[start : start + count] = replacement
    (tmp_path / "garbled").write_bytes(garbled[:length])
    try:
        _, numbers = contents(tmp_path / "garbled")
    except ooclp.InputError as error:
        assert str(error).isprintable()
        assert ", line " in str(error) or re.search("binary file|lp_solve|UTF-32", str(error))
    else:
        assert np.isfinite(numbers[0]).all() and not np.isnan(numbers[2] + numbers[3]).any()


def test_csv_and_h5_solutions(tmp_path):
    names = ["=1+1", "007", "MAR1", "é, ok"]
    result = ooclp.solve(ooclp.Problem([1, 2, 3, 4], [[1, 1, 1, 1]], 5, column_names=names))
    result.write_solution(tmp_path / "out.csv")
    result.write_solution(tmp_path / "out.h5")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        table = list(csv.DictReader(file))
    assert [line["name"] for line in table] == ["'=1+1", "'007", "'MAR1", "é, ok", "r0"]
    assert list(table[-1].values()) == ["row", "r0", "5.0", "1.0", "lower"]
    with h5py.File(tmp_path / "out.h5") as file:
        assert (file.attrs["objective"], list(file["column_value"])) == (5, [5, 0, 0, 0])
        assert "dual_ray" not in file and file["row_names"][:].tobytes() == b"r0"


@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_a_written_basis_restarts_without_a_pivot(tmp_path, seed):
    problem = random_problem(seed, size=80)
    problem.column_names = [f"x {j}" for j in range(len(problem.cost))]
    cold = ooclp.solve(problem)
    cold.write_basis(tmp_path / "start.bas")
    warm = ooclp.solve(problem, read_basis=tmp_path / "start.bas")
    assert (warm.objective, warm.iterations) == (pytest.approx(cold.objective), 0)


def test_a_basis_of_another_model_is_refused(tmp_path):
    (tmp_path / "other.bas").write_text("NAME\n XU c0 nowhere\nENDATA\n")
    with pytest.raises(ooclp.InputError, match=r"other\.bas, line 2: there is no row nowhere"):
        ooclp.solve(random_problem(1), read_basis=tmp_path / "other.bas")
