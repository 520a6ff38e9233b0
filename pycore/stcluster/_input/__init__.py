"""Read frames, values, periods, formulas and fitted models."""
