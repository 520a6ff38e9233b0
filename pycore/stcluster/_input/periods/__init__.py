"""Periods: their order in time, their spacing, and where treatment starts among them."""
