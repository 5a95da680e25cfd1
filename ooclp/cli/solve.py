"""`ooclp solve`"""

import argparse
import json
import signal
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict, replace

from ooclp.api.result import check_solution_path
from ooclp.api.solving import solve_with
from ooclp.cli.console import Console
from ooclp.cli.session import options_of
from ooclp.cli.signals import STOP_SIGNALS
from ooclp.control.options import Options
from ooclp.control.wording import counted
from ooclp.driver.memory import prepare_folder
from ooclp.driver.outcome import Report, Status
from ooclp.driver.run import Run
from ooclp.driver.work_folder import KEPT_FILES
from ooclp.errors import InputError
from ooclp.formats.output import check_writable
from ooclp_storage.sizes import format_size


def solve_command(arguments: argparse.Namespace) -> Status:
    arguments.crossover |= arguments.write_basis is not None
    options = options_of(arguments)
    _check_outputs(arguments, options)
    console = Console(sys.stderr)
    with console.listening(arguments.quiet):
        report = _solve_and_write(arguments, options, console)
    if not arguments.quiet:
        if report.message:
            console.say(report.message)
        console.say(_summary(report))
    if arguments.json:
        print(json.dumps(asdict(report)))
    elif report.objective is None:
        print(report.status)
    else:
        print(report.status, f"{report.objective:.12g}")
    return report.status


def _check_outputs(arguments: argparse.Namespace, options: Options) -> None:
    if options.workdir:
        prepare_folder(options.workdir)  # the outputs may be meant to go there
    if arguments.solution:
        check_solution_path(arguments.solution)
    if arguments.write_basis:
        check_writable(arguments.write_basis)
    kept = [options.workdir / f"{name}.h5" for name in KEPT_FILES] if options.workdir else []
    taken = {path.resolve() for path in (arguments.model, *kept)}
    for path in filter(None, (arguments.solution, arguments.write_basis)):
        if path.resolve() in taken:
            raise InputError(f"cannot write {path}: it is the model, a work file or another output")
        taken.add(path.resolve())


def _solve_and_write(arguments: argparse.Namespace, options: Options, console: Console) -> Report:
    """The figures cover the writing too. A solve that a signal unwinds has them as well."""
    run: Run | None = None

    def watching(started: Run) -> AbstractContextManager[None]:
        nonlocal run
        run = started
        return _stopping_gently(run)

    try:
        with solve_with(arguments.model, options, watching) as result:
            assert run is not None
            with run.overlapping():
                if arguments.solution:
                    result.write_solution(arguments.solution)
                if arguments.write_basis and result.status == Status.OPTIMAL:
                    result.write_basis(arguments.write_basis)
                elif arguments.write_basis:
                    console.say("warning: there is no optimal basis to write")
        return run.report()
    except KeyboardInterrupt:
        if run is None:
            raise
        run.workspace.close()  # in case the signal came as the result was handed over
        report = replace(run.report(), status=Status.INTERRUPTED)
        report.withdraw_optimum()
        return report


@contextmanager
def _stopping_gently(run: Run) -> Iterator[None]:
    """With a work folder, the first signal asks the solve to save and stop. A second unwinds."""
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    caught = [number for number, handler in handlers.items() if callable(handler)]

    def restore() -> None:
        for number in caught:
            signal.signal(number, handlers[number])

    def request_stop(*_: object) -> None:
        run.stop_requested = True
        restore()

    if run.options.workdir:
        for number in caught:
            signal.signal(number, request_stop)
    yield
    restore()
    if run.stop_requested:
        raise KeyboardInterrupt


def _summary(report: Report) -> str:
    work = f"{counted(report.iterations, 'iteration')} in {report.seconds:.2f} s"
    if report.method == "forward":
        work += f", {counted(report.blocks_spilled, 'block')} spilled"
        work += f", {counted(report.horizon_violations, 'horizon violation')}"
    if report.method == "barrier" and report.status == Status.OPTIMAL:
        if report.has_basis:
            work += f", {report.barrier_iterations:,} of them the barrier's"
        else:
            work += ", no basis"
    peak, limit = format_size(report.peak_rss_bytes), format_size(report.memory_limit_bytes)
    read, written = format_size(report.bytes_read), format_size(report.bytes_written)
    partial = errors = ""
    if report.partial_periods:
        partial = "kept    provisional values, which `ooclp inspect --partial` writes out\n"
    if report.gap is not None:
        errors = (
            f"errors  primal {report.primal_error:.0e}, dual {report.dual_error:.0e}, "
            f"gap {report.gap:.0e}\n"
        )
    return (
        f"{partial}{errors}work    {work}\n"
        f"memory  {peak} at the peak, of a {limit} limit\n"
        f"disk    {read} read, {written} written"
    )
