"""`ooclp solve`"""

import argparse
import json
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace

from ooclp.api.solving import solve_with
from ooclp.cli.outputs import Outputs
from ooclp.cli.session import options_of
from ooclp.cli.signals import STOP_SIGNALS
from ooclp.control.console import Console, log_file
from ooclp.control.options import Options
from ooclp.driver.outcome import Report, Status
from ooclp.driver.run import Run
from ooclp.driver.summary import status_line, summary_lines


def solve_command(arguments: argparse.Namespace, outputs: Outputs | None = None) -> Status:
    arguments.crossover |= bool(arguments.write_basis or arguments.ranging)
    options = options_of(arguments)
    outputs = outputs or Outputs(arguments)
    outputs.check(options)
    console = Console(sys.stderr)
    with console.listening(arguments.quiet), ExitStack() as stack:
        log = stack.enter_context(log_file(arguments.log_file)) if arguments.log_file else None
        report = _solve_and_write(arguments, options, outputs)
        if log:
            log.say("\n".join([*summary_lines(report), status_line(report)]))
    if not arguments.quiet:
        console.say("\n".join(summary_lines(report)))
    print(json.dumps(asdict(report)) if arguments.json else status_line(report))
    return report.status


def _solve_and_write(arguments: argparse.Namespace, options: Options, outputs: Outputs) -> Report:
    """The figures cover the writing too. A solve that a signal unwinds has them as well."""
    run: Run | None = None

    @contextmanager
    def watching(started: Run) -> Iterator[None]:
        nonlocal run
        run = started
        with outputs.keeping_room(run), _stopping_gently(run):
            yield

    try:
        with solve_with(arguments.model, options, watching) as result:
            assert run is not None
            with run.overlapping():
                outputs.write(result)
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
