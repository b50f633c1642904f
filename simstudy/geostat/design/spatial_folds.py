"""Folds that keep near sites together. Each function gives every site the number of its fold."""

import math

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from simstudy.errors import InputError, counted
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites, levels


def distances_to(sites: Sites, positions: Floats) -> Floats:
    """From each position to the nearest site."""
    return np.asarray(KDTree(sites.positions).query(positions)[0])


def block_folds(sites: Sites, folds: int, side: float | None, rng: Generator) -> Integers:
    """Square blocks in a random order, each given to the fold that has the fewest sites so far.

    Without a `side`, about two blocks a fold would cover a square survey. That side is halved until
    there are as many blocks with sites in them as folds.
    """
    points, resolution = sites.flattened - sites.flattened.min(axis=0), sites.frame.resolution
    trial = side or points.max() / math.ceil(math.sqrt(2 * folds)) or 1.0
    while (count := (block := _blocks(points, trial, resolution)).max() + 1) < folds:
        if side or trial <= resolution or not points.any():
            raise InputError(
                f"the sites lie in {counted(count, 'block')}, which cannot make {folds} folds: "
                f"use {'a smaller size or ' if side else ''}fewer folds"
            )
        trial /= 2
    members, fold, filled = np.bincount(block), np.empty(count, np.intp), np.zeros(folds)
    for each in rng.permutation(count):
        fold[each] = filled.argmin()
        filled[fold[each]] += members[each]
    return fold[block]


def _blocks(points: Floats, side: float, resolution: float) -> Integers:
    """Sites on the survey's upper edge join the last block, and do not begin another."""
    last = np.maximum(np.ceil((points.max(axis=0) - resolution) / side) - 1, 0)
    cells = np.minimum(np.floor((points + resolution) / side), last)
    return np.unique(cells, axis=0, return_inverse=True)[1].ravel()


def is_clustered(sites: Sites, wanted: Floats) -> bool:
    """Whether sites are nearer to each other than the distances `wanted`.

    This is the one-sided Kolmogorov–Smirnov test at 5%, with its large-sample p-value.
    """
    own = KDTree(sites.positions).query(sites.positions, 2)[0][:, 1]
    ranks = levels(np.append(own, wanted), sites.frame.resolution)
    first, second = (
        np.bincount(part, minlength=len(ranks)).cumsum() / len(part)
        for part in np.split(ranks, [len(own)])
    )
    effective = len(own) * len(wanted) / len(ranks)
    return math.exp(-2 * effective * (first - second).max() ** 2) < 0.05


def matched_folds(sites: Sites, wanted: Floats, folds: int, largest_share: float) -> Integers:
    """k-fold nearest-neighbour distance matching (Linnenbrink et al. 2024).

    Of the folds that Ward's clusters make, those whose distances from a site to the nearest one in
    another fold are distributed most like `wanted`.
    """
    from scipy.cluster.hierarchy import ward
    from scipy.stats import wasserstein_distance

    size = len(sites)
    require_room(size**2, f"clustering {size:,} sites", "use blocks")
    points = _snapped(sites.positions)
    merges, along = ward(points)[:, :2].astype(np.intp), _first_component(points)
    best, least = None, np.inf
    for count in np.unique(np.geomspace(folds, max(folds, size - 2), 100).round().astype(int)):
        fold = _deal(_clusters(merges, count), along, folds)
        if np.bincount(fold).max() > round(largest_share * size, 9):
            continue
        apart = [
            KDTree(sites.positions[fold != own]).query(sites.positions[fold == own])[0]
            for own in range(folds)
        ]
        mismatch = wasserstein_distance(np.concatenate(apart), wanted)
        if mismatch < least - sites.frame.resolution:
            best, least = fold, mismatch
    if best is None:
        raise InputError(
            f"no {folds} folds of these {size:,} sites each hold at most {largest_share:g} of "
            "them: raise largest_share or folds"
        )
    return best


def _snapped(positions: Floats) -> Floats:
    """Whole numbers that are the same in any units, so that ties in clustering fall alike."""
    shifted = positions - positions.min(axis=0)
    # The odd offset keeps the nodes of a lattice away from the points where rounding turns.
    return np.asarray(np.floor(shifted / (shifted.max() or 1.0) * 2**22 + 0.382))


def _first_component(points: Floats) -> Floats:
    centred = points - points.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return np.asarray(centred @ axis * np.sign(axis[np.abs(axis).argmax()]))


def _clusters(merges: Integers, count: int) -> Integers:
    """Each site's cluster, once merging has left `count` of them."""
    size = len(merges) + 1
    top = np.arange(2 * size - count)
    top[merges[: size - count]] = np.arange(size, len(top))[:, None]
    for _ in range(size.bit_length()):
        top = top[top]
    return np.unique(top[:size], return_inverse=True)[1]


def _deal(cluster: Integers, along: Floats, folds: int) -> Integers:
    """A large cluster is a fold. The others are dealt to the remaining folds, in order `along`."""
    members = np.bincount(cluster)
    order = np.argsort(np.bincount(cluster, along) / members, kind="stable")
    is_large = members[order] * folds >= len(cluster)
    large, small = order[is_large], order[~is_large]
    fold = np.empty(len(members), np.intp)
    fold[large] = np.arange(len(large))
    fold[small] = np.resize(np.arange(len(large), folds), len(small))
    return fold[cluster]
