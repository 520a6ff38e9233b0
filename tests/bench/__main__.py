"""Run the benchmarks: `python -m bench [PART ...]` in tests/, or `make bench`."""

import importlib
import os
import platform
import sys
import warnings

import numpy as np
import scipy

PARTS = ("theory", "panels", "microdata", "common_slopes", "counts", "front_ends")

warnings.simplefilter("ignore")
print(
    f"{platform.machine()}, {os.cpu_count()} cores; Python {platform.python_version()}, "
    f"numpy {np.__version__}, scipy {scipy.__version__}"
)
for part in sys.argv[1:] or PARTS:
    print(f"\n{part}")
    importlib.import_module(f"bench.{part}").run()
