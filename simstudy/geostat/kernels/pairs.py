"""Pairs of sites by lag class, and the sums over them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.geostat.kernels import Floats, Integers, accelerated

PAIR = np.dtype([("head", np.uint32), ("tail", np.uint32), ("distance", np.float64)])
Starts = NDArray[np.uint32]
"""In a list of pairs, those of class k are from starts[k] to starts[k + 1]."""


class Classes(NamedTuple):
    """Class k spans (top + k × width − breadth, top + k × width], and nothing lies past `reach`."""

    number: int
    width: float
    top: float
    breadth: float
    reach: float
    slack: float
    """A distance within this of an edge is on the edge."""
    east: float
    north: float
    cone: float
    """The cosine of the angle tolerance about the direction (east, north); 0 for any direction."""


@accelerated
def search(axes: Floats, rows: Integers, runs: Integers, classes: Classes) -> tuple[Starts, Any]:
    """Pair the site of each run (site, start, stop) with those from start to stop.

    These count along `rows` of the survey, whose positions are the columns of `axes`.
    """
    head = np.repeat(runs[:, 0], runs[:, 2] - runs[:, 1])
    tail = np.concatenate([head[:0], *(np.arange(start, stop) for _, start, stop in runs)])
    east, north, *_ = vectors = axes[:, tail] - axes[:, head]
    apart, along = np.linalg.norm(vectors, axis=0), abs(east * classes.east + north * classes.north)
    kept = (apart > classes.slack) & (apart <= classes.reach + classes.slack)
    kept &= along + classes.slack >= classes.cone * np.hypot(east, north)
    pairs = np.asarray(np.rec.fromarrays([rows[head], rows[tail], apart], PAIR))[kept]
    pairs = pairs[pairs["distance"].argsort()]
    tops = classes.top + classes.slack + classes.width * np.arange(classes.number)
    ordered = np.minimum(pairs["distance"], classes.reach)
    first, last = ordered.searchsorted([tops - classes.breadth, tops], "right")
    members = np.concatenate(list(map(np.arange, first, last)))
    return np.cumsum([0, *(last - first)]).astype(np.uint32), pairs[members]


@accelerated
def sums(
    starts: Starts, pairs: Any, values: Floats, weights: Floats, centre: float, roots: bool
) -> Floats:
    """A column for each class: its count, and then the sums of the weights times each of `terms`.

    Without `weights` they are 1. Without `roots`, the last row is 0.
    """
    head, tail, counts = pairs["head"], pairs["tail"], np.diff(starts)
    weight = weights[head] * weights[tail] if len(weights) else np.ones(len(pairs))
    a, b = values[head] - centre, values[tail] - centre
    terms = (1, pairs["distance"], (a - b) ** 2, a, a * a, b, b * b, roots * abs(a - b) ** 0.5)
    member = np.repeat(np.arange(len(counts)), counts)
    return np.array([counts, *(np.bincount(member, weight * t, len(counts)) for t in terms)], float)


@accelerated
def moments(values: Floats, weights: Floats) -> tuple[float, float]:
    """The mean and the variance, with divisor n. Without `weights` they are 1."""
    shares = weights if len(weights) else None
    mean = values[0] + np.average(values - values[0], weights=shares)
    return float(mean), float(np.average((values - mean) ** 2, weights=shares))


@accelerated
def means(totals: Floats, min_pairs: int, directed: bool) -> Floats:
    """From `sums`, a column for each class with enough pairs: its count, mean distance and mean
    squared difference, the means and the variances of its heads and tails, and their covariance."""
    totals = totals[:, totals[0] >= min_pairs]
    distance, square, *sides = totals[2:8] / totals[1]
    both = np.reshape(sides, (2, 2, len(square)))  # By side, and then by power.
    first, second = (both if directed else (both + both[::-1]) / 2).swapaxes(0, 1)
    variances = np.where(second - first**2 <= 1e-12 * second, 0.0, second - first**2)
    covariance = (second.sum(axis=0) - square) / 2 - first.prod(axis=0)
    return np.array([totals[0], distance, square, *first, *variances, covariance])
