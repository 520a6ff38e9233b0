"""Decide which rows are used, who is treated when, and what role each term plays."""
