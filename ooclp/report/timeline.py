"""A solve through time: the records that it moved, file by file, and the memory that it held.

All of it was noted as it happened. See `driver.recording`.
"""

from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ooclp_storage.arrays import Bytes, Doubles, Ints, Longs
from ooclp_storage.sizes import MB, format_size
from ooclp_storage.store import Store
from ooclp_storage.trace import Transfer

MOST_FILES = 4
LEAST_SHARE = 0.005  # of the traffic, for a file to be drawn
CLOSE_UP_SHARE = 0.04  # of the time
NAMED_PHASE_SHARE = 0.05  # of the time, which leaves room for the name
FAR_LIMIT = 4  # times the peak: a line there would flatten the curve
FACTOR_FILES = ("factors", "blocks", "normal")
DOT = 2.0  # square points, in a full sample
STYLES = {  # reads are cold, and writes warm
    Transfer.FAULT: ("read on a fault", "#08306b"),
    Transfer.READ_AHEAD: ("read ahead", "#4292c6"),
    Transfer.SLICE_READ: ("read in a slice", "#17a2a2"),
    Transfer.WRITE_BACK: ("written singly", "#a50f15"),
    Transfer.WRITE_BEHIND: ("written behind", "#f16913"),
    Transfer.SLICE_WRITE: ("written in a slice", "#f2b01e"),
}


class Traffic:
    """The sample of the pages that moved."""

    def __init__(self, primal: Store) -> None:
        self.seconds = Doubles(primal, "traffic_seconds").read()
        self.record = Longs(primal, "traffic_record").read()
        self.transfer = Bytes(primal, "traffic_transfer").read()
        names = _lines(Bytes(primal, "traffic_dataset_names"))
        self._files, file_of = np.unique([n.partition("/")[0] for n in names], return_inverse=True)
        self._file = file_of[Ints(primal, "traffic_dataset").read()]

    def busiest_files(self) -> dict[str, NDArray[np.bool_]]:
        """Each with the pages that are its own, in the order of their first use."""
        counts = np.bincount(self._file)
        busiest = np.argsort(-counts, kind="stable")[:MOST_FILES]
        drawn = [file for file in busiest if counts[file] > LEAST_SHARE * len(self._file)]
        drawn.sort(key=lambda file: int(np.argmax(self._file == file)))
        return {str(self._files[file]): self._file == file for file in drawn}

    def close_up(self, length: float) -> tuple[float, float]:
        """The stretch of time that has the most reads of the factors; or else the most traffic."""
        is_read = np.isin(self._files, FACTOR_FILES)[self._file] & (self.transfer % 2 == 0)
        seconds = self.seconds[is_read] if is_read.any() else self.seconds
        ends = np.searchsorted(seconds, seconds + length, "right")
        first = int(np.argmax(ends - np.arange(len(seconds))))
        middle = (seconds[first] + seconds[ends[first] - 1]) / 2
        return middle - length / 2, middle + length / 2

    def draw(self, axes: Any, pages: NDArray[np.bool_], dot: float) -> None:
        from matplotlib.colors import ListedColormap

        colours = ListedColormap([STYLES[transfer][1] for transfer in Transfer])
        style = {"cmap": colours, "vmin": 0, "vmax": len(Transfer), "linewidths": 0}
        points = self.seconds[pages], self.record[pages]
        axes.scatter(*points, dot, self.transfer[pages], marker="s", rasterized=True, **style)


class Timeline:
    """A lane for each of the busiest files, with a close-up beside it; and one for the memory."""

    def __init__(self, primal: Store) -> None:
        self._primal = primal
        self._traffic = Traffic(primal) if "traffic_record" in primal.file().datasets() else None
        self._files = self._traffic.busiest_files() if self._traffic else {}
        self._seconds = Doubles(primal, "memory_seconds").read()
        self._end = max(primal.attributes["seconds"], 1e-3)
        self.lanes = len(self._files) + 1

    def draw(self, figure: Any) -> None:
        axes = figure.subplots(
            self.lanes, 2, sharex="col", sharey="row", width_ratios=(3, 1), squeeze=False
        )
        if self._traffic and self._files:
            self._draw_traffic(self._traffic, axes[:-1])
        self._draw_memory(axes[-1, 0])
        self._draw_phases(axes[:, 0])
        self._draw_legend(axes[-1, 1])
        read, written = (self._primal.attributes[f"bytes_{way}"] for way in ("read", "written"))
        title = f"{format_size(read)} read and {format_size(written)} written"
        axes[0, 0].set_title(
            title if self._traffic else f"{title}, of which this file has no trace"
        )
        figure.align_ylabels(axes[:, 0])

    def _draw_traffic(self, traffic: Traffic, lanes: Any) -> None:
        first, last = traffic.close_up(CLOSE_UP_SHARE * self._end)
        is_close = (first <= traffic.seconds) & (traffic.seconds <= last)
        dot = DOT * float(np.clip(8000 / len(traffic.seconds), 1, 6))
        for (whole, close), (file, pages) in zip(lanes, self._files.items(), strict=True):
            traffic.draw(whole, pages, dot)
            traffic.draw(close, pages & is_close, 2 * dot)
            whole.axvspan(first, last, color="0.88", zorder=0)
            top = max(traffic.record[pages].max(), 1)
            whole.set(ylabel=f"{file}\nrecord", ylim=(-0.05 * top, 1.05 * top))
            whole.locator_params("y", nbins=3, integer=True)
        lanes[0, 1].set(title="the grey stretch", xlim=(first, last))
        lanes[-1, 1].locator_params("x", nbins=3)
        lanes[-1, 1].tick_params(labelbottom=True)

    def _draw_memory(self, axes: Any) -> None:
        resident = Doubles(self._primal, "memory_bytes").read() / MB
        limit, peak = (
            self._primal.attributes[f"{key}_bytes"] for key in ("memory_limit", "peak_rss")
        )
        top = 1.25 * max(limit if limit < FAR_LIMIT * peak else 0, peak) / MB
        axes.plot(self._seconds, resident, color="0.2", marker="." if len(resident) < 10 else "")
        axes.axhline(limit / MB, color="tab:red", linestyle="--", linewidth=1)
        label = f"limit {format_size(limit)}"
        axes.text(0.005, 0.97, label, color="tab:red", size=8, va="top", transform=axes.transAxes)
        axes.set(xlabel="seconds", ylabel="resident\nMB", xlim=(0, self._end), ylim=(0, top))

    def _draw_phases(self, lanes: Any) -> None:
        """Short ones are left out, as there may be hundreds."""
        if "memory_phase" not in self._primal.file().datasets():
            return
        names = _lines(Bytes(self._primal, "memory_phase_names"))
        phases = Bytes(self._primal, "memory_phase").read()
        start = 0.0
        for phase, samples in groupby(range(len(phases)), phases.__getitem__):
            end = self._seconds[max(samples)]
            if end - start > NAMED_PHASE_SHARE * self._end:
                for axes in lanes:
                    axes.vlines([start, end], *axes.set_ylim(), color="0.75", lw=0.5, zorder=0)
                words = names[phase].replace(" ", "\n")
                lanes[-1].text((start + end) / 2, 0, words, ha="center", va="bottom", size=7)
            start = end

    def _draw_legend(self, axes: Any) -> None:
        axes.set_axis_off()
        if self._traffic and self._files:
            for transfer, (label, colour) in STYLES.items():
                if transfer in self._traffic.transfer:
                    axes.plot([], [], "s", color=colour, label=label)
            legend = axes.legend(loc="upper center", frameon=False, fontsize=8, labelspacing=0.25)
            legend.set_in_layout(False)


def _lines(text: Bytes) -> list[str]:
    return text.read().tobytes().decode().splitlines()
