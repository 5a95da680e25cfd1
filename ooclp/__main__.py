"""`python -m ooclp`"""

import sys

from ooclp.cli.main import main

sys.exit(main())
