import pytest

import ooclp
from support import INF, TINY_LP, assert_is_tiny, dense, limits

MARK = "\\ Model m\n\\ LP format - for model browsing.\n"
NAMES = """a-b a+b x[a,b-c] a<=b <a =a a*b *a a^2 a/b / -a +a 1a 2d5 1.2.3 .a (a) [a] a] a;
a\\b a->b e1 inf Infinity nan free end End st bounds gen bin min scenario é t:30"""


@pytest.mark.parametrize("name", NAMES.split())
@pytest.mark.parametrize("bound", ["{} <= 9", "-infinity <= {} <= 9", "{} free"])
def test_names_end_only_at_blanks(read, name, bound):
    with pytest.warns(ooclp.OoclpWarning, match="relaxed") as caught:
        named = read(
            f"{MARK}Minimize\n  {name}\n   + 3 y\nSubject To\n {name}: 2 {name} - y >= -7\n"
            f" other:\n   {name} = 1e-07\nBounds\n {bound.format(name)}\nGenerals\n {name}\nEnd\n"
        )
    assert len(caught) == 1
    assert (named.column_names[0], named.row_names[0]) == (name, name)
    assert dense(named.model).tolist() == [[2, -1], [1, 0]]
    assert list(named.model.cost.read()) == [1, 3]
    assert limits(named.model.rows) == [(-7, INF), (1e-7, 1e-7)]
    expected = (0 if bound == "{} <= 9" else -INF, INF if "free" in bound else 9)
    assert limits(named.model.columns) == [expected, (0, INF)]


@pytest.mark.parametrize(
    "text",
    [
        TINY_LP,
        TINY_LP.replace("need: x", "need:x").replace("cap:", "cap :"),
        TINY_LP.replace("\n ", "\n"),
        "  " + TINY_LP.replace("\n", "\n  "),
        TINY_LP.replace("x + y >= 7", "7 <= x + y <= inf \\ a comment"),
    ],
    ids=range(5),
)
def test_an_edited_file(read, text):
    assert_is_tiny(read(MARK + text))


def test_a_sum_typed_without_blanks_is_warned_of(read):
    with pytest.warns(ooclp.OoclpWarning, match=r"x\+2y is read as one name"):
        read(MARK + TINY_LP.replace("x + y", "x+2y"))


@pytest.mark.parametrize("row", ["2 12 + y", "x + 12", "12", "0 + 1"])
def test_a_column_named_like_a_number_is_refused(read, row):
    with pytest.raises(ooclp.InputError, match="write the model as MPS"):
        read(MARK + TINY_LP.replace("x + y", row))


@pytest.mark.parametrize("mark", [MARK, ""])
def test_empty_lazy_and_cutting_rows(read, mark):
    named = read(
        f"{mark}Maximize\n  x + 4 Constant\nSubject To\n void: <= 5\n nil: = 0\n low: >= -1\n"
        "Lazy Constraints\n a: x <= 3\nLazy Constraints 3\n b: x <= 2\nUser Cuts\n c: x >= 1\n"
        "Bounds\n Constant = 1\nEnd\n"
    )
    assert limits(named.model.rows) == [
        (-INF, 5),
        (0, 0),
        (-1, INF),
        (-INF, 3),
        (-INF, 2),
        (1, INF),
    ]
    assert dense(named.model)[:, 0].tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 y", "[ 2 y ^2 ] / 2", "quadratic"),
        ("x <= 4", "y = 1 -> x <= 4", "indicator"),
        ("End", "PWLObj\n x: (0, 0) (1, 1)\nEnd", "piecewise-linear"),
        ("End", "General Constraints\n g: x = ABS ( y )\nEnd", "general constraints"),
        ("End", "Generals\n x\nScenario dry\nEnd", "several scenarios"),
    ],
)
def test_what_is_no_linear_program(read, old, new, message):
    with pytest.raises(ooclp.InputError, match=message):
        read(MARK + TINY_LP.replace(old, new))


@pytest.mark.parametrize("row", ["x-y + y", "x + x+y", "y-2 + x", "\n+1 y\n+1 x-y\n"])
def test_without_the_mark_a_glued_sign_among_spaced_ones_is_warned_of(read, row):
    with pytest.warns(ooclp.OoclpWarning, match=r"in line \d is read as a sum"):
        named = read(f"min\n x\nst\n need: {row} >= 1\nend")
    assert len(named.column_names) == 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "row", ["1e-7 x + 2E+3 y", "x+y-z", "-x+2 y-z", "x+y\n +z-w", "x[1,-2] + y(a-b)", "+1 x -2 y"]
)
def test_other_signs_are_not(read, row):
    assert read(f"min\n 0\nst\n need: {row} >= -1\nend").model.row_count == 1
