"""The pair search, and the sums over pairs that the estimators share."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.compiled import compiled, inlined
from simstudy.geostat.memory import require_room
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.lags import Classes, Lags

_COUNT, _WEIGHT, _DISTANCE, _SQUARE, _HEAD, _TAIL, _HEAD_SQUARE, _TAIL_SQUARE, _ROOT = range(9)
_HEAD_VARIANCE, _TAIL_VARIANCE, _COVARIANCE = range(9, 12)
_COPIES = 4
"""Of each class's sums, used in turn, so that an addition need not wait for the one before."""


class Pairs:
    """The pairs of a survey's sites, by lag class. Each array has one entry a class.

    The head of a pair is the site that lies in the chosen direction from the other, its tail.
    Without a direction each site counts once as head and once as tail. Sites at one place form no
    pair. Means over pairs use the product of the survey's weights, if it has any.

    Iterating gives each class's ``(head values, tail values)``, with every pair once.
    """

    def __init__(self, survey: Survey, lags: Lags) -> None:
        self._classes, self._min_pairs = lags.resolve(survey.sites), lags.min_pairs
        self._positions, self._values = survey.sites.positions, survey.values
        self._weights = np.ones(len(survey.values)) if survey.weights is None else survey.weights
        self._groups = [rows for _, rows in survey.group_rows()]
        self.mean, self.variance = _moments(survey.values, self._weights)
        """Of the whole survey, with divisor n."""
        self._all_counts, self._means = self._average(roots=False)
        self.count: Floats = self._means[_COUNT]
        self.distance: Floats = self._means[_DISTANCE]
        self.mean_square_difference: Floats = self._means[_SQUARE]

    def _average(self, roots: bool) -> tuple[Floats, Floats]:
        sums = np.zeros((self._classes.number * _COPIES, 9))
        for rows in self._groups:
            _add_pairs(
                self._positions,
                self._values,
                self._weights,
                rows,
                self.mean,
                self._classes,
                roots,
                sums,
            )
        return _means(sums, self._min_pairs, self._classes.cone == 0)

    @property
    def mean_root_difference(self) -> Floats:
        """The mean of |head − tail|^½."""
        return np.asarray(self._average(roots=True)[1][_ROOT])

    @property
    def head_excess(self) -> Floats:
        """The mean of the heads, less the survey's."""
        return np.asarray(self._means[_HEAD])

    @property
    def tail_excess(self) -> Floats:
        return np.asarray(self._means[_TAIL])

    @property
    def head_variance(self) -> Floats:
        return np.asarray(self._means[_HEAD_VARIANCE])

    @property
    def tail_variance(self) -> Floats:
        return np.asarray(self._means[_TAIL_VARIANCE])

    @property
    def covariance(self) -> Floats:
        """Of heads and tails, each about its own mean."""
        return np.asarray(self._means[_COVARIANCE])

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        total = int(self._all_counts.sum())
        require_room(total, f"listing {total:,} pairs", "lower the cutoff")
        ends = np.cumsum(self._all_counts, dtype=np.intp)
        starts = ends - self._all_counts.astype(np.intp)
        members, free = np.empty((2, total), np.int32), starts.copy()
        for rows in self._groups:
            _list_pairs(self._positions, rows, self._classes, free, members)
        kept = self._all_counts >= self._min_pairs
        for start, end in zip(starts[kept], ends[kept], strict=True):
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


@inlined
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


@inlined
def _axes_of(positions: Floats, rows: Integers) -> Floats:
    axes = np.empty((positions.shape[1], len(rows)))
    for axis in range(len(axes)):
        for i in range(len(rows)):
            axes[axis, i] = positions[rows[i], axis]
    return axes


@compiled
def _add_pairs(
    positions: Floats,
    all_values: Floats,
    all_weights: Floats,
    rows: Integers,
    centre: float,
    classes: Classes,
    roots: bool,
    sums: Floats,
) -> None:
    """Add the pairs among `rows` to `sums`, with the values taken from `centre`."""
    axes, values, weights = _axes_of(positions, rows), np.empty(len(rows)), np.empty(len(rows))
    # The commonest case needs five sums of the nine: the rest follow from them.
    plain = not (roots or classes.cone) and all_weights.min() == all_weights.max()
    for i in range(len(rows)):
        values[i], weights[i] = all_values[rows[i]] - centre, all_weights[rows[i]]
    found, measures = np.empty((3, len(rows)), np.int32), np.zeros((2, len(rows)))
    for i in range(len(rows)):
        own, own_weight = values[i], weights[i]
        for partner in range(_partners(axes, i, classes, found, measures)):
            j = np.uintp(found[0, partner])
            other, distance, k, last = values[j], measures[0, j], found[1, j], found[2, j]
            while k <= last:
                row, k = np.uintp(_COPIES * k + partner % _COPIES), k + 1
                sums[row, _COUNT] += 1
                if plain:
                    sums[row, _DISTANCE] += distance
                    sums[row, _SQUARE] += (own - other) ** 2
                    sums[row, _HEAD] += own + other
                    sums[row, _HEAD_SQUARE] += own * own + other * other
                    continue
                head, tail = (other, own) if measures[1, j] > 0 else (own, other)
                weight = own_weight * weights[j]
                sums[row, _WEIGHT] += weight
                sums[row, _DISTANCE] += weight * distance
                sums[row, _SQUARE] += weight * (head - tail) ** 2
                sums[row, _HEAD] += weight * head
                sums[row, _TAIL] += weight * tail
                sums[row, _HEAD_SQUARE] += weight * head * head
                sums[row, _TAIL_SQUARE] += weight * tail * tail
                sums[row, _ROOT] += weight * math.sqrt(abs(head - tail))


@compiled
def _means(copies: Floats, min_pairs: int, both_ways: bool) -> tuple[Floats, Floats]:
    """Every class's count; and a column of means and moments for each with enough pairs."""
    sums = np.zeros((len(copies) // _COPIES, 9))
    for row in range(len(copies)):
        for kind in range(9):
            sums[row // _COPIES, kind] += copies[row, kind]
    kept = [k for k in range(len(sums)) if sums[k, _COUNT] >= min_pairs]
    means = np.empty((12, len(kept)))
    for column, k in enumerate(kept):
        mean = means[:, column]
        for kind in range(9):
            mean[kind] = sums[k, kind] / (sums[k, _WEIGHT] or sums[k, _COUNT])
        mean[_COUNT] = sums[k, _COUNT]
        if both_ways:
            mean[_HEAD] = mean[_TAIL] = (mean[_HEAD] + mean[_TAIL]) / 2
            mean[_HEAD_SQUARE] = mean[_TAIL_SQUARE] = (mean[_HEAD_SQUARE] + mean[_TAIL_SQUARE]) / 2
        product = (mean[_HEAD_SQUARE] + mean[_TAIL_SQUARE] - mean[_SQUARE]) / 2
        mean[_COVARIANCE] = product - mean[_HEAD] * mean[_TAIL]
        for side in range(2):
            variance = mean[_HEAD_SQUARE + side] - mean[_HEAD + side] ** 2
            is_rounding = variance <= 1e-12 * mean[_HEAD_SQUARE + side]
            mean[_HEAD_VARIANCE + side] = 0.0 if is_rounding else variance
    return sums[:, _COUNT], means


@compiled
def _list_pairs(
    positions: Floats, rows: Integers, classes: Classes, free: Integers, members: NDArray[np.int32]
) -> None:
    axes = _axes_of(positions, rows)
    found, measures = np.empty((3, len(rows)), np.int32), np.zeros((2, len(rows)))
    for i in range(len(rows)):
        for partner in range(_partners(axes, i, classes, found, measures)):
            j = found[0, partner]
            head, tail = (rows[j], rows[i]) if measures[1, j] > 0 else (rows[i], rows[j])
            for k in range(found[1, j], found[2, j] + 1):
                members[0, free[k]], members[1, free[k]] = head, tail
                free[k] += 1
