"""Let `ooclp batch` take the options of `ooclp solve`, and keep their words for each solve."""

import argparse
from pathlib import Path
from typing import Any

NEED_A_PATH = ("resume", "checkpoint_interval", "ranging_of")


def forward_options(solve: argparse.ArgumentParser, batch: argparse.ArgumentParser) -> None:
    """Into the list `solve_flags`. Left out are the batch's own, and those that name a file."""
    left_out = {*NEED_A_PATH, *(action.dest for action in batch._actions)}
    group = batch.add_argument_group("passed to each solve")
    for action in solve._actions:
        if action.dest not in left_out and action.type is not Path:
            group.add_argument(
                *action.option_strings,
                action=_KeepWords,
                dest="solve_flags",
                default=(),
                nargs=action.nargs,
                choices=action.choices,
                metavar=action.metavar,
                help=action.help,
            )


class _KeepWords(argparse.Action):
    """Keeps an option as it was typed, to pass it on."""

    def __call__(self, _: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        namespace.solve_flags += (f"{flag}={value}" if isinstance(value, str) else flag,)
