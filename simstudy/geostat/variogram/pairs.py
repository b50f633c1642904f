"""The sums over pairs that the estimators share."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simstudy.errors import warn
from simstudy.geostat.arrays import Floats
from simstudy.geostat.compiled import compiled
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.resources.threads import in_threads
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.search import BLOCK, Block, searches

_COUNT, _WEIGHT, _DISTANCE, _SQUARE, _HEAD, _TAIL, _HEAD_SQUARE, _TAIL_SQUARE, _ROOT = range(9)
_HEAD_VARIANCE, _TAIL_VARIANCE, _COVARIANCE = range(9, 12)
_UNWEIGHTED = np.empty(0)


class Pairs:
    """The pairs of a survey's sites, by lag class. Each array has one entry a class.

    The head of a pair is the site that lies in the chosen direction from the other, its tail.
    Without a direction each site counts once as head and once as tail. Sites at one place form no
    pair. Means over pairs use the product of the survey's weights, if it has any.

    Iterating gives each class's ``(head values, tail values)``, with every pair once.
    """

    def __init__(self, survey: Survey, lags: Lags) -> None:
        self._values, self._min_pairs = survey.values, lags.min_pairs
        self._weights = _UNWEIGHTED if survey.weights is None else survey.weights
        self._directed = lags.is_directed
        self._blocks = _blocks_of(survey, lags)
        self.mean, self.variance = _moments(survey.values, self._weights)
        """Of the whole survey, with divisor n."""
        self._means = self._average(roots=False)
        self.count: Floats = self._means[_COUNT]
        self.distance: Floats = self._means[_DISTANCE]
        self.mean_square_difference: Floats = self._means[_SQUARE]

    def _average(self, roots: bool) -> Floats:
        def add_up(block: Callable[[], Block]) -> Floats:
            return _sums(*block(), self._values, self._weights, self.mean, roots)

        parts = iter(in_threads(add_up, self._blocks))
        self._totals = sum(parts, start=next(parts))
        return _means(self._totals, self._min_pairs, self._directed)

    @property
    def mean_root_difference(self) -> Floats:
        """The mean of |head − tail|^½."""
        return np.asarray(self._average(roots=True)[_ROOT])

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
        counts = self._totals[:, _COUNT]
        require_room(
            2 * int(counts.sum()), f"listing {counts.sum():,.0f} pairs", "lower the cutoff"
        )
        if len(self._weights):
            warn("this estimator takes no account of the survey's weights")
        found = [block() for block in self._blocks]
        for k in np.flatnonzero(counts >= self._min_pairs):
            own = np.concatenate([pairs[starts[k] : starts[k + 1]] for starts, pairs in found])
            yield self._values[own["head"]], self._values[own["tail"]]


def _blocks_of(survey: Survey, lags: Lags) -> list[Callable[[], Block]]:
    """The pairs of a few sites are kept with them, for other values at the same sites."""
    sites = survey.sites
    keep = survey.groups is None and len(survey.values) ** 2 <= 2 * BLOCK
    if keep and sites.memo.get("lags") == lags:
        kept: list[Callable[[], Block]] = sites.memo["blocks"]
        return kept
    classes = lags.resolve(sites)
    blocks = [
        b for _, rows in survey.group_rows() for b in searches(sites.positions, rows, classes)
    ]
    if keep:
        found = blocks[0]()
        blocks = [lambda: found]
        sites.memo.update(lags=lags, blocks=blocks)
    return blocks


def pairs_of(survey: Survey, lags: Lags) -> Pairs:
    """The survey's pairs, searched once however many estimators ask."""
    if lags.is_directed:
        survey.sites.check_directions()
    pairs: Pairs | None = survey._memo.get(lags)
    if pairs is None:
        pairs = survey._memo[lags] = Pairs(survey, lags)
    return pairs


@compiled
def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    total = shift = spread = 0.0
    for i in range(len(values)):
        weight = weights[i] if len(weights) else 1.0
        total += weight
        shift += weight * (values[i] - values[0])
    mean = values[0] + shift / total
    for i in range(len(values)):
        spread += (weights[i] if len(weights) else 1.0) * (values[i] - mean) ** 2
    return mean, spread / total


@compiled
def _sums(
    starts: NDArray[np.uint32],
    pairs: Any,
    values: Floats,
    weights: Floats,
    centre: float,
    roots: bool,
) -> Floats:
    """A row of sums for each class, with the values taken from `centre`."""
    sums = np.empty((len(starts) - 1, 9))
    for k in range(len(sums)):
        total = distance = square = head_sum = tail_sum = head_square = tail_square = root = 0.0
        for place in range(starts[k], starts[k + 1]):
            pair = pairs[place]
            head, tail = values[pair["head"]] - centre, values[pair["tail"]] - centre
            weight = weights[pair["head"]] * weights[pair["tail"]] if len(weights) else 1.0
            total += weight
            distance += weight * pair["distance"]
            square += weight * (head - tail) ** 2
            head_sum += weight * head
            tail_sum += weight * tail
            head_square += weight * head * head
            tail_square += weight * tail * tail
            if roots:
                root += weight * math.sqrt(abs(head - tail))
        count = float(starts[k + 1] - starts[k])
        row = (count, total, distance, square, head_sum, tail_sum, head_square, tail_square, root)
        for kind in range(9):
            sums[k, kind] = row[kind]
    return sums


@compiled
def _means(sums: Floats, min_pairs: int, directed: bool) -> Floats:
    """A column for each class with enough pairs: its count, its means, and the central moments."""
    kept = [k for k in range(len(sums)) if sums[k, _COUNT] >= min_pairs]
    means = np.empty((12, len(kept)))
    for column, k in enumerate(kept):
        mean = means[:, column]
        for kind in range(9):
            mean[kind] = sums[k, kind] / sums[k, _WEIGHT]
        mean[_COUNT] = sums[k, _COUNT]
        if not directed:
            mean[_HEAD] = mean[_TAIL] = (mean[_HEAD] + mean[_TAIL]) / 2
            mean[_HEAD_SQUARE] = mean[_TAIL_SQUARE] = (mean[_HEAD_SQUARE] + mean[_TAIL_SQUARE]) / 2
        product = (mean[_HEAD_SQUARE] + mean[_TAIL_SQUARE] - mean[_SQUARE]) / 2
        mean[_COVARIANCE] = product - mean[_HEAD] * mean[_TAIL]
        for side in range(2):
            variance = mean[_HEAD_SQUARE + side] - mean[_HEAD + side] ** 2
            is_rounding = variance <= 1e-12 * mean[_HEAD_SQUARE + side]
            mean[_HEAD_VARIANCE + side] = 0.0 if is_rounding else variance
    return means
