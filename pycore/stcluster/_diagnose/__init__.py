"""Checks that read a finished fit, and say what the user should know about it.

Fits and estimates come in. Out go `Diagnostic` records, which `_report/sentences.py` puts in words,
or an error if there is no estimate to test. Nothing here changes a number. Read `fits.py` first.
"""
