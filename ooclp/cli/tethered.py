"""The `ooclp` command, which stops as on SIGTERM once its standard input is closed.

Whoever holds the other end of that pipe cannot die, by any signal, and leave a solve running.
"""

import os
import signal
import sys
import threading

from ooclp.cli.entry import main


def _stop_when_cut_loose() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_when_cut_loose, daemon=True).start()
    sys.exit(main())
