"""Weights for methods, from their squared errors at held-out sites: a row for each method."""

import math
from collections.abc import Callable

import numpy as np

from simstudy.geostat.arrays import Floats, Integers

Rule = Callable[[Floats], Floats]

_SHARPNESS = 0.8
_NEGLIGIBLE = 0.02


def shrunk(squares: Floats) -> Floats:
    """In proportion to MSE^(−0.8 √n) over n sites, and 0 where that would be under 2%.

    A likelihood would have the power −n/2, and give nearly all to a winner by chance. The noise in
    a ratio of two MSEs falls as 1 / √n, so under this power it moves the weights alike for any n.
    """
    logs = np.log(np.maximum(squares.mean(axis=1), 1e-300))
    weights = np.exp(-_SHARPNESS * math.sqrt(squares.shape[1]) * (logs - logs.min()))
    weights[weights < min(_NEGLIGIBLE * weights.sum(), 1.0)] = 0.0
    return np.asarray(weights / weights.sum())


def winner(squares: Floats) -> Floats:
    return np.asarray(np.eye(len(squares))[squares.mean(axis=1).argmin()])


def from_other_parts(rule: Rule, squares: Floats, part: Integers) -> Floats:
    """For each site, a column of weights that the sites of its `part` had no say in."""
    weights = np.empty(squares.shape)
    for own in np.unique(part):
        others = squares[:, part != own]
        weights[:, part == own] = rule(others if others.size else squares)[:, None]
    return weights
