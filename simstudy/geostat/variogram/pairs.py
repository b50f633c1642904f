"""The sums over pairs that the estimators share."""

from collections.abc import Iterator

import numpy as np

from simstudy.errors import warn
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernels.pairs import means, moments, sums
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

    count: Floats
    distance: Floats
    mean_square_difference: Floats
    head_excess: Floats
    """The mean of the heads, less the survey's."""
    tail_excess: Floats
    covariance: Floats
    """Of heads and tails, each about its own mean."""

    def __init__(self, survey: Survey, lags: Lags) -> None:
        self._values, self._searches = survey.values, _searches_of(survey, lags)
        self._weights = _UNWEIGHTED if survey.weights is None else survey.weights
        self.mean, self.variance = moments(survey.values, self._weights)
        """Of the whole survey, with divisor n."""
        self._totals, self._min_pairs = self._add_up(roots=False), lags.min_pairs
        rows = means(self._totals, lags.min_pairs, lags.is_directed)
        self.count, self.distance, self.mean_square_difference = rows[0], rows[1], rows[2]
        self.head_excess, self.tail_excess, self.covariance = rows[3], rows[4], rows[7]
        self.head_variance, self.tail_variance = rows[5], rows[6]

    def _add_up(self, roots: bool) -> Floats:
        values, weights, mean = self._values, self._weights, self.mean
        parts = in_threads(lambda find: sums(*find(), values, weights, mean, roots), self._searches)
        return sum(parts, start=next(parts))

    @property
    def mean_root_difference(self) -> Floats:
        """The mean of |head − tail|^½."""
        totals = self._add_up(roots=True)[:, self._totals[0] >= self._min_pairs]
        return np.asarray(totals[-1] / totals[1])

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        count = int(self._totals[0].sum())
        require_room(2 * count, f"listing {count:,} pairs", "lower the cutoff")
        if len(self._weights):
            warn("this estimator takes no account of the survey's weights")
        found = [search() for search in self._searches]
        for k in np.flatnonzero(self._totals[0] >= self._min_pairs):
            own = np.concatenate([pairs[starts[k] : starts[k + 1]] for starts, pairs in found])
            yield self._values[own["head"]], self._values[own["tail"]]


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
