"""Shifts for the log of skewed values."""

import numpy as np
from scipy import optimize, stats

from simstudy.geostat.arrays import Floats


def least_shift(values: Floats) -> float:
    """Zero for positive values, unless they lie too far above it for their log to bend.

    Otherwise it is enough that the lowest values do not become outliers.
    """
    lowest = float(values.min())
    rise = float(values.mean()) - lowest
    return min(0.0, rise / 2 - lowest) if lowest > 0 else rise / 10 - lowest


def shift_for_log(values: Floats) -> float:
    """The shift that leaves the logs with no skew, if any from the least one up does."""
    least, spread = least_shift(values), float(values.std())

    def skewness(extra: float) -> float:
        return float(stats.skew(np.log(values + least + spread * extra)))

    if not skewness(0.0) < 0 < skewness(100.0):
        return least if skewness(0.0) >= 0 else least + 100 * spread
    return least + spread * float(optimize.brentq(skewness, 0.0, 100.0, xtol=1e-9))
