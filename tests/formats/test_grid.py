"""The generated grid, as HiGHS reads and solves it, is the power system that it claims to be."""

import gzip
import subprocess
import sys
from random import Random

import numpy as np
import pytest

import ooclp
from ooclp.cli.main import main
from ooclp.formats.grid import cyclic
from ooclp.formats.grid.network import Network
from support import assert_right, highs_problem, quiet_highs


@pytest.fixture
def generate(tmp_path):
    def generate(buses, periods, *flags, name="grid.mps"):
        words = ["--buses", buses, "--periods", periods, *flags, tmp_path / name]
        assert main(["generate", "grid", *map(str, words)]) == 0
        return tmp_path / name

    return generate


@pytest.fixture(autouse=True)
def keep_signal_handlers(monkeypatch):
    monkeypatch.setattr("ooclp.cli.signals.catch", lambda: None)


class Optimum:
    """HiGHS's, with the values of the rows or columns whose names start alike."""

    def __init__(self, path):
        highs = quiet_highs()
        highs.setOptionValue("presolve", "on")
        highs.readModel(str(path))
        highs.run()
        assert highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
        self.lp, self.solution = highs.getLp(), highs.getSolution()

    def values(self, prefix):
        return np.array(self.solution.col_value)[np.char.startswith(self.lp.col_names_, prefix)]

    def duals(self, prefix):
        return np.array(self.solution.row_dual)[np.char.startswith(self.lp.row_names_, prefix)]

    def sides(self, prefix):
        return np.array(self.lp.row_upper_)[np.char.startswith(self.lp.row_names_, prefix)]


@pytest.mark.parametrize("flags", [(), ("--expansion",)])
@pytest.mark.parametrize(("buses", "periods"), [(4, 2), (5, 25), (11, 12)])
def test_it_has_an_optimum_and_the_sizes_that_it_prints(generate, capsys, buses, periods, flags):
    path = generate(buses, periods, "--seed", buses, *flags)
    problem = highs_problem(path)
    assert repr(problem) == f"<Problem: {capsys.readouterr().err.strip()}>"
    with ooclp.solve(path) as result:
        assert result.status == "optimal"
        assert_right(problem, result)


@pytest.mark.parametrize("buses", [4, 7, 73, 200])
def test_the_cycles_are_a_basis_of_all_cycles(buses):
    network = Network(buses, Random(buses))
    incidence = np.zeros((buses, len(network.lines)))
    for k, line in enumerate(network.lines):
        incidence[[line.start, line.end], k] = -1, 1
    cycles = np.zeros((len(network.cycles), len(network.lines)))
    for row, cycle in zip(cycles, network.cycles, strict=True):
        row[list(cycle)] = list(cycle.values())
    assert np.linalg.matrix_rank(incidence) == buses - 1
    assert np.linalg.matrix_rank(cycles) == len(cycles) == len(network.lines) - buses + 1 > 0
    assert not (incidence @ cycles.T).any()


def test_flows_follow_from_voltage_angles(generate):
    lines = Network(30, Random(0)).lines
    flows = Optimum(generate(30, 2)).values("flow")[: len(lines)]
    incidence = (
        np.eye(30)[[line.start for line in lines]] - np.eye(30)[[line.end for line in lines]]
    )
    drops = flows * [line.reactance for line in lines]
    angles = np.linalg.lstsq(incidence, drops)[0]
    assert abs(drops).max() > 1000 and np.allclose(incidence @ angles, drops, atol=1e-4)


def test_congestion_curtailment_ramps_and_storage_matter(generate):
    optimum = Optimum(generate(24, 72, "--seed", 1))
    for limit in ("min_flow", "cycle", "up", "down", "max_level", "max_release"):
        assert (abs(optimum.duals(limit)) > 0.01).any(), limit
    assert optimum.values("wind").sum() < 0.99 * optimum.sides("max_wind").sum()
    assert optimum.values("shed").sum() < 0.001 * optimum.sides("bus").sum()


def test_storage_is_cyclic(generate):
    optimum = Optimum(generate(24, 24))
    level, charge, discharge = (optimum.values(name) for name in ("level0_", "in0_", "out0_"))
    assert level.max() > 10
    assert np.allclose(level - np.roll(level, 1), 0.93 * charge - discharge / 0.93, atol=1e-5)
    used = optimum.values("release").sum() + optimum.values("spill").sum()
    assert used == pytest.approx(optimum.sides("reservoir").sum())


def test_expansion_builds_its_way_under_the_emission_cap(generate):
    optimum = Optimum(generate(8, 48, "--expansion"))
    assert optimum.duals("emissions") < -1
    assert optimum.values("size_wind").sum() + optimum.values("size_sun").sum() > 100
    assert optimum.values("shed").sum() == pytest.approx(0, abs=1e-6)


def test_the_text_depends_on_the_seed_alone(generate, monkeypatch):
    first, other = (generate(6, 50, "--expansion", "--seed", seed).read_bytes() for seed in (1, 2))
    monkeypatch.setattr(cyclic, "PERIODS_PER_CHUNK", 7)
    again = generate(6, 50, "--expansion", "--seed", 1, name="grid.mps.gz").read_bytes()
    assert gzip.decompress(again) == first != other


PEAKS = """
import tracemalloc
from ooclp.formats.grid import cyclic
from ooclp.formats.grid.equations import grid_model
cyclic.PERIODS_PER_CHUNK = 40
for periods in (40, 400, 4000):
    tracemalloc.start()
    for _ in grid_model(4, periods, 0, expansion=False).mps():
        pass
    print(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
"""


def test_memory_does_not_grow_with_the_horizon():
    """In a process of its own, as tracemalloc counts all threads. The first run fills caches."""
    output = subprocess.check_output([sys.executable, "-c", PEAKS])
    _, short, long = map(int, output.split())
    assert long < short + 10_000


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("grid --periods 5", "a grid needs --buses"),
        ("grid --buses 3 --periods 5", "--buses must be from 4 to 10000, not 3"),
        ("grid --buses 10001 --periods 5", "--buses must be from 4 to 10000, not 10001"),
        ("grid --buses 9 --periods 1", "--periods of a grid must be from 2"),
        (f"grid --buses 9 --expansion --periods {10**400}", "--periods of a grid must be from 2"),
        ("grid --buses 73 --periods 2000000", "more than 2147483646 rows and columns"),
        ("inventory --periods 5 --buses 0", "are for grid, not for inventory"),
        ("inventory --periods 5 --expansion", "are for grid, not for inventory"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_arguments(tmp_path, capsys, words, message):
    assert main(["generate", *words.split(), str(tmp_path / "grid.mps")]) == 2
    assert message in capsys.readouterr().err and not any(tmp_path.iterdir())
