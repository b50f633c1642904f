"""Where a map reaches beyond what its survey has seen."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from simstudy.geostat.arrays import Floats, Mask
from simstudy.geostat.classes import is_classes, unseen_in
from simstudy.geostat.sites import Sites

_GAP = 2.0
"""In the spacing of a square grid with as many sites. Random sites leave 3 in a million beyond."""


class Surveyed:
    """The sites' convex hull without its wide gaps, and the values of the `covariates` there."""

    def __init__(self, sites: Sites, covariates: Iterable[str] = ()) -> None:
        columns = {name: sites.covariates.get(name) for name in covariates}
        self._spans = {
            name: (own.min(), own.max())
            for name, own in columns.items()
            if own is not None and not is_classes(own)
        }
        self._sites, self._classes = sites, [k for k, own in columns.items() if is_classes(own)]
        self._tree, points = KDTree(sites.positions), _on_a_plane(sites)
        self._origin, size = points[0], len(sites.places()[0])
        # A margin keeps the outermost sites inside, and gives a transect an area.
        corners = (
            1e-3 * np.ptp(points, axis=0).max() * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        )
        hull = ConvexHull(((points - self._origin)[:, None] + corners).reshape(-1, 2))
        self._sides = hull.equations
        to_distance = sites.diameter / Sites.at(points).diameter
        along_a_line = hull.area / 2 / size * math.log(size) / 2
        self._reach = to_distance * max(_GAP * math.sqrt(hull.volume / size), along_a_line)

    def lacks(self, targets: Sites) -> Mask:
        beyond = (_on_a_plane(targets) - self._origin) @ self._sides[:, :2].T + self._sides[:, 2]
        outside = (beyond > 0).any(axis=1) | (self._tree.query(targets.positions)[0] > self._reach)
        for name, (low, high) in self._spans.items():
            if (column := targets.covariates.get(name)) is not None:
                outside |= (column < low) | (column > high)
        for unseen in unseen_in(self._sites.covariates, targets.covariates, self._classes).values():
            outside |= unseen
        return np.asarray(outside)


def _on_a_plane(sites: Sites) -> Floats:
    """A survey that spans much of the globe is outlined in degrees, since no plane holds it."""
    return sites.unwrapped if sites.frame.is_wide else sites.flattened
