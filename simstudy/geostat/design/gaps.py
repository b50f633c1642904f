"""Hold-outs from a large survey, which lie as far from the sample as a map's targets do."""

import numpy as np
from numpy.random import Generator

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.design.spatial_folds import block_folds, distances_to
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Split

_SINGLES = 0.03
"""The share of the sites that a split leaves out singly, which gives it short distances too."""

_CLASS_RATIO = 1.4
"""Each class of distance reaches this many times as far as the one before."""


def gap_side(wanted: Floats) -> float:
    """The side of a square hole with room for most of the distances `wanted`."""
    return 3 * float(np.quantile(wanted, 0.95))


def gap_splits(sites: Sites, wanted: Floats, folds: int, size: int, rng: Generator) -> list[Split]:
    """Each split leaves out a fold of square blocks, and a few single sites.

    Of those, about `size` are its targets, chosen so that their distances to the sample are
    distributed like `wanted`, as far as the holes allow.
    """
    side = min(gap_side(wanted), np.ptp(sites.flattened, axis=0).max() / folds)
    fold, splits = block_folds(sites, folds, side, rng), []
    for number in range(folds):
        is_out = (fold == number) | (rng.random(len(sites)) < _SINGLES)
        sample, held = np.flatnonzero(~is_out), rng.permutation(np.flatnonzero(is_out))
        apart = distances_to(sites.take(sample), sites.positions[held])
        splits.append(Split(sample, np.sort(held[_matching(apart, wanted, size)])))
    return splits


def _matching(apart: Floats, wanted: Floats, size: int) -> Integers:
    """The first few in each class of distance, as many as `wanted` has there."""
    low, high = np.quantile(apart, [0.02, 0.995])
    own, others = (
        (np.log(np.clip(distances, low, high) / low) / np.log(_CLASS_RATIO)).astype(np.intp)
        for distances in (apart, wanted)
    )
    counts = np.ceil(size * np.bincount(others) / len(wanted)).astype(np.intp)
    return np.concatenate([np.flatnonzero(own == k)[:count] for k, count in enumerate(counts)])
