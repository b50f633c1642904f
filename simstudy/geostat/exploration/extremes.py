"""Lone values that lie far beyond all the others."""

import math

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from simstudy.geostat.arrays import Floats
from simstudy.geostat.exploration.skew import least_shift
from simstudy.geostat.survey import Survey

_FEWEST = 12


def without_extremes(survey: Survey) -> Survey:
    """With each such value pulled in to the edge of the others. If there is none, the same object.

    Within each group, the others are all but the outermost 1% and one more on either side. A value
    is extreme if it lies 4 of their standard deviations from the median, or somewhat more among few
    values, on the log scale too if they are skewed; and if none of the three nearest sites has a
    value even a third as far out.
    """
    values = survey.values.copy()
    for _, rows in survey.group_rows():
        if len(rows) >= _FEWEST:
            values[rows] = _pulled_in(survey.values[rows], survey.sites.positions[rows])
    return survey if np.array_equal(values, survey.values) else survey.with_values(values)


def _pulled_in(values: Floats, positions: Floats) -> Floats:
    size, median = len(values), float(np.median(values))
    outer = 1 + math.ceil(size / 100)
    low, high = np.sort(values)[[outer, -1 - outer]]
    if high == median:  # Nearly all are alike, as where a species is rare.
        return values
    sound = np.clip(values, low, high)
    stretch = (4 + 20 / size) / stats.norm.isf((outer + 1) / (size + 1))
    top = median + stretch * max(high - median, (high - low) / 2)
    if low >= 0 and stats.skew(sound) > 0.5:
        shift = least_shift(sound)
        top = max(top, (median + shift) * ((high + shift) / (median + shift)) ** stretch - shift)
    bottom = median - stretch * max(median - low, (high - low) / 2)
    far = np.flatnonzero((values > top) | (values < bottom))
    near = KDTree(positions).query(positions[far], 4)[1]
    shares = (values[near] - median) / (values[far, None] - median)
    lone = far[~((shares > 1 / 3) & (near != far[:, None])).any(axis=1)]
    return np.where(np.isin(np.arange(size), lone), sound, values)
