"""Least squares, collapsing rows to cells, and iteratively reweighted least squares.

Arrays come in and arrays go out: nothing here knows of samples, options or messages. Read `rows.py`
first for the data layout, and then `within.py`, which fits every cluster's regression at once.
"""
