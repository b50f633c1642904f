"""Layouts of sites that need care: a transect, and sites that have strayed from the rest."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.errors import counted, warn
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.sites import Sites

THIN = 0.005
"""Sites lie on one line if their band is narrower than this share of its length."""
_STRAY = 4.0
"""A stray is this many times as far from the middle of the survey as any other site."""


class Transect(NamedTuple):
    """A straight line, and the band about it that holds the sites."""

    centre: Floats
    across: Floats
    """The unit vector at right angles to the line."""
    length: float
    width: float

    def offsets(self, points: Floats) -> Floats:
        """Each point's distance from the line, with a sign for the side."""
        return np.asarray((points - self.centre) @ self.across)


def transect_through(points: Floats) -> Transect | None:
    """The line that the points lie on, allowing for rounded coordinates, or None."""
    centre = points.mean(axis=0)
    centred = points - centre
    (xx, xy), (_, yy) = (centred.T @ centred).tolist()
    if xx * yy - xy * xy > 0.01 * (xx + yy) ** 2:  # Most surveys are plainly not one.
        return None
    angle = math.atan2(2 * xy, xx - yy) / 2
    cosine, sine = math.cos(angle), math.sin(angle)
    along, across = np.array([[cosine, sine], [-sine, cosine]])
    length, width = float(np.ptp(centred @ along)), float(np.ptp(centred @ across))
    return Transect(centre, across, length, width) if width < THIN * length else None


def strays(sites: Sites) -> Integers:
    """The rows of the few sites, if any, that lie far from all the others. Repeats count once."""
    rows, _ = sites.places()
    positions = sites.positions[rows]
    away = np.linalg.norm(positions - np.median(positions, axis=0), axis=1)
    order = away.argsort()[::-1]
    # More than a few are a cluster of their own.
    for number in range(min(max(3, len(rows) // 100), len(rows) // 8), 0, -1):
        if away[order[number - 1]] > _STRAY * away[order[number]]:
            return np.sort(rows[order[:number]])
    # A GPS without a fix gives (0, 0), which need not be far from a survey of a continent.
    is_unfixed = sites.frame.axes is not None and not sites.coordinates[rows[order[0]]].any()
    if is_unfixed and len(rows) >= 8 and away[order[0]] > 1.5 * away[order[1]]:
        return np.asarray(rows[order[:1]])
    return rows[:0]


def warn_of_strays(sites: Sites) -> None:
    if not len(rows := strays(sites)):
        return
    points, rest = sites.coordinates[rows], np.delete(sites.coordinates, rows, axis=0)
    named = ", ".join(f"({x:.10g}, {y:.10g})" for x, y in points[:5]) + ", ..." * (len(rows) > 5)
    low, high = np.quantile(rest, [0.05, 0.95], axis=0)
    is_swapped = (np.abs(points[:, ::-1] - (low + high) / 2) <= high - low).all(axis=1).any()
    hint = ", which seem to have x and y swapped" if is_swapped else ""
    warn(
        f"{counted(len(rows), 'stray site')} far from all the others, at {named}, will stretch "
        f"the map and the lag classes: check the coordinates{hint}"
    )
