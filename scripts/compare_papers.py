"""Repeat the comparisons of four papers on Netlib models, and print them as Markdown tables.

    python scripts/compare_papers.py FOLDER [--plot growth.png]

FOLDER holds the models as NAME.mps.gz or NAME.mps. The plot needs matplotlib. All runs use the
primal method in core, as the papers do, through ooclp's internal interfaces.
"""

import argparse
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

from ooclp.control.monitor import Monitor
from ooclp.factor.lu.meter import Pass
from ooclp.factor.vector import SparseVector
from ooclp.formats.reading import read_model
from ooclp.model.model import Model
from ooclp.model.named import NamedModel
from ooclp.model.scaling import Scaling
from ooclp.model.solution import Solution, Verdict
from ooclp.simplex.engine import Simplex
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.budget import Budget
from ooclp_storage.cache import PageCache
from ooclp_storage.sizes import GB
from ooclp_storage.store import Store
from ooclp_storage.workspace import Workspace

FOURER = ["scagr25", "scrs8", "scsd8", "scfxm2", "sctap2", "pilot-we", "25fv47"]
HO = ["scagr7", "sc205", "sctap1", "scfxm1", "scorpion", "scsd8", "scagr25", "scrs8", "scfxm2"]
DOUBLE_BASIS = [
    "sc205", "scagr7", "scagr25", "scfxm1", "scfxm2", "scfxm3", "scrs8", "scsd1", "scsd6", "scsd8",
    "sctap1", "sctap2", "sctap3", "stair", "pilot-we", "25fv47",
]  # fmt: skip
SAUNDERS = {"shell": "1,046", "czprob": "1,510", "stair": "12,228", "25fv47": "over 21,000"}
RECORD_BYTES = 512
ITERATIONS_PER_TIMING = 7


@dataclass
class Trace:
    """One solve, sampled at every iteration."""

    inverse: list[int] = field(default_factory=list)  # entries of the factors and their updates
    basis: list[int] = field(default_factory=list)
    solve_seconds: list[float] = field(default_factory=list)  # of one FTRAN and one BTRAN
    counts: dict[str, int] = field(default_factory=dict)
    sweeps: dict[str, Any] = field(default_factory=dict)  # the meter's totals, by Pass

    @property
    def iterations(self) -> int:
        return len(self.inverse)


def trace(
    path: Path, simplex_options: SimplexOptions, metered: bool = False, timed: bool = False
) -> Trace:
    with Workspace(PageCache(Budget(GB), None, RECORD_BYTES)) as workspace:
        model = _scaled_model(path, workspace)
        store, result, monitor = workspace.store(), Trace(), Monitor()
        solution = Solution(store, store)
        solution.reset(model)
        simplex = Simplex(model, simplex_options, monitor, store, store)
        factor: Any = simplex.state.factor
        probe = _Probe(factor, model.row_count, store)

        def sample() -> None:
            result.inverse.append(factor.entries())
            result.basis.append(factor.basis.entries())
            if timed and result.iterations % ITERATIONS_PER_TIMING == 0:
                result.solve_seconds.append(probe.time(result.iterations))

        monitor.heartbeat, monitor.iterations_per_heartbeat = sample, 1
        if metered:
            factor.meter.switch_on()
        simplex.read_basis(solution)
        if simplex.solve("primal") != Verdict.OPTIMAL:
            raise SystemExit(f"{path} was not solved with {simplex_options}")
        result.counts = factor.statistics()
        if metered:
            totals = ("entries", "records", "nanoseconds")
            result.sweeps = {name: getattr(factor.meter, name).read() for name in totals}
        return result


class _Probe:
    """Times the solves of a column of A and of the costs, between two iterations."""

    def __init__(self, factor: Any, rows: int, store: Store) -> None:
        self.factor = factor
        self.column, self.costs = SparseVector(store), SparseVector(store)
        self.column.reset(rows)
        self.costs.reset(rows)

    def time(self, iteration: int) -> float:
        basis = self.factor.basis
        self.column.clear()
        basis.add_column(iteration % (basis.matrix.start.size - 1), 1.0, self.column)
        self.factor.load_costs(self.costs)
        start = time.perf_counter()
        self.factor.ftran(self.column, False)
        self.factor.btran(self.costs, False)
        return time.perf_counter() - start


def _scaled_model(path: Path, workspace: Workspace) -> Model:
    named, store = NamedModel(workspace.store()), workspace.store()
    read_model(path, named, workspace.store(), lambda: None)
    scaling, scaled = Scaling(store), Model(store)
    scaling.fit(named.model)
    scaling.apply(named.model, scaled)
    return scaled


def table(title: str, heads: list[str], rows: dict[str, list[Any]], mean: bool = True) -> None:
    def line(cells: Iterable[Any]) -> None:
        print("|", " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells), "|")

    print(f"\n### {title}\n")
    line(["Model", *heads])
    line(["---", *["---:"] * len(heads)])
    for name, cells in rows.items():
        line([name, *cells])
    if mean:
        columns = zip(*rows.values(), strict=True)
        line(["Mean", *(fmean(c) if isinstance(c[0], float) else "" for c in columns)])


def fourer(models: dict[str, Path]) -> None:
    """Work per iteration with staircase bump-and-spike, over that with the standard one."""
    rows = {}
    for name in FOURER:
        standard, staircase = (
            trace(models[name], SimplexOptions(factor, "period", 50), metered=True)
            for factor in ("spike", "staircase-spike")
        )
        ratios = [
            float(staircase.sweeps[total][sweep] / standard.sweeps[total][sweep])
            * (standard.iterations / staircase.iterations)
            for sweep in (Pass.BTRANL, Pass.FTRANL)
            for total in standard.sweeps
        ]
        rows[name] = [staircase.counts["periods"], *ratios]
    heads = [
        f"{sweep} {x}" for sweep in ("BTRANL", "FTRANL") for x in ("entries", "records", "time")
    ]
    table("Fourer", ["Periods", *heads], rows)


def ho(models: dict[str, Path]) -> None:
    """Ho's rule over Dantzig's, in product form, reinverting every 30 iterations."""
    rows = {}
    for name in HO:
        plain, sparse = (
            trace(models[name], SimplexOptions("product-form", rule, 30))
            for rule in ("dantzig", "sparse")
        )
        rows[name] = [
            fmean(sparse.basis) / fmean(plain.basis),
            fmean(sparse.inverse) / fmean(plain.inverse),
            sparse.iterations / plain.iterations,
        ]
    table("Ho", ["Basis", "Eta file", "Iterations"], rows)


def double_basis(models: dict[str, Path]) -> None:
    """Both double bases over the updated LU, all refactored every 51 iterations."""
    rows = {}
    for name in DOUBLE_BASIS:
        lu, factored, explicit = (
            trace(models[name], SimplexOptions(factor, "dantzig", 51), timed=True)
            for factor in ("lu", "double-basis", "double-basis-explicit")
        )
        largest_g = explicit.counts.pop("largest_g")
        exchanges = sum(explicit.counts.values())
        rows[name] = [
            fmean(factored.solve_seconds) / fmean(lu.solve_seconds),
            max(factored.inverse) / max(lu.inverse),
            max(explicit.inverse) / max(lu.inverse),
            largest_g,
            *(count / exchanges for count in explicit.counts.values()),
        ]
    heads = ["Solve time", "Storage, LU of G", "Storage, explicit", "Largest G"]
    table("Double basis", [*heads, "I", "II", "III", "IV"], rows)


def saunders(models: dict[str, Path]) -> None:
    rows = {}
    for name, reported in SAUNDERS.items():
        run = trace(models[name], SimplexOptions("cholesky", "dantzig"))
        triggers = sum(count for what, count in run.counts.items() if what.startswith("trigger"))
        sizes = (run.inverse[0], max(run.inverse), run.inverse[-1])
        rows[name] = [*(f"{size:,}" for size in sizes), reported, triggers]
    table("Saunders", ["First L", "Largest", "Last", "His last", "Reinversions"], rows, mean=False)


def plot_growth(models: dict[str, Path], target: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 6.5), layout="constrained")
    panels = [
        ("stair: Cholesky against the product form", "stair", 50, ["cholesky", "product-form"]),
        ("shell: the Cholesky factor", "shell", 0, ["cholesky"]),
        ("stair: the double basis against the updated LU", "stair", 51, ["lu", "double-basis"]),
        ("scagr25: the eta file under two pricing rules", "scagr25", 30, ["dantzig", "sparse"]),
    ]
    for axes, (title, name, limit, choices) in zip(figure.subplots(2, 2).flat, panels, strict=True):
        for choice in choices:
            is_rule = choice in ("dantzig", "sparse")
            factor, rule = ("product-form", choice) if is_rule else (choice, "dantzig")
            simplex_options = SimplexOptions(factor, rule, 0 if factor == "cholesky" else limit)
            axes.plot(trace(models[name], simplex_options).inverse, label=choice, linewidth=1)
        axes.set(title=title, xlabel="iteration", ylabel="entries", ylim=0)
        axes.legend(frameon=False)
    figure.savefig(target, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description="Repeat the papers' comparisons.")
    parser.add_argument("folder", type=Path, help="with the Netlib models")
    parser.add_argument("--plot", type=Path, help="draw the growth of the factors")
    arguments = parser.parse_args()
    models = {path.name.split(".")[0].lower(): path for path in arguments.folder.glob("*.mps*")}
    if missing := {*FOURER, *HO, *DOUBLE_BASIS, *SAUNDERS} - models.keys():
        parser.error(f"{arguments.folder} lacks {', '.join(sorted(missing))}")
    for comparison in (fourer, ho, double_basis, saunders):
        comparison(models)
    if arguments.plot:
        plot_growth(models, arguments.plot)


if __name__ == "__main__":
    main()
