import gzip

import numpy as np
import pytest

import ooclp
from support import INF, TINY_LP, assert_is_tiny, limits


def with_section(text):
    return TINY_LP.replace("End", f"{text}\nEnd")


SPELLINGS = [
    gzip.compress(TINY_LP.encode()),
    TINY_LP.encode("utf-8-sig"),
    TINY_LP.encode("utf-16"),
    TINY_LP.replace("\n", "\r\n"),
    TINY_LP.replace(" ", "\t"),
    TINY_LP.upper(),
    TINY_LP.rstrip(),
    "\\ a comment\n\n" + TINY_LP.replace("\n", " \\ end\n\n"),
    "min: 2x+3y\nst\nneed:x+y>=7\ncap:x<=4\nend",
    "MIN 2 * x + 3 * y\ns.t.\n x + y => 7\n x =< 4\nEND",
    "minimize\nobj:\n+2 x\n+3 y\nsuch that\nneed:\n+1 x\n+1 y\n> 7\ncap :\n+1 x\n< 4\nend",
    TINY_LP.replace("2 x + 3 y", "x - -3e0 y + .1e1 x"),
    TINY_LP.replace("x + y >= 7", "x + 1 + y - 3 >= 5"),
    TINY_LP.replace("x + y >= 7", "7 <= x + y").replace("x <= 4", "4 >= x + 0 y"),
    TINY_LP.replace("x + y >= 7", "7 <= x + y <= +inf"),
    TINY_LP.replace("7\n", "7"),
    TINY_LP.replace("2 x", "2 x" + " + 0 x" * 40_000),
    with_section("Bounds\nGenerals\nBinaries\nSemi-Continuous\nSOS"),
]


@pytest.mark.parametrize("content", SPELLINGS, ids=range(len(SPELLINGS)))
def test_spellings_of_one_model(read, content):
    assert_is_tiny(read(content))


@pytest.mark.parametrize(
    "name", ["énergie", "x[1,a]", "x[1,-2]", "x(2)", "e1", "st", "bin", "max", "free", "end"]
)
def test_names(read, name):
    named = read(with_section("Bounds\n x <= 9").replace("x", name))
    assert_is_tiny(named)
    assert (named.column_names[0], named.model.columns.upper[0]) == (name, 9)


def test_sense_constant_ranges_and_default_names(read):
    named = read("maximize\n 10 + x - 2.5\nst\n 3 <= x + 1 <= 8\n -x = -2\n 9 >= x >= 1\nend")
    assert (named.model.maximize, named.model.offset) == (True, 7.5)
    assert limits(named.model.rows) == [(2, 7), (-2, -2), (1, 9)]
    assert [named.row_names[k] for k in range(3)] == ["R1", "R2", "R3"]


@pytest.mark.parametrize(
    ("lines", "x", "y"),
    [
        ("x <= 4", (0, 4), (0, INF)),
        ("x <= -2", (0, -2), (0, INF)),
        ("-1 <= x\n y >= -Infinity", (-1, INF), (-INF, INF)),
        ("1 <= x\n -2 <= y <= 3", (1, INF), (-2, 3)),
        ("5 >= x\n 1 <= y", (0, 5), (1, INF)),
        ("x = 2.5\n y Free", (2.5, 2.5), (-INF, INF)),
        ("x >= 1\n x <= 1e30", (1, INF), (0, INF)),
    ],
)
def test_bounds(read, lines, x, y):
    assert limits(read(with_section(f"Bounds\n {lines}")).model.columns) == [x, y]


def test_integers_are_relaxed_with_a_warning(read):
    with pytest.warns(ooclp.OoclpWarning, match=r"relaxed.*\(2\)"):
        named = read(with_section("General\n x\nBinary\n y"))
    assert limits(named.model.columns) == [(0, INF), (0, 1)]


def test_a_binary_column_keeps_tighter_bounds(read):
    with pytest.warns(ooclp.OoclpWarning, match="relaxed"):
        named = read(with_section("Bounds\n x = 0\n y free\nBinary\n x y"))
    assert limits(named.model.columns) == [(0, 0), (0, 1)]


def test_a_repeated_label_is_warned_of(read):
    with pytest.warns(ooclp.OoclpWarning, match="name of an earlier row"):
        assert_is_tiny(read(TINY_LP.replace("cap", "need")))


def test_a_column_only_in_bounds_is_warned_of(read):
    with pytest.warns(ooclp.OoclpWarning, match="no row"):
        assert read(with_section("Bounds\n z <= 1")).column_names[2] == "z"


ERRORS = [
    ("x + y >=", "x + [ x * y ] >=", "line 4: a quadratic"),
    ("3 y", "3 y ^ 2", "line 2: a quadratic"),
    ("x <= 4", "y = 1 -> x <= 4", "line 5: an indicator"),
    ("End", "SOS\n s1: S1:: x:1 y:2\nEnd", "line 7: SOS"),
    ("End", "Semi-continuous\n x\nEnd", "line 7: semi-continuous"),
    ("2 x", "nan x", "line 2: NaN"),
    ("2 x", "inf x", "line 2: a coefficient is infinite"),
    ("2 x", "2,5 x", "line 2: 2,5 is not a number"),
    ("x + y", "x y", "line 4: a sign or a relation is missing before y"),
    ("x <= 4", "x <= y", "right side must be one number"),
    ("x <= 4", "x <= 2 y", "right side"),
    ("x <= 4", "x <= 2 + y", "right side"),
    ("x <= 4", "1 <= x >= 4", "point the same way"),
    ("x + y >= 7", "x + y", "line 5: .* not complete"),
    ("Subject To\n", "", "SUBJECT TO missing"),
    ("End", "Bounds\n 2 x <= 4\nEnd", "line 7"),
    ("End", "", "without END"),
    ("x + y", "2 (x + y)", "line 4: .x is no name"),
    ("3 y", "3 y;", "line 2: y; is no name"),
    ("2 x", "x" * 5000, "a name is longer"),
]


@pytest.mark.parametrize(("old", "new", "message"), ERRORS, ids=range(len(ERRORS)))
def test_errors_name_file_line_and_cause(read, old, new, message):
    with pytest.raises(ooclp.InputError, match=rf"model\.txt, .*{message}"):
        read(TINY_LP.replace(old, new))


def test_many_names_beyond_the_cache(read):
    order = np.random.default_rng(0).permutation(3000)
    objective = " ".join(f"+ {k} x{k}" for k in order)
    rows = "".join(f" x{k} >= {k}\n" for k in range(3000))
    model = read(f"min\n {objective}\nst\n{rows}end").model
    assert np.array_equal(model.cost.read(), order)
    assert np.array_equal(model.matrix.index.read(), order)
