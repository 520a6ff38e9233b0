"""A progress line for long runs, shown only on a terminal."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

_QUIET_SECONDS = 1.0


def with_progress(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    """Yield the items, and show "label: 3 of 20" on a terminal once a second has passed."""
    # Stata and other hosts replace stderr with objects that lack isatty.
    if not getattr(sys.stderr, "isatty", bool)():
        yield from items
        return
    started = time.monotonic()
    line = ""
    try:
        for done, item in enumerate(items, start=1):
            if time.monotonic() - started >= _QUIET_SECONDS:
                line = f"{label}: {done} of {total}"
                print(f"\r{line}", end="", file=sys.stderr, flush=True)
            yield item
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
