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
