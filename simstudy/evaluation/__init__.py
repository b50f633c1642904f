"""The replicate: a trial with its truth, a method tried on it, and the scores."""
