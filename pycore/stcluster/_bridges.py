"""Keep the import path `stcluster._bridges.stata`, which the ado-files of version 0.1.0 use.

The import lets those old ado-files get far enough to tell their user to upgrade them.
"""

import sys

from ._frontends import stata

sys.modules[f"{__name__}.stata"] = stata
