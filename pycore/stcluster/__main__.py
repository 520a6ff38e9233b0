"""Run the shell command, as `python -m stcluster`."""

import sys

from ._frontends.shell.main import main

sys.exit(main())
