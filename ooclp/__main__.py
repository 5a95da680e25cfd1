"""`python -m ooclp`"""

import sys

from ooclp.cli.entry import main

if __name__ == "__main__":
    sys.exit(main())
