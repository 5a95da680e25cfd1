import bz2
import gzip
import lzma

import numpy as np
import pytest

import ooclp
from support import (
    INF,
    TINY_MPS,
    assert_is_tiny,
    dense,
    highs_holding,
    highs_problem,
    limits,
    random_problem,
)


def with_section(text):
    return TINY_MPS.replace("ENDATA", f"{text}\nENDATA")


@pytest.mark.parametrize("seed", range(8))
def test_reads_what_highs_writes(read, tmp_path, seed):
    path = tmp_path / "highs.mps"
    highs_holding(random_problem(seed, size=400)).writeModel(str(path))
    model, expected = read(path.read_bytes()).model, highs_problem(path)
    assert np.array_equal(dense(model), expected.matrix.toarray())
    assert np.array_equal(model.cost.read(), expected.cost)
    assert np.array_equal(limits(model.rows), np.c_[expected.row_lower, expected.row_upper])
    assert np.array_equal(
        limits(model.columns), np.c_[expected.column_lower, expected.column_upper]
    )
    assert (model.maximize, model.offset) == (expected.maximize, expected.offset)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TINY_MPS.encode()),
        bz2.compress(TINY_MPS.encode()),
        lzma.compress(TINY_MPS.encode()),
        TINY_MPS.encode("utf-8-sig"),
        TINY_MPS.encode("utf-16"),
        TINY_MPS.encode("utf-16-be"),
        TINY_MPS.replace("\n", "\r\n"),
        TINY_MPS.replace("\n", "\r"),
        TINY_MPS.replace("\n", "  \n\n* a comment\n"),
        TINY_MPS.replace("\n ", "\n"),
        TINY_MPS.replace(" ", "\t"),
        TINY_MPS.lower(),
        TINY_MPS.rstrip(),
        TINY_MPS.replace(" rhs ", " "),
        TINY_MPS.replace(" 7 ", " 0.7D+1 "),
        TINY_MPS.replace(" L cap", " L cap\n N note").replace("x cap 1", "x cap 1 note 5"),
        TINY_MPS.replace(" x cap 1\n", "").replace("RHS", " x cap 1\nRHS"),
        TINY_MPS + "anything at all\n",
    ],
    ids=range(18),
)
def test_spellings_of_one_model(read, content):
    assert_is_tiny(read(content))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_accented_names(read, encoding):
    assert read(TINY_MPS.replace("need", "énergie").encode(encoding)).row_names[0] == "énergie"


def test_fixed_format_names_may_hold_spaces(read):
    named = read(
        "NAME\nROWS\n N  COST\n G  ROW 1\nCOLUMNS\n"
        "    OIL 1     COST                 3   ROW 1                1\n"
        "RHS\n    RHS 1     ROW 1               10\n"
        "BOUNDS\n FR B         OIL 1\nENDATA\n"
    )
    assert (named.row_names[0], named.column_names[0]) == ("ROW 1", "OIL 1")
    assert limits(named.model.rows) + limits(named.model.columns) == [(10, INF), (-INF, INF)]


@pytest.mark.filterwarnings("ignore:.*integer columns")
@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("UP b x 4", (0, 4)),
        ("UP x 4", (0, 4)),
        ("LO b x -1", (-1, INF)),
        ("FX b x 2.5", (2.5, 2.5)),
        ("FR b x", (-INF, INF)),
        ("FR x", (-INF, INF)),
        ("MI b x\n UP b x -3", (-INF, -3)),
        ("UP b x -3\n LO b x -5", (-5, -3)),
        ("UP b x 1\n PL b x", (0, INF)),
        ("BV b x", (0, 1)),
        ("BV x 1", (0, 1)),
        ("FX b x 0\n BV b x", (0, 0)),
        ("LI b x 2\n UI b x 6", (2, 6)),
        ("LO b x -1e30\n UP b x Infinity", (-INF, INF)),
    ],
)
def test_bound_types(read, lines, expected):
    assert limits(read(with_section(f"BOUNDS\n {lines}")).model.columns)[0] == expected


@pytest.mark.parametrize(
    ("kind", "width", "expected"),
    [
        ("G", -2, (7, 9)),
        ("L", 2, (5, 7)),
        ("E", 2, (7, 9)),
        ("E", -2, (5, 7)),
        ("E", 1e30, (7, INF)),
    ],
)
def test_ranges(read, kind, width, expected):
    text = with_section(f"RANGES\n r need {width}").replace("G need", f"{kind} need")
    assert limits(read(text).model.rows)[0] == expected


@pytest.mark.parametrize("sense", ["OBJSENSE\n MAX", "OBJSENSE MAXIMIZE", "objsense\nmax"])
def test_objective_sense_and_constant(read, sense):
    model = read(with_section(" rhs cost 10").replace("ROWS", f"{sense}\nROWS")).model
    assert (model.maximize, model.offset) == (True, -10)


@pytest.mark.parametrize(
    ("text", "warning", "columns"),
    [
        (with_section("BOUNDS\n UP b x -2"), "negative upper", [(-INF, -2), (0, INF)]),
        (with_section("BOUNDS\n UP b x 1\n UP c y 1"), "second", [(0, 1), (0, INF)]),
        (
            with_section("BOUNDS\n UP b z 3\n LO b z 1"),
            "only in BOUNDS",
            [(0, INF), (0, INF), (1, 3)],
        ),
        ("*SENSE:Maximize\n" + TINY_MPS, "no effect", [(0, INF), (0, INF)]),
        (
            TINY_MPS.replace(" x cost", " m 'MARKER' 'INTORG'\n x cost").replace(
                " y cost", " m 'MARKER' 'INTEND'\n y cost"
            ),
            "relaxed",
            [(0, 1), (0, INF)],
        ),
    ],
    ids=range(5),
)
def test_doubtful_input_is_warned_of(read, text, warning, columns):
    with pytest.warns(ooclp.OoclpWarning, match=warning):
        assert limits(read(text).model.columns) == columns


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x cap 1", "x typo 1", "line 8: row typo is not declared"),
        ("x cap 1", "x need 1", "line 8: column x has two entries in row need"),
        ("RHS\n", " x need 1\nRHS\n", "column x has two entries in row need"),
        ("x cap 1", "x cap NaN", "line 8: NaN is not a number"),
        ("x cap 1", "x cap 1,5", "line 8: 1,5 is not a number"),
        ("x cap 1", "x cap inf", "line 8: the coefficient inf is infinite"),
        ("x cap 1", "x cap", "line 8: .* cannot have 2 fields"),
        ("L cap", "Q cap", "line 5: Q is not a row type"),
        ("L cap", "L need", "declares need twice"),
        ("L cap", "L cost", "declares cost twice"),
        ("need 7", "need 1e30", "row need must reach an infinite value"),
        ("ENDATA", "", "without ENDATA"),
        ("ENDATA", "BOUNDS\n XX b x 1", "line 13: XX is not a bound type"),
        ("ENDATA", "BOUNDS\n SC b x 1", "semi-continuous"),
        ("ENDATA", "QUADOBJ", "quadratic"),
        ("ENDATA", "ROWS", "ROWS cannot come after RHS"),
        ("NAME tiny", "shopping list", "line 1: SHOPPING is not a section"),
        ("x cap 1", "x" * 5000 + " cap 1", "line 8: a name is longer"),
        ("x cap 1", "x " * 200_000, "line 8: the line is longer"),
        ("x cap 1", "x $typo 1", r"line 8: row \$typo is not declared"),
        ("x cap 1", "$z typo 1", "line 8: row typo is not declared"),
        ("ROWS", "OBJNAME profit\nROWS", "OBJNAME names profit, which is no N row"),
        ("ROWS", "OBJNAME\n need\nROWS", "OBJNAME names need, which is no N row"),
        ("ROWS", "OBJNAME\nROWS", "line 3: OBJNAME names no row"),
        ("RHS\n", "LAZYCONS\nRHS\n", "between ROWS and COLUMNS"),
    ],
    ids=range(25),
)
def test_errors_name_file_line_and_cause(read, old, new, message):
    with pytest.raises(ooclp.InputError, match=rf"model\.txt, .*{message}"):
        read(TINY_MPS.replace(old, new))


def test_a_cut_gzip_file(read):
    with pytest.raises(ooclp.InputError, match="compressed data is damaged or cut short"):
        read(gzip.compress(TINY_MPS.encode())[:-20])


def test_a_long_gzip_file_is_decompressed_on_a_thread(read, workspace, monkeypatch):
    monkeypatch.setattr("ooclp.formats.text.LONG_FILE", 0)
    content = gzip.compress(TINY_MPS.replace("RHS\n", "* filler\n" * 100_000 + "RHS\n").encode())
    with workspace.cache.overlapping():
        assert_is_tiny(read(content))
        with pytest.raises(ooclp.InputError, match="damaged or cut short"):
            read(content[:-200])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "comment", [" $ note", " $note", "\t$ cap 9", " $ a b c d e f g $ h", " $"]
)
def test_a_dollar_comment_may_end_or_be_any_line(read, comment):
    text = with_section("BOUNDS\n PL b x\n PL y\n LO b y 0")
    assert_is_tiny(read(text.replace("\n", f"{comment}\n")))
    assert_is_tiny(read(text.replace("\n", "\n$ so says the planner\n    $and so do I\n")))


def test_dollar_comments_in_fixed_format(read):
    named = read(
        "NAME\nROWS\n N  COST      $ in euros\n G  ROW 1     $ tons\nCOLUMNS\n"
        "    OIL 1     ROW 1                1   $ no cost\n"
        "    z         ROW 1                0   $ empty\n"
        "BOUNDS\n FR B         z $ a\nENDATA\n"
    )
    assert dense(named.model).tolist() == [[1, 0]]
    assert limits(named.model.columns) == [(0, INF), (-INF, INF)]


@pytest.mark.parametrize("comment", ["", " $ note"])
def test_names_may_hold_dollars(read, comment):
    text = with_section("BOUNDS\n PL b x").replace("need", "$need").replace(" x", " $x")
    named = read(text.replace("cap", "US$").replace("\n", f"{comment}\n"))
    assert_is_tiny(named)
    assert (named.row_names[0], named.column_names[0]) == ("$need", "$x")


@pytest.mark.parametrize("lines", ["OBJNAME cost", "OBJNAME\n cost", "objname $ a\n* b\ncost $ c"])
def test_objname_chooses_among_the_n_rows(read, lines):
    text = TINY_MPS.replace("ROWS", f"{lines}\nOBJSENSE\n MIN\nROWS\n N other")
    text = text.replace("x cap 1", "x cap 1 other 5").replace("ENDATA", " rhs other 1\nENDATA")
    named = read(text)
    assert_is_tiny(named)
    assert named.model.offset == 0


@pytest.mark.parametrize("heading", ["LAZYCONS", "LAZYCONS 2", "USERCUTS\nLAZYCONS", "USERCUTS"])
def test_lazy_constraints_and_cuts_are_rows(read, heading):
    assert_is_tiny(read(TINY_MPS.replace(" L cap", f"{heading}\n L cap")))
