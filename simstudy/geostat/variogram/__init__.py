"""Sample variograms and their fits."""
