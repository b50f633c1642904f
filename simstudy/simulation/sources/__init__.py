"""Where the truth comes from: one file for each source."""
