"""Put the periods in time order, measure their spacing, and find those that the user names.

In come the time columns, which may hold years, dates, codes such as 200807, or labels such as "wave
10". Out goes a `Periods` record, with each row's period numbered from 0 in time order. Read
`timeline.py` first. It gets the order from `ordering.py`, which uses `dates.py` and `numbers.py`,
and the gaps between periods from `spacing.py`. `cycles.py` finds the seasons, and `names.py`
formats the periods for printing.
"""
