"""Sampling designs. Each takes a world and a generator, and picks rows of the world."""
