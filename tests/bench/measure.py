"""Tools for the benchmarks to measure time and memory, and to print their results."""

import atexit
import functools
import importlib.util
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc

from support import ROOT


def timed(function):
    """Call the function, and return the seconds that it took and its value."""
    started = time.perf_counter()
    value = function()
    return time.perf_counter() - started, value


def median_seconds(function, repeats):
    return statistics.median(timed(function)[0] for _ in range(repeats))


def peak_bytes(function):
    """Return the peak memory that Python and numpy allocated during the call, in bytes."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def report(what, figures, target=""):
    print(f"  {what:<44}{figures}{f'   [target: {target}]' if target else ''}", flush=True)


def interleaved(first, second, repeats):
    """Return each function's median time. Calls alternate, so changes in load affect both alike."""
    times = [(timed(first)[0], timed(second)[0]) for _ in range(repeats)]
    return tuple(map(statistics.median, zip(*times, strict=True)))


@functools.cache
def first_release():
    """Extract release 0.1.0 of the core from git, and import it as the module `first`."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.run(
        ["git", "archive", "8be1fbd", "pycore"], cwd=ROOT, capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    spec = importlib.util.spec_from_file_location("first", f"{folder}/pycore/stcluster/__init__.py")
    sys.modules["first"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
