"""The region in which sites could have been placed, and a rule for integrals over it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError, counted, warn
from simstudy.geostat.arrays import Floats, Mask
from simstudy.geostat.frame import EARTH_RADIUS
from simstudy.geostat.sites import Sites, within_hull

CELLS = 625
_FINE = 240


class Cover(NamedTuple):
    """Evenly spaced points that fill a region, in a survey's coordinates."""

    points: Floats
    step: Floats
    """Their spacing in x and in y."""

    @classmethod
    def of(cls, corners: Floats, holds: Callable[[Floats], Mask] | None = None) -> "Cover":
        """Of the box between two corners, or of the part of it that `holds`."""
        step = (corners[1] - corners[0]) / _FINE
        points = corners[0] + step * (np.indices((_FINE, _FINE)).reshape(2, -1).T + 0.5)
        if not (step > 0).all() or not len(points := points[holds(points)] if holds else points):
            raise InputError("the region has no area")
        return cls(points, step)

    @classmethod
    def of_box(cls, box: Floats, sites: Sites) -> "Cover":
        """`box` is xmin, ymin, xmax, ymax, and must hold the sites."""
        if box.shape != (4,) or not (np.isfinite(box).all() and (box[:2] < box[2:]).all()):
            raise InputError(f"a region's box is (xmin, ymin, xmax, ymax), not {box.tolist()}")
        corners, points = box.reshape(2, 2), sites.coordinates
        if sites.frame.axes is not None:
            middle = corners.mean(axis=0, keepdims=True)
            corners, points = corners + sites.frame.unwrapped(middle) - middle, sites.unwrapped
        slack = np.ptp(corners, axis=0) / 100
        check_holds(((corners[0] - slack <= points) & (points <= corners[1] + slack)).all(axis=1))
        return cls.of(corners)

    @classmethod
    def of_hull(cls, sites: Sites) -> "Cover":
        warn(
            "no region was given, so it is the convex hull of the sites. Any part of that which "
            "could not be sampled passes for avoided: give the region or boundary"
        )
        points = sites.unwrapped
        corners = np.array([points.min(axis=0), points.max(axis=0)])
        return cls.of(corners, lambda own: within_hull(points, own))

    @classmethod
    def of_population(cls, sites: Sites, sample: Sites) -> "Cover":
        """The same for every `sample`: a lattice's cells, or the box around other `sites`."""
        if sites.codes is not None and sites.frame.lattice is not None:
            return cls(sites.coordinates, np.array(sites.frame.lattice.spacing))
        return cls.of(np.array([sites.unwrapped.min(axis=0), sites.unwrapped.max(axis=0)]))


FindCover = Callable[[Sites], Cover]
"""From a sample's sites to the region that they were chosen from."""


def check_holds(inside: Mask) -> None:
    if outside := int((~inside).sum()):
        raise InputError(
            f"the region must hold every site, but leaves out {counted(outside, 'site')}"
        )


class Quadrature(NamedTuple):
    """Points with the area that each stands for, and the number of sites at each."""

    coordinates: Floats
    areas: Floats
    counts: Floats


def quadrature(cover: Cover, sites: Sites, cells: int) -> Quadrature:
    """About so many square cells. Each shares its area among its centre and its own sites
    (Berman and Turner 1992), so that a site's value also enters the integral that offsets it."""
    from scipy.spatial import KDTree  # It is slow to import.

    points, step = cover
    areas, unit = np.full(len(points), step.prod()), np.ones(2)
    if sites.frame.axes is not None:
        cosines = np.cos(np.radians(points[:, 1]))
        areas *= cosines * math.radians(EARTH_RADIUS) ** 2
        unit[0] = cosines.mean()
    side = math.sqrt(len(points) * (step * unit).prod() / cells)
    across = np.ptp(points, axis=0) + step
    width = across / np.maximum(np.rint(across * unit / side), 1)
    places = np.floor((points - points.min(axis=0) + step / 2) / width)
    cell = np.unique(places @ [1, places[:, 0].max() + 1], return_inverse=True)[1]
    whole = np.bincount(cell, areas)
    centres = np.column_stack([np.bincount(cell, areas * axis) / whole for axis in points.T])
    first, place = sites.places()
    own = sites.unwrapped[first]
    home = KDTree(centres * unit).query(own * unit)[1]
    is_apart = np.ones(len(centres), bool)
    is_apart[home[(np.abs(own - centres[home]) < 1e-6 * width).all(axis=1)]] = False
    shares = whole / (np.bincount(home, minlength=len(whole)) + is_apart)
    return Quadrature(
        np.vstack([own, centres[is_apart]]),
        np.append(shares[home], shares[is_apart]),
        np.append(np.bincount(place), np.zeros(is_apart.sum())),
    )
