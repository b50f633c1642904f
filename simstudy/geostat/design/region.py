"""The region that sites cover, and square lattices of points within it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Mask
from simstudy.geostat.frame import Frame
from simstudy.geostat.layout import transect_through
from simstudy.geostat.sites import Sites

_SLACK = 1e-6
"""A count of steps that falls short of a whole number by less than this is that number."""


@dataclass(frozen=True)
class Region:
    """The convex hull of some sites, or the stretch of a transect.

    Its own coordinates run from zero to `lengths`, along the rows of `axes`.
    """

    frame: Frame
    corner: Floats
    axes: Floats
    """Two directions on the plane, or the one direction of a transect."""
    lengths: Floats
    measure: float
    """The area, or the length of a transect."""
    sides: Floats
    """A row (a, b, c) for each side of the hull: a x + b y + c is positive beyond it."""

    @classmethod
    def of(cls, sites: Sites, cells: bool = False) -> "Region":
        """With `cells`, each node of a lattice stands for the cell around it."""
        from scipy.spatial import ConvexHull

        frame, centre = sites.frame, sites.flattened.mean(axis=0)
        points, half = sites.flattened - centre, np.zeros(2)
        if np.abs(points).max() <= frame.resolution:
            raise InputError("the sites all lie at one place, so they cover no region")
        if cells and frame.lattice is not None:
            half = np.array(frame.lattice.spacing) / 2
        if transect := transect_through(points):
            along = transect.across[::-1] * [1, -1]
            along *= np.copysign(1, along @ [1, 0.382])  # Rounding must not turn the line round.
            margin = float(np.abs(along) @ half)
            length, start = transect.length + 2 * margin, (points @ along).min() - margin
            corner = centre + start * along
            return cls(frame, corner, along[None], np.array([length]), length, np.empty((0, 2)))
        outer = points[ConvexHull(points).vertices]
        outer = (outer[:, None] + half * [[-1, -1], [-1, 1], [1, -1], [1, 1]]).reshape(-1, 2)
        low = outer.min(axis=0)
        hull = ConvexHull(outer - low)
        return cls(frame, centre + low, np.eye(2), hull.max_bound, hull.volume, hull.equations)

    def spacing(self, count: int) -> float:
        """That of a square lattice with about `count` points in the region."""
        if len(self.axes) == 1:
            return self.measure / count
        # A strip that is narrower than the spacing gets a single row of points.
        return float(max(np.sqrt(self.measure / count), self.measure / self.lengths.min() / count))

    def most_points(self, count: int) -> int:
        """The most that such a lattice can have in the region, wherever its origin is."""
        spacing = self.spacing(count)
        steps = self.lengths / spacing
        in_hull = self.measure / spacing ** len(steps) + steps.sum() + 1
        return int(min(np.floor(steps + 1 + _SLACK).prod(), in_hull + _SLACK))

    def regular(self, count: int) -> Floats:
        """The positions of about `count` points of a square lattice, centred on the region."""
        spacing = self.spacing(count)
        gaps = np.maximum(np.floor(self.lengths / spacing - 0.5 + _SLACK), 0)
        return self._positions(self._lattice((self.lengths - gaps * spacing) / 2, spacing))

    def jittered(self, count: int, jitter: float, rng: Generator) -> Floats:
        """As `regular` from a random origin, with each coordinate moved by up to ± `jitter`."""
        spacing, nodes = self.spacing(count), np.empty(0)
        while not len(nodes):
            nodes = self._lattice(rng.uniform(0, np.minimum(spacing, self.lengths)), spacing)
        low, high = np.maximum(nodes - jitter, 0), np.minimum(nodes + jitter, self.lengths)
        moving = np.arange(len(nodes))
        while len(moving):
            nodes[moving] = rng.uniform(low[moving], high[moving])
            moving = moving[~self._holds(nodes[moving])]
        return self._positions(nodes)

    def _lattice(self, origin: Floats, spacing: float) -> Floats:
        lines = (np.arange(a, b, spacing) for a, b in zip(origin, self.lengths, strict=True))
        nodes = np.column_stack([axis.ravel() for axis in np.meshgrid(*lines)])
        return nodes[self._holds(nodes)]

    def _holds(self, points: Floats) -> Mask:
        inside = np.ones(len(points), dtype=bool)
        for side in self.sides:
            inside &= points @ side[:-1] + side[-1] <= self.frame.resolution
        return inside

    def _positions(self, points: Floats) -> Floats:
        return self.frame.lifted(self.corner + points @ self.axes)
