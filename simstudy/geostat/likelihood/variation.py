"""How the logs of the range and of the sill may change: sums of a few functions of the place."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.ordering import Ordering
from simstudy.geostat.solvers.tabulated import local_rows
from simstudy.geostat.trend import Trend

Varying = str | Sequence[str] | Mapping[str, str | Sequence[str]]
"""The parameters that change smoothly in space; or for each, the terms that it follows."""

SPACE = "space"
_PARAMETERS = ("range", "sill")


def terms_of(varying: Varying) -> dict[str, tuple[str, ...]]:
    def listed(names: object) -> tuple[str, ...]:
        names = [names] if isinstance(names, str) else names
        if not (isinstance(names, Sequence) and names and all(isinstance(n, str) for n in names)):
            raise InputError(f'varying takes names, as in ["range", "sill"], and not {names!r}')
        return tuple(dict.fromkeys(names))

    given = varying if isinstance(varying, Mapping) else dict.fromkeys(listed(varying), SPACE)
    for name in {*listed(list(given))} - {*_PARAMETERS}:
        raise unknown("varying parameter", name, _PARAMETERS)
    return {name: listed(given[name]) for name in _PARAMETERS if name in given}


class Group(NamedTuple):
    """Functions whose coefficients share a penalty. At the sites, independent standard normal
    coefficients make their sum vary by about 1."""

    parameter: str
    at: Callable[[Sites], Floats]
    columns: slice


class Variation:
    """Its coefficients are those of all the groups in turn. At 0 the field is stationary."""

    def __init__(self, varying: Varying, sites: Sites) -> None:
        if sites.frame.is_wide:
            raise InputError("a varying range or sill is for a region within one hemisphere")
        self.groups: list[Group] = []
        rows: list[Floats] = []
        for parameter, terms in terms_of(varying).items():
            named = [term for term in terms if term != SPACE]
            kinds: list[Callable[[Sites], Floats]] = [_Smooth(sites)] if SPACE in terms else []
            kinds += [_linear(named, sites)] if named else []
            for at in kinds:
                first, own = sum(map(len, rows)), at(sites)
                self.groups.append(Group(parameter, at, slice(first, first + len(own))))
                rows.append(own)
        self.basis = np.vstack(rows)
        self._of = np.zeros((2, len(self.basis)))
        """Which parameter each coefficient moves."""
        for group in self.groups:
            self._of[_PARAMETERS.index(group.parameter), group.columns] = 1.0

    def logs(self, coefficients: Floats, places: Sites | None = None) -> Floats:
        """A row for the range and one for the sill: at the sites, or else at other places, where
        they stay within what they are at the sites."""
        weights = self._of * coefficients
        own: Floats = weights @ self.basis
        if places is None:
            return own
        found = weights @ np.vstack([group.at(places) for group in self.groups])
        return np.asarray(np.clip(found.T, own.min(axis=1), own.max(axis=1)).T)

    def with_derivatives(self, coefficients: Floats, before: int) -> Floats:
        """`Tabulated.local`, for so many other directions and then each coefficient's."""
        changes = np.zeros((2, before + len(self.basis), self.basis.shape[1]))
        changes[:, before:] = self._of[..., None] * self.basis
        return local_rows(self.logs(coefficients), changes)


def _linear(terms: Sequence[str], sites: Sites) -> Callable[[Sites], Floats]:
    trend = Trend(terms, sites)
    if not (count := len(trend.names) - 1):
        raise InputError(f"nothing can vary with {', '.join(terms)}, which is constant")
    return partial(_terms_at, trend, count**-0.5)


def _terms_at(trend: Trend, scale: float, places: Sites) -> Floats:
    return scale * trend.at(places)[1:]


class _Smooth:
    """Averages with Gaussian weights, of values at knots that cover the sites evenly. Those values
    are correlated over half the survey's width, so broad changes are penalised least."""

    def __init__(self, sites: Sites) -> None:
        ordering, places = sites.kept(Ordering), len(sites.places()[0])
        count = min(max(places // 15, 8), 24, places)
        self._knots = sites.positions[ordering.rows[ordering.ranks.argsort()[:count]]]
        apart = cdist(self._knots, self._knots)
        self._width = 0.7 * float(np.median(np.sort(apart)[:, 1])) ** 2
        self._root = np.linalg.cholesky(np.exp(-6 * apart / sites.diameter))
        own = self._raw(sites)
        self._centre, self._scale = own.mean(axis=1, keepdims=True), own.var(axis=1).sum() ** 0.5

    def _raw(self, places: Sites) -> Floats:
        squares = cdist(self._knots, places.positions, "sqeuclidean")
        return np.asarray(self._root.T @ softmax(-squares / self._width, axis=0))

    def __call__(self, places: Sites) -> Floats:
        return np.asarray((self._raw(places) - self._centre) / self._scale)
