"""Neighbourhoods under a trend with classes, most of which any one neighbourhood lacks."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from simstudy.geostat.arrays import Floats, Integers, Mask
from simstudy.geostat.classes import places_among
from simstudy.geostat.neighbors import Neighbors
from simstudy.geostat.sites import Sites


class ClassMates:
    """Finds the sites that share all of a target's classes."""

    def __init__(self, classes: Mapping[str, Sequence[str]], sites: Sites) -> None:
        self._classes, self._sites, self._places = classes, sites, _places(classes, sites)

    def complete(
        self, members: Integers, targets: Sites, radius: float | None, own: Integers | None
    ) -> None:
        """Where a row of `members` has no such site, put the nearest one in its last place."""
        wanted = _places(self._classes, targets)
        alike = (self._places[members] == wanted[:, None]).all(axis=2) & (members >= 0)
        lacking = np.flatnonzero(~alike.any(axis=1) & (members[:, -1] >= 0))
        for kind in np.unique(wanted[lacking], axis=0):
            mates = np.flatnonzero((self._places == kind).all(axis=1))
            if len(mates) > (own is not None):
                rows = lacking[(wanted[lacking] == kind).all(axis=1)]
                itself = None if own is None else np.searchsorted(mates, own[rows])
                search = Neighbors(self._sites.take(mates))
                found = search.nearest(targets.positions[rows], 1, radius, itself)[:, 0]
                members[rows[found >= 0], -1] = mates[found[found >= 0]]


def _places(classes: Mapping[str, Sequence[str]], sites: Sites) -> Integers:
    return np.column_stack(
        [places_among(held, sites.covariates[name], name) for name, held in classes.items()]
    )


def needed_terms(
    at_sites: Floats, members: Integers, at_targets: Floats
) -> Iterator[tuple[Integers, Mask]]:
    """The targets in sets that need the same terms of the trend, each with those terms.

    A term is needless if, over a target and its neighbours, it is a combination of earlier ones.
    """
    near = at_sites[:, members] * (members >= 0)
    terms = np.concatenate([near, at_targets[:, :, None]], axis=2)
    sizes, needed = np.linalg.norm(terms, axis=2), np.empty(at_targets.shape, dtype=bool)
    for index, term in enumerate(terms):
        left = np.linalg.norm(term, axis=1)
        needed[index] = left > 1e-9 * sizes[index]
        term /= np.where(needed[index], left, np.inf)[:, None]
        later = terms[index + 1 :]
        later -= np.einsum("ijk,jk->ij", later, term)[:, :, None] * term
    patterns, pattern = np.unique(needed.T, axis=0, return_inverse=True)
    for number, kept in enumerate(patterns):
        yield np.flatnonzero(pattern.ravel() == number), kept
