"""Where the command starts. Nothing is imported before Ctrl-C is provided for."""

import gc
import sys

STOPPED = 5  # as in `exit_codes`


def main() -> int:
    try:
        from ooclp.cli import signals

        signals.catch()
        try:
            from ooclp.cli.loading import loading_modules

            with loading_modules():
                from ooclp.cli.main import main as run_command

            return run_command()
        finally:
            if signals.ignore():
                raise KeyboardInterrupt
            if "h5py" not in sys.modules:  # whose objects must be freed while Python still runs
                gc.freeze()  # spares the exit its search for cycles
    except KeyboardInterrupt:
        print("ooclp: interrupted", file=sys.stderr)
        return STOPPED
