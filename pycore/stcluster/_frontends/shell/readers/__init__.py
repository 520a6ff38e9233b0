"""Read the columns that an analysis needs from a data file.

A path and a `Request`, which lists the wanted columns, come in. A `Loaded`, which holds the typed
columns and any notes on how they were read, goes out. Read `files.py` first. It detects the format,
and passes text files to `delimited.py` and the others to `binary.py`.
"""
