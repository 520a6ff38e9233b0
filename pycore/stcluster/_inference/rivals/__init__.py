"""Run other authors' tests for a single treated cluster, for comparison with the t-test.

A finished `TTest` comes in, and one `RivalRow` for each method goes out. Read `comparison.py`
first. Each of the other modules implements one method as a test against positive effects, and
`comparison.py` negates the estimates to test against negative ones.
"""
