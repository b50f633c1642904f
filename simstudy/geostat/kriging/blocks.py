"""A square block, stood in for by a grid of points."""

from functools import partial
from typing import NamedTuple

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import Covariances, lengths


class BlockGrid(NamedTuple):
    shifts: Floats
    """From the block's centre to each point."""
    variance: float
    """Of the field's mean over the points."""
    error: float
    """The variance of that mean's difference from the block's, which kriging adds to its own."""


def block_grid(side: float, count: int, covariances: Covariances) -> BlockGrid:
    """`count` × `count` points. A grid three times as fine stands for the block itself."""
    coarse, fine = np.tile([0, 1 / count, 0], count), np.full(3 * count, 1 / (3 * count))
    offsets = _square(np.arange(1 - len(fine), len(fine)) * side / len(fine))
    table = covariances.at(partial(lengths, offsets)).reshape(2 * len(fine) - 1, -1)

    def covariance(one: Floats, other: Floats) -> float:
        pairs = np.convolve(one, other)  # The share of the pairs at each offset along one axis.
        return float(pairs @ table @ pairs)

    variance = covariance(coarse, coarse)
    error = variance - 2 * covariance(coarse, fine) + covariance(fine, fine)
    return BlockGrid(side * _square((np.arange(count) + 0.5) / count - 0.5), variance, error)


def _square(steps: Floats) -> Floats:
    return np.column_stack([np.repeat(steps, len(steps)), np.tile(steps, len(steps))])
