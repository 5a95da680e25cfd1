"""Where the command starts. Nothing is imported before Ctrl-C is provided for."""

import sys

STOPPED = 5  # as in `exit_codes`


def main() -> int:
    try:
        from ooclp.cli import signals

        signals.catch()
        try:
            from ooclp.cli.main import main as run_command

            return run_command()
        finally:
            if signals.ignore():
                raise KeyboardInterrupt
    except KeyboardInterrupt:
        print("ooclp: interrupted", file=sys.stderr)
        return STOPPED
