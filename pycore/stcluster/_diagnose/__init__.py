"""Check a finished fit for anything that the user should be told.

The clusters' fits and estimates come in. The checks return `Diagnostic` records, which
`_report/sentences.py` turns into notes and warnings, or raise an error if there is nothing to test.
No check changes a number. Read `fits.py` first, and then `identification.py` for the errors.
"""
