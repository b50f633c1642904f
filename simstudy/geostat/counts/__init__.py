"""Spatial generalised linear mixed models."""
