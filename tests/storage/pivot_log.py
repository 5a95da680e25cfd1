"""Solve small models, and print a line for each that tells every pivot and the answer's bits.

pivot_log.py FOLDER
"""

import sys
import zlib
from itertools import pairwise
from pathlib import Path

import numpy as np

import ooclp
from ooclp.control.monitor import Monitor
from ooclp.control.options import FACTORS, PRICINGS
from ooclp.model.solution import Solution
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from support import expansion_model, make_workspace, random_problem, random_staircase, stored


def pivots(problem, simplex_options, start):
    """The variables that enter the basis, in order."""
    with make_workspace() as workspace, workspace.store() as store:
        model, solution, monitor = stored(problem, store).model, Solution(store, store), Monitor()
        simplex, bases = Simplex(model, simplex_options, monitor, store, store), []
        monitor.iterations_per_heartbeat = 1
        monitor.heartbeat = lambda: bases.append(set(simplex.state.basic.read().tolist()))
        solution.reset(model)
        simplex.read_basis(solution)
        simplex.solve(start)
        monitor.heartbeat()
    assert len(bases) > 5
    return [sorted(after - before) for before, after in pairwise(bases)]


def answer(model, **options):
    with ooclp.solve(model, **options) as result:
        vectors = (result.x, result.duals, result.primal_ray, result.dual_ray)
        bits = np.concatenate([each[:] for each in vectors if each is not None]).tobytes()
        return result.status, result.methods, result.iterations, zlib.crc32(bits)


def main(folder):
    staircase = random_staircase(2, periods=6)
    for factor in FACTORS[1:]:
        print(factor, pivots(staircase, SimplexOptions(factor), "dual"))
    for pricing in PRICINGS:
        print(pricing, pivots(staircase, SimplexOptions("lu", pricing), "primal"))
    for seed in range(7):
        print(seed, answer(random_problem(seed, size=14)))
    print("forward", answer(random_staircase(4, periods=9), window=4, lookahead=1, threads=1))
    for name in ("model.mps", "model.lp"):
        print(name, answer(folder / name, cache_size="48KB", workdir=folder / "work"))
    with ooclp.solve(folder / "model.lp") as result:
        result.write_solution(folder / "model.sol")
    print("written", zlib.crc32((folder / "model.sol").read_bytes()))
    with ooclp.solve(expansion_model(5), method="barrier", crossover=True) as result:
        # Its dense loops add up in another order when they are compiled.
        print(result.methods, result.barrier_iterations, f"{result.objective:.9g}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
