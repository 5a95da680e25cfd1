"""`ooclp solve`"""

import argparse
import json
import sys
from dataclasses import asdict, replace

from ooclp.cli.console import Console
from ooclp.formats import sol
from ooclp.options import Options, size_in_bytes
from ooclp.result import Report, Status
from ooclp.run import Run
from ooclp_storage.sizes import format_size


def solve_command(arguments: argparse.Namespace) -> Status:
    options = Options(
        memory_limit=size_in_bytes(arguments.memory_limit),
        cache_size=size_in_bytes(arguments.cache_size),
        method=arguments.method,
        factor=arguments.factor,
        pricing=arguments.pricing,
        window=arguments.window,
        lookahead=arguments.lookahead,
        stop_after_pinches=arguments.stop_after_pinches,
        workdir=arguments.workdir,
        time_limit=arguments.time_limit,
        iteration_limit=arguments.iteration_limit,
    )
    console = Console(sys.stderr)
    with console.listening(arguments.quiet):
        run = Run(arguments.model, options)
        try:
            if arguments.solution:
                sol.check_path(arguments.solution)
            with run.solve() as result:
                if arguments.solution:
                    result.write_solution(arguments.solution)
            report = run.report()
        except KeyboardInterrupt:
            report = replace(run.report(), status=Status.INTERRUPTED, objective=None)
        finally:
            run.workspace.close()
    if not arguments.quiet:
        if report.message:
            console.say(report.message)
        console.say(_summary(report))
    if arguments.json:
        print(json.dumps(asdict(report)))
    else:
        print(report.status, *([] if report.objective is None else [f"{report.objective:.12g}"]))
    return report.status


def _summary(report: Report) -> str:
    work = f"{report.iterations:,} iterations in {report.seconds:.2f} s"
    if report.method == "forward":
        work += f", {report.blocks_spilled:,} blocks spilled"
        work += f", {report.horizon_violations:,} horizon violations"
    peak, limit = format_size(report.peak_rss_bytes), format_size(report.memory_limit_bytes)
    read, written = format_size(report.bytes_read), format_size(report.bytes_written)
    return (
        f"work    {work}\n"
        f"memory  {peak} at the peak, of a {limit} limit\n"
        f"disk    {read} read, {written} written"
    )
