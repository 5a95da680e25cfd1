"""A paged factor is stored in single precision for as long as the directions allow."""

import math

import numpy as np
import pytest

import ooclp
from networks import grid_model
from ooclp.barrier.correction import Correction
from ooclp.barrier.method import POLISHED, Barrier
from ooclp.barrier.point import Point
from ooclp.factor.symmetric.normal import NormalEquations
from support import assert_right, effort

PROBLEM = grid_model(5, 12)
PAGED = {"method": "barrier", "cache_size": "256KB", "threads": 1}


@pytest.fixture
def singles(monkeypatch):
    """For each factorization of the iterations, whether it was stored in single precision."""
    seen, predict = [], Correction.predict

    def spy(correction, share, smallest_pivot, in_single):
        seen.append(in_single)
        predict(correction, share, smallest_pivot, in_single)

    monkeypatch.setattr(Correction, "predict", spy)
    return seen


def test_single_precision_saves_traffic_and_keeps_the_pace(monkeypatch, singles):
    rounded = ooclp.solve(PROBLEM, **PAGED)
    assert_right(PROBLEM, rounded)
    assert rounded.methods == ["barrier"] and np.mean(singles) > 0.6 and not singles[-1]
    monkeypatch.setattr("ooclp.barrier.accuracy.LEAST_SINGLE_ERROR", math.inf)
    exact = ooclp.solve(PROBLEM, **PAGED)
    assert rounded.iterations <= exact.iterations + 1
    assert rounded.bytes_read / rounded.iterations < 0.95 * exact.bytes_read / exact.iterations


def test_a_factor_in_memory_is_not_rounded(singles):
    ooclp.solve(PROBLEM, method="barrier")
    assert singles and not any(singles)


def test_a_factor_beyond_the_range_of_singles_is_computed_again(monkeypatch, singles):
    backward = NormalEquations.backward

    def overflowing(equations, *arguments):
        values = equations.system.values
        if values.is_single:
            values.singles.write(0, np.float32([np.inf]).view(np.int32))
        backward(equations, *arguments)

    monkeypatch.setattr(NormalEquations, "backward", overflowing)
    result = ooclp.solve(PROBLEM, **PAGED)
    assert_right(PROBLEM, result)
    assert result.methods == ["barrier"] and singles[0] and not any(singles[1:])


def test_a_paged_point_is_polished_for_crossover(monkeypatch, singles):
    errors, polish = [], Barrier.polish
    monkeypatch.setattr(Barrier, "polish", lambda self: (polish(self), errors.append(self.error)))
    ooclp.solve(PROBLEM, crossover=True, **PAGED)
    assert any(singles) and errors[0] <= POLISHED


def test_a_paged_point_is_copied_less_often_and_never_into_the_cache(monkeypatch):
    copies, copy = [], Point.copy
    monkeypatch.setattr(
        Point, "copy", lambda self, other: (copy(self, other), copies.append(self.y.is_paged))
    )
    problem = grid_model(effort(3, 5), 100)
    ooclp.solve(problem, method="barrier")
    in_core = len(copies)
    copies.clear()
    assert_right(problem, ooclp.solve(problem, **PAGED | {"cache_size": "64KB"}))
    assert 0 < len(copies) < in_core and all(copies)
