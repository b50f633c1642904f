"""Fits a user's own parts, which are plain functions and classes, to the protocols of ours."""
