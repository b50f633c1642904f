"""The mean function of Fox, Ver Hoef and Olsen (2020)."""

import numpy as np

import simstudy as ss


@ss.register("trend", "sine_and_plane")
def sine_and_plane(sites, field, nonlinear_share: float = 0.9, r2: float = 0.9):
    """The sine has `nonlinear_share` of the mean's variance, and the mean `r2` of the total."""
    x = sites.covariates
    sine, plane = np.sin(5 * np.pi * x["x1"] * x["x2"]), 2 * x["x3"] - x["x4"]
    sine *= np.sqrt(nonlinear_share / (1 - nonlinear_share) * plane.var() / sine.var())
    return (sine + plane) * np.sqrt(r2 / (1 - r2) * field.var() / (sine.var() + plane.var()))
