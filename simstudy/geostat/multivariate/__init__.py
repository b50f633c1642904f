"""Several variables, and time."""
