"""Distances between points, and tables of a function of the offset between a lattice's nodes."""

import numpy as np

from simstudy.geostat.kernels import Floats, Integers, accelerated


@accelerated
def between(a: Floats, b: Floats) -> Floats:
    """A row for each of `a`. Points have two or three coordinates."""
    return np.asarray(np.linalg.norm(a[:, None] - b, axis=2))


@accelerated
def longest(points: Floats) -> float:
    """The largest distance between two of the points."""
    radius = np.linalg.norm(points - points.mean(axis=0), axis=1)
    found = np.linalg.norm(points - points[radius.argmax()], axis=1).max()
    # Only points far from the centre can be the ends of a still longer pair.
    ends = points[radius + radius.max() > found]
    return float(max([found, *(np.linalg.norm(ends - end, axis=1).max() for end in ends)]))


@accelerated
def within_groups(positions: Floats, groups: int, size: int) -> Floats:
    """A row for each `size` consecutive points: their pairs (0, 1), (0, 2), ... (1, 2), ..."""
    points, (one, other) = positions.reshape(groups, size, -1), np.triu_indices(size, 1)
    return np.ascontiguousarray(np.linalg.norm(points[:, one] - points[:, other], axis=2))


@accelerated
def mirrored(values: Floats, of_offset: Integers) -> Floats:
    """A table with offset 0 in the middle: a look-up then needs no absolute value."""
    return np.asarray(values[np.concatenate([of_offset[:0:-1], of_offset])])


@accelerated
def look_up(by_offset: Floats, a: Integers, b: Integers, out: Floats, upper: bool) -> None:
    """From a `mirrored` table, fill a row for each of `a`; with `upper`, at least that triangle."""
    out[:] = by_offset[len(by_offset) // 2 + b - a[:, None]]


@accelerated
def look_up_and_sum(by_offset: Floats, a: Integers, b: Integers, weights: Floats) -> Floats:
    """The weighted sum of the rows that `look_up` gives."""
    return np.asarray(weights @ by_offset[len(by_offset) // 2 + b - a[:, None]])
