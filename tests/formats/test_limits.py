"""Only rows and columns are numbered in 32 bits. Here the limit on them is lowered."""

import numpy as np
import pytest

from ooclp.errors import InputError
from ooclp.formats import lp_builder, mentions, mps_builder
from support import dense

MOST = 40


@pytest.fixture(autouse=True)
def low_limit(monkeypatch):
    for module in (lp_builder, mps_builder):
        monkeypatch.setattr(module, "MOST_VARIABLES", MOST)


@pytest.fixture(params=[0, 0.001, 0.6], ids=["overflow", "mixed", "table"])
def table_share(request, monkeypatch):
    monkeypatch.setattr(mentions, "TABLE_SHARE", request.param)


def numbered(rows, columns):
    return 1.0 + np.arange(rows * columns).reshape(rows, columns)


def lp_text(matrix, tail=""):
    sums = (" + ".join(f"{value} x{j}" for j, value in enumerate(row)) for row in matrix)
    return "min\nst\n" + "".join(f"{terms} >= 1\n" for terms in sums) + tail + "end\n"


def mps_by_row(matrix, free_rows=1):
    """Each entry is a run of its own."""
    lines = ["ROWS", *(f" N n{i}" for i in range(free_rows))]
    lines += [*(f" G r{i}" for i in range(len(matrix))), "COLUMNS"]
    lines += [f" x{j} r{i} {value}" for (i, j), value in np.ndenumerate(matrix)]
    return "\n".join([*lines, "ENDATA\n"])


@pytest.mark.usefixtures("table_share")
def test_an_lp_file_may_have_more_terms_and_bounds(read):
    matrix = numbered(5, MOST - 5)
    bounds = "".join(f"x{k % 35} <= {k}\n" for k in range(70))
    with pytest.warns(match=r"relaxed to continuous ones \(2\)"):
        named = read(lp_text(matrix, f"bounds\n{bounds}general\n{'x3 ' * 50}\nbinary\nx34\n"))
    assert np.array_equal(dense(named.model), matrix)
    assert named.model.columns.upper.read().tolist() == [*range(35, 69), 1]
    assert [named.column_names[j] for j in range(35)] == [f"x{j}" for j in range(35)]


def test_terms_may_follow_bounds(read):
    text = (
        "min\n x\nst\n x >= 1\nbounds\n x <= 4\n x >= 2\nlazy constraints\n 3 y + 5 x >= 1\nend\n"
    )
    model = read(text).model
    assert dense(model).tolist() == [[1, 0], [5, 3]]
    assert (model.columns.lower[0], model.columns.upper[0]) == (2, 4)


@pytest.mark.parametrize("shape", [(6, 15), (1, MOST - 1)])
def test_an_mps_file_may_have_more_runs(read, shape):
    matrix = numbered(*shape)
    assert np.array_equal(dense(read(mps_by_row(matrix)).model), matrix)


@pytest.mark.usefixtures("table_share")
@pytest.mark.parametrize(
    ("shape", "what"),
    [((MOST + 1, 1), "rows"), ((1, MOST + 1), "columns"), ((2, MOST - 1), "rows and columns")],
)
def test_an_lp_file_beyond_the_limit(read, shape, what):
    with pytest.raises(InputError, match=rf"line \d+: the model has more than {MOST} {what},"):
        read(lp_text(numbered(*shape)))


@pytest.mark.parametrize("shape", [(MOST + 5, 1), (1, MOST), (2, MOST - 1)])
def test_an_mps_file_beyond_the_limit(read, shape):
    with pytest.raises(InputError, match=rf"line \d+: .* more than {MOST} rows and columns"):
        read(mps_by_row(numbered(*shape)))


def test_too_many_free_rows(read):
    with pytest.raises(InputError, match=f"more than {MOST} N rows"):
        read(mps_by_row(numbered(1, 1), free_rows=MOST + 1))
