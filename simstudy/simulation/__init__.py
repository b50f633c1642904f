"""Simulated worlds, and the designs that sample them."""
