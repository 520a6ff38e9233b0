"""A stand-in for Stata, for testing the Python bridge that the ado-files call.

It is not Stata, and runs no ado code. A data frame and a Stata command line go in. The return code,
printed text and stored results come out. Read session.py first. Importing this package registers
sfi.py as the module `sfi`, which is Stata's interface for Python.
"""

import sys

from . import sfi

sys.modules["sfi"] = sfi
