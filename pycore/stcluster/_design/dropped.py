"""The causes for which the estimator leaves rows out, as they appear in `Result.dropped`."""

from typing import Final

BEYOND_HORIZON: Final = "a period beyond the horizon"
UNIDENTIFIED: Final = "a cluster whose effect is not identified"
LEFT_OUT: Final = "a period left out of the comparison"
UNPREDICTED: Final = "own terms that the untreated periods cannot predict"
NO_EVENTS: Final = "a period or fixed effect in which no control has an event"
# The second is for swapped roles.
UNCOVERED: Final = ("a period that no control has", "a period that no treated cluster has")
