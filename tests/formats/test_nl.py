import struct

import numpy as np
import pytest

import ooclp
from ooclp.formats.reading import read_model
from ooclp.model.named import NamedModel
from support import INF, dense, limits

HEADER = """3 1 1 0\t# problem sample
 3 4 1 1 1\t# vars, constraints, objectives, ranges, eqns
 0 1
 0 0
 0 0 0
 0 0 1 1
 0 0 0 0 0
 7 2
 0 0
 0 0 0 0 0
"""
# A line is its letter, then its fields. The rows come out of order, and one coefficient is zero.
LINES = [
    ("S", 0, 1, b"sstatus"),
    ("", 2, 1),
    ("S", 5, 1, b"scale"),
    ("", 0, 2.5),
    ("C", 0),
    ("n", 0.0),
    ("C", 1),
    ("l", 2),
    ("C", 2),
    ("s", np.int16(-3)),
    ("O", 0, 1),
    ("n", 1.5),
    ("d", 1),
    ("", 0, 1.0),
    ("x", 1),
    ("", 1, 0.5),
    ("r",),
    ("0", -1.0, 8.0),
    ("1", 9.0),
    ("4", 1.0),
    ("3",),
    ("b",),
    ("2", 0.0),
    ("0", -2.0, 1e30),
    ("4", 0.25),
    ("k", 2),
    ("", 3),
    ("", 5),
    ("J", 2, 2),
    ("", 0, 1.0),
    ("", 2, -4.0),
    ("J", 0, 3),
    ("", 0, 1.0),
    ("", 1, 0.1),
    ("", 2, 0.0),
    ("J", 1, 2),
    ("", 0, -1.0),
    ("", 1, 1.0),
    ("G", 0, 2),
    ("", 0, 3.0),
    ("", 1, 1.0),
]


def text(lines=LINES, header=HEADER):
    def line(letter, *fields):
        words = " ".join(each.decode() if isinstance(each, bytes) else str(each) for each in fields)
        return f"{letter}{' ' if letter.isdigit() else ''}{words}\t# a comment\n"

    return ("g" + header + "".join(line(*each) for each in lines)).encode()


def binary(lines=LINES, header=HEADER):
    def field(value):
        if isinstance(value, bytes):
            return field(len(value)) + value
        return struct.pack({int: "<i", float: "<d", np.int16: "<h"}[type(value)], value)

    body = (letter.encode() + b"".join(map(field, fields)) for letter, *fields in lines)
    return b"b" + header.encode() + b"".join(body)


def replaced(old, *new):
    place = LINES.index(old)
    return [*LINES[:place], *new, *LINES[place + 1 :]]


@pytest.fixture
def read(tmp_path, workspace):
    def read(content):
        (tmp_path / "m.nl").write_bytes(content)
        named = NamedModel(workspace.store("problem"))
        with workspace.store() as scratch:
            read_model(tmp_path / "m.nl", named, scratch, lambda: None)
        return named

    return read


@pytest.mark.parametrize("chunk", [150, 157, 2**17])
@pytest.mark.parametrize("form", [text, binary, lambda: text().replace(b"\n", b"\r\n")])
def test_both_forms_give_the_model_wherever_the_pieces_break(read, form, chunk, monkeypatch):
    monkeypatch.setattr("ooclp.formats.text.CHUNK_BYTES", chunk + 20)
    named = read(form())
    model = named.model
    assert dense(model).tolist() == [[1, 0.1, 0], [-1, 1, 0], [1, 0, -4], [0, 0, 0]]
    assert limits(model.rows) == [(-1, 8), (-INF, 7), (4, 4), (-INF, INF)]
    assert limits(model.columns) == [(0, INF), (-2, INF), (0.25, 0.25)]
    assert (model.cost.read().tolist(), model.offset, model.maximize) == ([3, 1, 0], 1.5, True)
    assert (model.nonzeros, named.row_names[3], named.column_names[0]) == (6, "r3", "c0")


def test_names_come_from_the_files_beside_it(read, tmp_path):
    (tmp_path / "m.row").write_text("a\nb['New York']\nc\nd\nprofit\n")
    (tmp_path / "m.col").write_text("x\n")
    with pytest.warns(ooclp.OoclpWarning, match="m.col has too few names"):
        named = read(text())
    assert (len(named.row_names), named.row_names[1]) == (4, "b['New York']")
    assert [named.column_names[k] for k in range(3)] == ["c0", "c1", "c2"]


def test_integers_and_further_objectives_give_warnings(read):
    header = HEADER.replace(" 3 4 1", " 3 4 2").replace(" 0 0 0 0 0\n 7 2", " 1 1 0 0 0\n 7 3")
    with pytest.warns(ooclp.OoclpWarning) as caught:
        model = read(
            text([*LINES, ("O", 1, 0), ("n", 9.0), ("G", 1, 1), ("", 2, 5.0)], header)
        ).model
    assert (model.cost.read().tolist(), model.offset, model.maximize) == ([3, 1, 0], 1.5, True)
    assert "relaxed" in str(caught[0].message) and "first of the 2" in str(caught[1].message)


@pytest.mark.parametrize("form", [text, binary])
@pytest.mark.parametrize(
    "lines, cause",
    [
        (replaced(("n", 0.0), ("o", 16), ("v", 0)), "nonlinear terms"),
        (replaced(("3",), ("5", 1, 2)), "complementarity"),
        (replaced(("S", 0, 1, b"sstatus"), ("S", 0, 1, b"sosno")), "SOS"),
        ([("V", 3, 0, 0), *LINES], "defined variables"),
        ([("L", 0), *LINES], "logical constraints"),
        ([*LINES, ("Z", 0)], "no segment opens with 'Z'"),
        (replaced(("", 2, -4.0), ("", 3, -4.0)), "3 is beyond the header's count"),
        (replaced(("", 2, -4.0), ("", 0, -4.0)), "two terms of variable 0"),
        (replaced(("J", 1, 2), ("J", 2, 2)), "two J segments"),
        (replaced(("", 2, -4.0), ("", 2, np.nan)), "a number must come here"),
        (replaced(("", 2, -4.0), ("", 2, INF)), "coefficient is infinite"),
        (replaced(("2", 0.0), ("2", INF)), "infinite value"),
    ],
)
def test_faults_are_named(read, form, lines, cause):
    with pytest.raises(ooclp.InputError, match=cause):
        read(form(lines))


def test_a_fault_in_text_names_its_line(read):
    with pytest.raises(ooclp.InputError, match="line 29: the line holds more"):
        read(text(replaced(("1", 9.0), ("1", 9.0, 3.0))))


def test_the_header_is_checked_and_not_trusted(read):
    for old, new, cause in (
        (" 7 2", " 7", "line 8 of the header"),
        (" 0 0 1 1", " 0 0 2 1", "another kind of machine"),
        (" 3 4 1", " 2000000000 4 1", "a digit from 0 to 4"),
    ):
        with pytest.raises(ooclp.InputError, match=cause):
            read(binary(header=HEADER.replace(old, new)))


def test_a_file_that_is_cut_short_is_never_read(tmp_path):
    cuts = [text(LINES[:count]) for count in range(len(LINES))]
    cuts += [binary()[:length] for length in range(40, len(binary()), 5)]
    for content in cuts:
        (tmp_path / "m.nl").write_bytes(content)
        with pytest.raises(ooclp.InputError, match=r"m\.nl"):
            ooclp.solve(tmp_path / "m.nl")
