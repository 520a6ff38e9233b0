"""The regression that the user gave, as names, a formula or a fitted model."""
