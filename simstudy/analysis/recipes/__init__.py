"""The kinds of analysis: one file for each recipe."""
