"""The reasons for which the estimator drops rows, as they appear in `Result.dropped`."""

from typing import Final

# These strings are keys of `Result.dropped`. Programs look them up, so their wording never changes.
BEYOND_HORIZON: Final = "a period beyond the horizon"
UNIDENTIFIED: Final = "a cluster whose effect is not identified"
LEFT_OUT: Final = "a period left out of the comparison"
UNPREDICTED: Final = "own terms that the untreated periods cannot predict"
NO_EVENTS: Final = "a period or fixed effect in which no control has an event"
# Index this pair by `Assignment.swapped`. That flag is True if the data have only one control, so
# that the treated clusters serve as the controls.
UNCOVERED: Final = ("a period that no control has", "a period that no treated cluster has")
