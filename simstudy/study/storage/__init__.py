"""A run's folder: its format, its journal, and where its results came from."""
