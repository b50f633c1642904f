"""The sums over pairs that the estimators share."""

from collections.abc import Iterator

import numpy as np

from simstudy.errors import warn
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernels.pairs import sums
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.resources.threads import in_threads
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.search import SEARCH_SIZE, Search, searches

_UNWEIGHTED = np.empty(0)


class Pairs:
    """The pairs of a survey's sites, by lag class. Each array has one entry a class.

    The head of a pair is the site that lies in the chosen direction from the other, its tail.
    Without a direction each site counts once as head and once as tail. Sites at one place form no
    pair. Means over pairs use the product of the survey's weights, if it has any.

    Iterating gives each class's ``(head values, tail values)``, with every pair once.
    """

    head_excess: Floats
    """The mean of the heads, less the survey's."""
    covariance: Floats
    """Of heads and tails, each about its own mean."""

    @np.errstate(all="ignore")  # Squares that overflow leave an estimator undefined, which is told.
    def __init__(self, survey: Survey, lags: Lags) -> None:
        self._values, self._searches = survey.values, _searches_of(survey, lags)
        self._weights = _UNWEIGHTED if survey.weights is None else survey.weights
        self.mean, self.variance = _moments(survey.values, self._weights)
        """Of the whole survey, with divisor n."""
        totals = self._add_up(roots=False)
        self._counts, self._kept = totals[0], (totals[0] >= lags.min_pairs).nonzero()[0]
        totals = totals.take(self._kept, axis=1)
        means = totals[2:] / totals[1]
        self.count: Floats = totals[0]
        self.distance: Floats = means[0]
        self.mean_square_difference: Floats = means[1]
        heads, tails = means[2:4], means[4:6]  # The mean of the values, then that of their squares.
        if not lags.is_directed:
            heads = tails = (heads + tails) / 2
        self.head_excess, self.head_variance = heads[0], _variance(heads)
        self.tail_excess: Floats = tails[0]
        self.tail_variance = _variance(tails) if lags.is_directed else self.head_variance
        self.covariance = (heads[1] + tails[1] - means[1]) / 2 - heads[0] * tails[0]

    def _add_up(self, roots: bool) -> Floats:
        values, weights, mean = self._values, self._weights, self.mean
        parts = in_threads(lambda find: sums(*find(), values, weights, mean, roots), self._searches)
        return sum(parts, start=next(parts))

    @property
    def mean_root_difference(self) -> Floats:
        """The mean of |head − tail|^½."""
        totals = self._add_up(roots=True).take(self._kept, axis=1)
        return np.asarray(totals[-1] / totals[1])

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        count = int(self._counts.sum())
        require_room(2 * count, f"listing {count:,} pairs", "lower the cutoff")
        if len(self._weights):
            warn("this estimator takes no account of the survey's weights")
        found = [search() for search in self._searches]
        for k in self._kept:
            own = np.concatenate([pairs[starts[k] : starts[k + 1]] for starts, pairs in found])
            yield self._values[own["head"]], self._values[own["tail"]]


def _variance(moments: Floats) -> Floats:
    """From the mean and the mean square. What is within rounding of 0 is 0."""
    variance = moments[1] - moments[0] ** 2
    return np.where(variance <= 1e-12 * moments[1], 0.0, variance)


def _searches_of(survey: Survey, lags: Lags) -> list[Search]:
    """The pairs of a few sites are kept with them, for other values at the same sites."""
    sites = survey.sites
    keep = survey.groups is None and len(survey.values) ** 2 <= 2 * SEARCH_SIZE
    if keep and sites.memo.get("lags") == lags:
        kept: list[Search] = sites.memo["searches"]
        return kept
    classes, groups = lags.resolve(sites), survey.group_rows()
    every = [search for _, rows in groups for search in searches(sites.positions, rows, classes)]
    if keep:
        found = every[0]()
        every = [lambda: found]
        sites.memo.update(lags=lags, searches=every)
    return every


def pairs_of(survey: Survey, lags: Lags) -> Pairs:
    """The survey's pairs, searched once however many estimators ask."""
    if lags.is_directed:
        survey.sites.check_directions()
    pairs: Pairs | None = survey._memo.get(lags)
    if pairs is None:
        pairs = survey._memo[lags] = Pairs(survey, lags)
    return pairs


def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    """The mean and the variance. Running sums fix the order, and so the bits, of each total."""
    weight, total = (weights, weights.cumsum()[-1]) if len(weights) else (1.0, len(values))
    mean = values[0] + (weight * (values - values[0])).cumsum()[-1] / total
    return float(mean), float((weight * (values - mean) ** 2).cumsum()[-1] / total)
