"""Where a Laplace fit goes wrong, above all among many zeros, and what is then done about it.

The approximation takes η to be normal. Zeros bound η from above only, so its variance there can
be huge, and the mean of exp(η) with it. Counts without failures do the same to a binomial model.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.effects import Effects
from simstudy.geostat.counts.forecast import Forecast
from simstudy.geostat.counts.laplace import (
    LARGEST_SIZE,
    SMALLEST_SIZE,
    Laplace,
    Maximum,
)
from simstudy.geostat.likelihood.maximum import UNFINISHED
from simstudy.geostat.likelihood.search_space import Axes

_ASTRAY, _RESTORED = 3.0, 1.5
"""A fit is astray if it expects over 3 times the counts seen. It is then held to 1.5 times."""


class Spread(NamedTuple):
    """The mean and variance of η at the observations, and its variance at a place between them."""

    eta: Floats
    variance: Floats
    between: float
    rows: slice = slice(None)
    """Those of the counts that it is for."""


def sane_maximum(
    laplace: Laplace,
    effects: Effects,
    axes: Axes,
    variances: Sequence[str],
    spreads_of: Callable[[Maximum], Iterable[Spread]],
    terms: Sequence[str],
) -> tuple[Maximum, list[str]]:
    """The highest maximum that is not astray, and any doubts about it.

    If every maximum is astray, the axes in `variances`, which are logs of variances, are cut short
    until one is not. `terms` name the coefficients, and each variable has a spread of its own.
    """
    if not laplace.family.at_limit(laplace.counts, laplace.exposure):
        best = laplace.maximise(effects, axes)[-1]
        return best, _of_search(best, axes, variances)

    def search(within: Axes) -> tuple[Maximum, float]:
        for found in reversed(laplace.maximise(effects, within)):
            own = _without_separation(laplace, found)
            inflation = max(_inflation(laplace, spread) for spread in spreads_of(own))
            if inflation <= _ASTRAY:
                break
        return own, inflation

    (best, inflation), doubts = search(axes), []
    if inflation > _ASTRAY:
        top = max((best.peak.point[name] for name in variances), default=-math.inf)
        remedy, least = "do not trust its predictions", _ASTRAY
        for high in range(math.floor(max(top, -9) - 0.5), -7, -1):
            held, inflation = search({**axes, **{n: axes[n].up_to(high) for n in variances}})
            stalled = least < _ASTRAY and inflation > 0.95 * least
            if inflation < least:
                best, least, remedy = held, inflation, "the variance was held down"
            if least < _RESTORED or stalled:
                break
        doubts.append(
            "among many zeros, or counts without failures, the Laplace fit could predict many "
            f"times the counts that were seen, so {remedy}: sample the posterior by MCMC, or pool "
            "the counts"
        )
    if len(best.determined) < len(terms):
        lost = 1 - np.sum(best.determined**2, axis=0)[1:]
        named = " and ".join(f"'{term}'" for term in compress(terms[1:], lost >= lost.max() / 3))
        doubts.insert(
            0,
            f"the trend in {named} separates the zeros, or the counts without failures, from the "
            "rest: a coefficient runs towards infinity, and intervals leave out its error. Merge "
            "classes, or leave out the term",
        )
    return best, doubts or _of_search(best, axes, variances)


def _of_search(best: Maximum, axes: Axes, variances: Sequence[str]) -> list[str]:
    size = best.family.size
    at_bound = any(axes[name].at_high(best.peak.point[name]) for name in variances)
    doubts = {
        UNFINISHED: not best.peak.finished,
        "the variance ran to its bound: check the extreme counts, or add a covariate": at_bound,
        "the negative binomial's size ran to its upper bound: the field explains all the "
        "overdispersion, so take the Poisson family": 0.999 * LARGEST_SIZE < size < math.inf,
        "the negative binomial's size ran to its lower bound: a few counts dwarf the rest, so "
        "check them": size < 1.001 * SMALLEST_SIZE,
    }
    return [message for message, applies in doubts.items() if applies]


def _inflation(laplace: Laplace, spread: Spread) -> float:
    """How many times the observed counts, or failures, a fit expects at the observations; or, if
    that is more, how many times the highest observed rate it expects between them.

    At the exact likelihood's maximum the first is about 1. It is taken as infinite if η is mostly
    unknown even where it was observed, which is how the approximation fails for single trials.
    """
    eta, variance, between, rows = spread
    if np.median(variance) > 25:
        return math.inf
    family, counts, exposure = laplace.family, laplace.counts[rows], laplace.exposure[rows]

    def excess(eta: Floats, seen: Floats) -> float:
        expected = Forecast(family, eta, variance, exposure).count.sum()
        return float(expected / max(seen.sum(), exposure @ family.intensity(eta)))

    if family.name == "binomial":
        return max(excess(eta, counts), excess(-eta, exposure - counts))
    unseen = float(eta.mean()) + between / 2 - float(laplace.rough[rows].max())
    return max(excess(eta, counts), math.exp(min(unseen, 300)))


def _without_separation(laplace: Laplace, best: Maximum) -> Maximum:
    """Take as known those combinations of coefficients whose errors alone would inflate counts."""
    basis, weights = laplace.basis, best.mode.weights
    if len(basis) == 1:
        return best
    information, directions = np.linalg.eigh(basis * weights @ basis.T)
    information = np.maximum(information, 1e-15 * information[-1])
    errors = (directions.T @ basis) ** 2 / information[:, None]
    shares, lost = np.log(weights / weights.sum()), 0
    while logsumexp(shares + errors[lost:].sum(axis=0) / 2) > math.log(_ASTRAY):
        lost += 1
    return replace(best, determined=directions.T[lost:]) if lost else best
