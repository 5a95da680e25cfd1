"""Time against memory, for one model."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarking.trials import VERDICTS, Trial
from ooclp_storage.sizes import MB, parse_size


def plot_limits(model: str, trials: Sequence[Trial], target: Path) -> None:
    """A line over the limits for each way to run ooclp. Other solvers stand at their peaks."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, points in _series(trials).items():
        megabytes, seconds, stopped = zip(*sorted(points), strict=True)
        (line,) = axes.loglog(megabytes, seconds, "-", label=name, marker="o")
        for x, y, is_stopped in zip(megabytes, seconds, stopped, strict=True):
            if is_stopped:
                axes.annotate(" ↑ stopped", (x, y), color=line.get_color(), va="bottom")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    axes.set(title=model, xlabel="MB: the memory limit, or else the peak", ylabel="seconds")
    axes.margins(0.12)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False, fontsize=8)
    figure.savefig(target, dpi=100)


def _series(trials: Sequence[Trial]) -> dict[str, list[tuple[float, float, bool]]]:
    series = defaultdict(list)
    for trial in trials:
        limit, usage = trial.entrant.memory_limit, trial.usage
        if usage.timed_out or trial.answer.status in VERDICTS:
            size = parse_size(limit) if limit else usage.peak_bytes
            name = str(replace(trial.entrant, memory_limit=None))
            series[name].append((size / MB, usage.seconds, usage.timed_out))
    return series
