"""Counts of several species, whose fields are correlated and share one range."""
