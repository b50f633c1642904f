"""Hydra config groups, shipped as ``simstudy.conf``."""
