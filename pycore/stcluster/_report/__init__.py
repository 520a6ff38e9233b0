"""Turn the records of finished analyses into text, tables, plots and stored results.

Records such as `TTest`, and the diagnostics of earlier stages, come in. Out go a `Report` (printed
by `render.py`), a `JournalTable` (`latex.py`), a `Chart` (`plots.py`), data frames (`frames.py`)
and the stored form (`stored.py`). The front ends all use these, so they show the same thing. Read
`summaries/ttest.py` first, which builds the main printed result, and then `render.py`.
"""
