"""The lines with which a solve's log ends."""

from ooclp.control.wording import counted
from ooclp.driver.outcome import Report, Status
from ooclp_storage.sizes import format_size


def status_line(report: Report) -> str:
    if report.objective is None:
        return report.status
    return f"{report.status} {report.objective:.12g}"


def summary_lines(report: Report) -> list[str]:
    lines = [report.message] if report.message else []
    if report.partial_periods:
        lines.append("kept    provisional values, which `ooclp inspect --partial` writes out")
    if report.gap is not None:
        lines.append(
            f"errors  primal {report.primal_error:.0e}, dual {report.dual_error:.0e}, "
            f"gap {report.gap:.0e}"
        )
    peak, limit = format_size(report.peak_rss_bytes), format_size(report.memory_limit_bytes)
    read, written = format_size(report.bytes_read), format_size(report.bytes_written)
    return [
        *lines,
        f"work    {_work(report)}",
        f"memory  {peak} at the peak, of a {limit} limit",
        f"disk    {read} read, {written} written",
    ]


def _work(report: Report) -> str:
    work = f"{counted(report.iterations, 'iteration')} in {report.seconds:.2f} s"
    if report.method == "forward":
        work += f", {counted(report.blocks_spilled, 'block')} spilled"
        work += f", {counted(report.horizon_violations, 'horizon violation')}"
    if report.method == "barrier" and report.status == Status.OPTIMAL:
        if report.has_basis:
            work += f", {report.barrier_iterations:,} of them the barrier's"
        else:
            work += ", no basis"
    return work
