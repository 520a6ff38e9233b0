"""The `stcluster` command for the shell.

Command-line arguments and a data file come in. A report or JSON is printed, and any requested plot,
LaTeX or CSV file is written. Read `main.py` first. It uses `parser.py` for the arguments, `readers`
for the data and `outputs.py` for the files to write.
"""
