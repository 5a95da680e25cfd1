from argparse import Namespace

import pytest

import ooclp
from ooclp.cli.convert import convert_command
from support import TINY_LP, TINY_MPS, assert_is_tiny, effort, limits

GUROBI_LP = "\\ LP format - for model browsing.\n" + TINY_LP
MODELS = pytest.mark.parametrize("text", [TINY_LP, GUROBI_LP, TINY_MPS], ids=["lp", "grb", "mps"])
SPACES = ["\xa0".encode(), b"\xa0", "\u202f".encode(), "\u2009".encode(), "\u3000".encode()]
MINUSES = ["\u2212".encode(), "\u2013".encode(), "\u2011".encode(), b"\x96"]


def assert_is_plain_tiny(named):
    assert_is_tiny(named)
    assert list(named.column_names.batches()) == [[b"x", b"y"]]
    assert list(named.row_names.batches()) == [[b"need", b"cap"]]


@MODELS
@pytest.mark.filterwarnings("ignore:.*read as ASCII")
@pytest.mark.parametrize("space", SPACES)
def test_a_unicode_space_in_place_of_any_blank_or_of_all(read, text, space):
    data = text.encode()
    assert_is_plain_tiny(read(data.replace(b" ", space)))
    assert_is_plain_tiny(read(data.replace(b"\n", space + b"\n")))
    blanks = [k for k, byte in enumerate(data) if byte == ord(" ")]
    stride = effort(len(SPACES), 1)  # each blank gets at least one of the spaces
    for k in blanks[SPACES.index(space) % stride :: stride]:
        assert_is_plain_tiny(read(data[:k] + space + data[k + 1 :]))


@MODELS
@pytest.mark.parametrize("mark", "\u200b\ufeff\u2060\xad")
def test_what_cannot_be_seen_is_dropped(read, text, mark):
    with pytest.warns(ooclp.OoclpWarning, match="read as ASCII"):
        named = read(text.replace(" x", f" x{mark}", 1).replace("need", f"ne{mark}ed", 1))
    assert_is_plain_tiny(named)


@MODELS
@pytest.mark.parametrize("minus", MINUSES)
def test_a_minus_in_a_number(read, text, minus):
    with pytest.warns(ooclp.OoclpWarning, match="read as ASCII"):
        named = read(text.encode().replace(b" 7", b" %s70e%s1" % (minus, minus)))
    assert limits(named.model.rows)[0][0] == -7


@pytest.mark.parametrize("text", [TINY_LP, GUROBI_LP], ids=["lp", "grb"])
@pytest.mark.parametrize("minus", MINUSES)
def test_operators(read, text, minus):
    data = text.replace("<=", "\u2264").replace("x + y >= 7", "~x ~ y \u2264 ~7").encode()
    with pytest.warns(ooclp.OoclpWarning, match="read as ASCII"):
        named = read(data.replace(b"~", minus))
    assert list(named.model.matrix.value.read()) == [-1, 1, -1]
    assert [upper for _, upper in limits(named.model.rows)] == [-7, 4]


@MODELS
def test_a_dash_within_a_name_stays_with_a_warning(read, text):
    with pytest.warns(ooclp.OoclpWarning, match=r"part of a name, as in A<U\+2013>B"):
        named = read(text.replace(" y", " A\u2013B"))
    assert_is_tiny(named)
    assert named.column_names[1] == "A\u2013B"


@pytest.mark.parametrize(
    "text",
    [
        GUROBI_LP.replace("End", "Bounds\n y >= 0\nEnd"),
        TINY_MPS.replace("ENDATA", "BOUNDS\n PL b y\nENDATA"),
    ],
    ids=["grb", "mps"],
)
def test_a_no_break_space_that_a_solver_wrote_within_a_name(read, text):
    with pytest.warns(ooclp.OoclpWarning, match="part of a name"):
        named = read(text.replace(" y", " unit\xa01").replace("cap", "my\xa0cap"))
    assert_is_tiny(named)
    assert (named.column_names[1], named.row_names[1]) == ("unit\xa01", "my\xa0cap")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x + y", "x\u2013y", "may be a name or a difference"),
        ("2 x", "2\xd7x", "line 2: .* is not a number"),
        ("End", "Bounds\n x <= 1\u202f500\n -1 <= y\nEnd", "a bound must be one number"),
    ],
)
def test_what_may_mean_two_things_is_refused(read, old, new, message):
    with pytest.raises(ooclp.InputError, match=message):
        read(TINY_LP.replace(old, new))


@MODELS
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name",
    [
        "voilà".encode(),
        "Århus".encode(),
        "需要".encode(),
        "été".encode("latin-1"),
        "あめ".encode("shift_jis"),
        "масса".encode("cp866"),
    ],
)
def test_letters_stay(read, text, name):
    named = read(text.encode().replace(b" y", b" " + name))
    assert_is_tiny(named)
    assert named.column_names.encoded(1) == name


@pytest.mark.filterwarnings("error")
def test_comments_may_hold_anything(read):
    assert_is_tiny(read(TINY_LP.replace("\n", " \\ 1\xa0km \u2013 ok\n")))
    assert_is_tiny(read("* a\u2013b\n" + TINY_MPS.replace("x cap 1", "x cap 1 $ a\u2013b")))


@pytest.mark.parametrize("ending", [".lp", ".mps"])
def test_our_writers_leave_none_in_a_name(tmp_path, read, ending):
    names = ["a\xa0b", "c\u2212d", "e\u2014", "f\u22645", "à"]
    columns = "".join(f" {name} cost {k + 1}\n" for k, name in enumerate(names))
    (tmp_path / "in.mps").write_bytes(f"ROWS\n N cost\nCOLUMNS\n{columns}ENDATA\n".encode())
    out = tmp_path / f"out{ending}"
    convert_command(Namespace(model=tmp_path / "in.mps", out=out))
    named = read(out.read_bytes())
    assert [named.column_names[k] for k in range(5)] == ["a_b", "c_d", "e_", "f_5", "à"]
    assert list(named.model.cost.read()) == [1, 2, 3, 4, 5]
