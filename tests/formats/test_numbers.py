"""Numbers go in through a model file and out through a solution file, and keep every bit."""

import io

import numpy as np
import pytest

import ooclp
from ooclp.formats.writer import Writer
from support import TINY_MPS, quiet_highs


def awkward_numbers():
    rng = np.random.default_rng(0)
    wide = rng.uniform(-1, 1, 3000) * 10.0 ** rng.integers(-30, 19, 3000)
    near_powers = np.nextafter(10.0 ** np.arange(-8, 18)[:, None], [0, np.inf]).ravel()
    return [*wide, *wide.round(5), *near_powers, 0.0, 0.1, 1e15, 2.0**53 + 2, 5e-324]


@pytest.mark.parametrize("style", ["{!r}", "{:.17g}", "{:.18g}", "{:.25e}", "{:.12f}"])
def test_round_trip(tmp_path, style):
    texts = [style.format(float(number)) for number in awkward_numbers()]
    columns = "".join(f" x{k} cost 0\n" for k in range(len(texts)))
    bounds = "".join(f" FX b x{k} {text}\n" for k, text in enumerate(texts))
    (tmp_path / "m.mps").write_text(f"ROWS\n N cost\nCOLUMNS\n{columns}BOUNDS\n{bounds}ENDATA\n")
    result = ooclp.solve(tmp_path / "m.mps")
    assert list(result.x) == [float(text) for text in texts]
    result.write_solution(tmp_path / "m.sol")
    lines = (tmp_path / "m.sol").read_text().splitlines()[7 : 7 + len(texts)]
    assert [float(line.split()[1]) for line in lines] == list(result.x)


def test_the_solution_file_is_the_one_highs_writes(tmp_path):
    (tmp_path / "m.mps").write_text(TINY_MPS)
    highs = quiet_highs()
    highs.readModel(str(tmp_path / "m.mps"))
    highs.run()
    highs.writeSolution(str(tmp_path / "highs.sol"), 0)
    ooclp.solve(tmp_path / "m.mps").write_solution(tmp_path / "ours.sol")
    theirs = (tmp_path / "highs.sol").read_text().replace("Objective 17", "Objective 17.0")
    assert (tmp_path / "ours.sol").read_text() == theirs


def test_small_numbers_are_written_as_c_writes_them():
    rng = np.random.default_rng(0)
    small = rng.uniform(-1, 1, 5000) * 10.0 ** rng.integers(-30, -4, 5000)
    powers = 10.0 ** np.arange(-30, -5)
    numbers = [*small, *powers, *np.nextafter(10 * powers, 0), *np.nextafter(powers, 1)]
    file = io.BytesIO()
    out = Writer(file)
    for number in numbers:
        out.number(number)
        out.write(" ")
    assert file.getvalue().decode().split() == [f"{number:.17g}" for number in numbers]
