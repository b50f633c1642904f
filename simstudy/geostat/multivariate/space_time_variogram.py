"""The sample variogram by distance and time lag."""

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.multivariate.space_time import Table
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.search import searches


def space_time_variogram(table: Table, lags: Lags, time_lags: int) -> dict[str, Floats]:
    """Matheron's estimator, with a row for each class that has pairs.

    Time lags are rounded to multiples of the shortest step between times. The first class in space
    holds each site with itself.
    """
    classes, size = lags.resolve(table.places), len(table.places)
    blocks = [search() for search in searches(table.places.positions, np.arange(size), classes)]
    own = np.arange(size)
    pairs = np.concatenate([block.pairs for block in blocks])
    heads, tails = np.concatenate([own, pairs["head"]]), np.concatenate([own, pairs["tail"]])
    distances = np.concatenate([np.zeros(size), pairs["distance"]])
    member = np.concatenate(
        [0 * own, *(np.repeat(np.arange(classes.number) + 1, np.diff(b.starts)) for b in blocks)]
    )
    if len(table.times) < 2:
        raise InputError("a space-time variogram needs at least two times")
    values, gaps = table.as_matrix(table.values), table.times - table.times[:, None]
    steps = np.rint(gaps / np.diff(table.times).min())
    rows = []
    for step in range(time_lags + 1):
        sums = np.zeros((4, classes.number + 1))
        for early, late in zip(*np.nonzero(steps == step), strict=True):
            # Across time, a pair of sites counts in both orders; a site with itself, once.
            for one, two, counts in (
                (heads, tails, (member > 0) | (step > 0)),
                (tails, heads, (member > 0) & (step > 0)),
            ):
                halves = (values[one, early] - values[two, late]) ** 2 / 2
                kept = counts & ~np.isnan(halves)
                for row, terms in enumerate(
                    (kept, distances, np.full(len(kept), gaps[early, late]), halves)
                ):
                    sums[row] += np.bincount(member[kept], terms[kept], classes.number + 1)
        sums = sums[:, sums[0] >= lags.min_pairs]
        rows.append(np.vstack([sums[0], sums[1:] / sums[0]]))
    return dict(
        zip(("pairs", "distance", "time_lag", "semivariance"), np.hstack(rows), strict=True)
    )
