"""Quantiles of mixtures of one distribution, shifted and scaled."""

import numpy as np

from simstudy.geostat.kernels import Floats, accelerated

KNOTS = 2**14


@accelerated
def quantiles(
    table: Floats, weights: Floats, centres: Floats, scales: Floats, probability: float
) -> Floats:
    """One for each column. `table` is the distribution function at even steps of u / (1 + |u|)."""
    steps, spread = np.linspace(-1, 1, KNOTS + 1), weights @ scales
    low, high = (centres - 1e9 * scales).min(axis=0), (centres + 1e9 * scales).max(axis=0)
    for _ in range(80):
        middle = (low + high) / 2
        u = (middle - centres) / np.maximum(scales, 1e-12 * spread)
        above = weights @ np.interp(u / (1 + abs(u)), steps, table) > probability
        low, high = np.where(above, (low, middle), (middle, high))
    return np.where(spread > 0, middle, weights @ centres)
