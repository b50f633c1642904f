"""The report of a survey's analysis."""
