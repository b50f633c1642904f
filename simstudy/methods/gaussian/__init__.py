"""Gaussian models that go beyond kriging's, and predict for themselves."""
