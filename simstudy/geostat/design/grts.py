"""Spatially balanced samples: generalised random tessellation stratified (GRTS) sampling.

Stevens & Olsen (2004), with equal probabilities, in the form that R's spsurvey gives it.
"""

import numpy as np
from numpy.random import Generator

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.sites import Sites

_LEVELS = 30
"""Quadrants are split this often. Sites that are still together then count as coincident."""


def balanced_sample(sites: Sites, size: int, rng: Generator) -> Integers:
    """The sorted rows of `size` well-spread sites. Every site is equally likely to be one."""
    return np.sort(quadrant_order(sites, rng)[pivotal(len(sites), size, rng)])


def quadrant_order(sites: Sites, rng: Generator) -> Integers:
    """The rows, quadrant by quadrant at every level. Each level has its own random order."""
    digits = rng.permuted(np.tile(np.arange(4), (_LEVELS, 1)), axis=1)
    shuffled = rng.permutation(len(sites))  # This settles the order of coincident sites.
    x, y = (_cells(axis[shuffled], sites.frame.resolution) for axis in sites.flattened.T)
    address = np.zeros(len(sites), dtype=np.int64)
    for bit, digit in zip(reversed(range(_LEVELS)), digits, strict=True):
        address = 4 * address + digit[2 * (x >> bit & 1) + (y >> bit & 1)]
    return shuffled[np.argsort(address, kind="stable")]


def _cells(axis: Floats, resolution: float) -> Integers:
    """The finest cell of each coordinate. One on a boundary goes to the upper cell in any units."""
    share = (axis - axis.min() + resolution) / (max(np.ptp(axis), resolution) or 1.0)
    return np.asarray(np.minimum(share * 2**_LEVELS, 2**_LEVELS - 1), dtype=np.intp)


def pivotal(units: int, size: int, rng: Generator) -> Integers:
    """`size` of a list of `units`, by the ordered pivotal method (Deville & Tillé 1998).

    Each unit in turn meets the one earlier unit that is still undecided, and one of the two stays
    undecided. The probability that is carried along does not depend on which, so all the meetings
    can be drawn at once. Probabilities are counted in whole steps of 1/units, so none is rounded.
    """
    unit = np.arange(units)
    together = unit * size % units + size
    selects = together >= units
    chance = np.where(selects, (units - size) / (2 * units - together), size / together)
    takes_over = rng.random(units) < chance
    undecided = np.roll(np.maximum.accumulate(unit * takes_over), 1)
    return np.asarray(np.where(takes_over, undecided, unit)[selects])
