"""The front ends for the shell, R and Stata.

Each takes options and data in its own environment's form, converts them to the core's `Options` and
`Specification`, runs the core, and converts the results back. Read `shell/main.py` first: it is the
simplest of the three. The modules beside this one hold what the front ends share.
"""
