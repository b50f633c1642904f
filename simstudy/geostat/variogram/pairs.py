"""The pair search, and the sums over pairs that the estimators share."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.compiled import compiled
from simstudy.geostat.memory import require_room
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.lags import Classes, Lags

_COUNT, _WEIGHT, _DISTANCE, _SQUARE, _HEAD, _TAIL, _HEAD_SQUARE, _TAIL_SQUARE, _ROOT = range(9)


class Pairs:
    """The pairs of a survey's sites, by lag class. Each array has one entry a class.

    The head of a pair is the site that lies in the chosen direction from the other, its tail.
    Without a direction each site counts once as head and once as tail. Sites at one place form no
    pair. Means over pairs use the product of the survey's weights, if it has any.

    Iterating gives each class's ``(head values, tail values)``, with every pair once.
    """

    def __init__(self, survey: Survey, lags: Lags) -> None:
        self._classes = lags.resolve(survey.sites)
        self._values = survey.values
        self._weights = np.ones(len(survey)) if survey.weights is None else survey.weights
        self._axes = survey.sites.positions.T
        self._groups = [rows for _, rows in survey.group_rows()]
        self.mean, self.variance = _moments(survey.values, self._weights)
        """Of the whole survey, with divisor n."""
        sums = self._sum(roots=False)
        self._kept = sums[_COUNT] >= lags.min_pairs
        self._all_counts = sums[_COUNT]
        sums = sums[:, self._kept]
        self._means = sums / sums[_WEIGHT]
        self.count: Floats = sums[_COUNT]
        self.distance: Floats = self._means[_DISTANCE]
        self.mean_square_difference: Floats = self._means[_SQUARE]

    def _sum(self, roots: bool) -> Floats:
        sums = np.zeros((self._classes.number, 9))
        centred = self._values - self.mean
        for rows in self._groups:
            axes, weights = self._axes.take(rows, axis=1), self._weights[rows]
            _add_pairs(axes, centred[rows], weights, self._classes, roots, sums)
        return sums.T

    @cached_property
    def mean_root_difference(self) -> Floats:
        """The mean of |head − tail|^½."""
        sums = self._sum(roots=True)[:, self._kept]
        return np.divide(sums[_ROOT], sums[_WEIGHT], dtype=np.float64)

    @property
    def head_excess(self) -> Floats:
        """The mean of the heads, less the survey's."""
        return np.asarray(self._means[_HEAD])

    @property
    def tail_excess(self) -> Floats:
        return np.asarray(self._means[_TAIL])

    @property
    def head_variance(self) -> Floats:
        return self._spread(self._means[_HEAD_SQUARE], self.head_excess)

    @property
    def tail_variance(self) -> Floats:
        return self._spread(self._means[_TAIL_SQUARE], self.tail_excess)

    @staticmethod
    def _spread(mean_square: Floats, mean: Floats) -> Floats:
        variance = mean_square - mean * mean
        variance[variance <= 1e-12 * mean_square] = 0.0  # What is left is rounding error.
        return variance

    @cached_property
    def mean_product(self) -> Floats:
        """The mean of (head − survey's mean) × (tail − survey's mean)."""
        squares: Floats = self._means[_HEAD_SQUARE] + self._means[_TAIL_SQUARE]
        return (squares - self.mean_square_difference) / 2

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        total = int(self._all_counts.sum())
        require_room(total, f"listing {total:,} pairs", "lower the cutoff")
        ends = np.cumsum(self._all_counts, dtype=np.intp)
        starts = ends - self._all_counts.astype(np.intp)
        members, free = np.empty((2, total), np.int32), starts.copy()
        for rows in self._groups:
            _list_pairs(self._axes.take(rows, axis=1), rows, self._classes, free, members)
        for start, end in zip(starts[self._kept], ends[self._kept], strict=True):
            yield self._values[members[0, start:end]], self._values[members[1, start:end]]


def pairs_of(survey: Survey, lags: Lags) -> Pairs:
    """The survey's pairs, searched once however many estimators ask."""
    pairs: Pairs | None = survey._memo.get(lags)
    if pairs is None:
        pairs = survey._memo[lags] = Pairs(survey, lags)
    return pairs


@compiled
def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    total = shift = spread = 0.0
    for i in range(len(values)):
        total += weights[i]
        shift += weights[i] * (values[i] - values[0])
    mean = values[0] + shift / total
    for i in range(len(values)):
        spread += weights[i] * (values[i] - mean) ** 2
    return mean, spread / total


@compiled
def _partners(
    axes: Floats, i: int, classes: Classes, found: NDArray[np.int32], measures: Floats
) -> int:
    """Search the sites before site i, and return how many pair with it.

    Fills `found` with rows (site, first class, last class), and `measures` with rows (distance,
    displacement along the direction). Entries are indexed by site, but for the list of sites.
    """
    distance, along = measures[0], measures[1]
    sites, first, last = found[0], found[1], found[2]
    x, y = axes[0], axes[1]
    for j in range(i):
        distance[j] = (x[j] - x[i]) ** 2 + (y[j] - y[i]) ** 2
    if len(axes) == 3:
        for j in range(i):
            distance[j] += (axes[2, j] - axes[2, i]) ** 2
    per_width, top = 1 / classes.width, classes.top + classes.slack
    for j in range(i):
        distance[j] = math.sqrt(distance[j])
        past = min(distance[j], classes.reach) - top
        first[j] = np.int32(max(np.ceil(past * per_width), 0.0))
        last[j] = np.int32(min(np.ceil((past + classes.breadth) * per_width), classes.number) - 1)
    if classes.cone:
        for j in range(i):
            east, north = x[j] - x[i], y[j] - y[i]
            along[j] = east * classes.east + north * classes.north
            if abs(along[j]) + classes.slack < classes.cone * math.sqrt(east**2 + north**2):
                distance[j] = 0.0
    count = 0
    for j in range(i):
        sites[np.uintp(count)] = j
        count += (distance[j] > classes.slack) & (distance[j] <= classes.reach + classes.slack)
    return count


@compiled
def _add_pairs(
    axes: Floats, values: Floats, weights: Floats, classes: Classes, roots: bool, sums: Floats
) -> None:
    found, measures = np.empty((3, len(values)), np.int32), np.zeros((2, len(values)))
    for i in range(len(values)):
        for partner in range(_partners(axes, i, classes, found, measures)):
            j = np.uintp(found[0, partner])
            head, tail = (values[j], values[i]) if measures[1, j] > 0 else (values[i], values[j])
            weight, distance = weights[i] * weights[j], measures[0, j]
            for k in range(np.uint32(found[1, j]), np.uint32(found[2, j] + 1)):
                sums[k, _COUNT] += 1
                sums[k, _WEIGHT] += weight
                sums[k, _DISTANCE] += weight * distance
                sums[k, _SQUARE] += weight * (head - tail) ** 2
                sums[k, _HEAD] += weight * head
                sums[k, _TAIL] += weight * tail
                sums[k, _HEAD_SQUARE] += weight * head * head
                sums[k, _TAIL_SQUARE] += weight * tail * tail
                if roots:
                    sums[k, _ROOT] += weight * math.sqrt(abs(head - tail))
    if not classes.cone:
        for k in range(len(sums)):
            for column in (_HEAD, _HEAD_SQUARE):
                both = (sums[k, column] + sums[k, column + 1]) / 2
                sums[k, column] = sums[k, column + 1] = both


@compiled
def _list_pairs(
    axes: Floats, rows: Integers, classes: Classes, free: Integers, members: NDArray[np.int32]
) -> None:
    found, measures = np.empty((3, len(rows)), np.int32), np.zeros((2, len(rows)))
    for i in range(len(rows)):
        for partner in range(_partners(axes, i, classes, found, measures)):
            j = found[0, partner]
            head, tail = (rows[j], rows[i]) if measures[1, j] > 0 else (rows[i], rows[j])
            for k in range(found[1, j], found[2, j] + 1):
                members[0, free[k]], members[1, free[k]] = head, tail
                free[k] += 1
