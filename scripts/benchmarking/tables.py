"""The benchmark's results, as Markdown."""

from collections.abc import Sequence
from statistics import geometric_mean

from benchmarking.trials import VERDICTS, Trial
from ooclp_storage.sizes import format_size

HEADING = (
    "| Model | Solver | Status | Objective | Seconds "
    "| Peak | Read | Written | Read from disk | Peak disk |\n"
    "| --- | --- | --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |"
)


def row(model: str, trial: Trial) -> str:
    answer, usage = trial.answer, trial.usage
    objective = "" if answer.objective is None else f"{answer.objective:.10g}"
    seconds = f"{'> ' * usage.timed_out}{usage.seconds:.2f}"
    traffic = usage.read_bytes, usage.written_bytes, usage.disk_read_bytes
    sizes = usage.peak_bytes, *traffic, usage.peak_disk_bytes
    return _line(model, trial.entrant, answer.status, objective, seconds, *map(format_size, sizes))


def totals(trials_by_model: Sequence[Sequence[Trial]]) -> str:
    """A run that was stopped or failed counts with the time that it took."""
    lines = [
        "| Solver | Finished | Seconds in all | Geometric mean | Greatest peak |",
        "| --- | ---: | ---: | ---: | ---: |",
    ]
    for trials in zip(*trials_by_model, strict=True):
        finished = f"{sum(trial.answer.status in VERDICTS for trial in trials)} of {len(trials)}"
        seconds = [trial.usage.seconds for trial in trials]
        times = f"{sum(seconds):.2f}", f"{geometric_mean(seconds):.2f}"
        peak = format_size(max(trial.usage.peak_bytes for trial in trials))
        lines.append(_line(trials[0].entrant, finished, *times, peak))
    return "\n".join(lines)


def _line(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"
