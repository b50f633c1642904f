"""The local-neighbourhood variance of the mean of a well-spread sample (Stevens & Olsen 2003)."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.neighbors import Neighbors
from simstudy.geostat.sites import Sites, levels


def local_variance(sites: Sites, values: Floats) -> float:
    """The variance of the mean, for equal inclusion probabilities. One value gives NaN."""
    size = len(sites)
    if size < 2:
        return np.nan
    owner, member = _neighbourhoods(sites)
    counts = np.bincount(owner)
    rank = np.arange(len(owner)) - (counts.cumsum() - counts)[owner]
    weights = (counts[owner] - rank) / (counts * (counts + 1) / 2)[owner]
    weights += _balancing(owner, member, 1 - np.bincount(member, weights).astype(float))
    centred = (values - values.mean())[member]
    local_means = np.bincount(owner, weights * centred)
    # Balancing can make a weight negative, so nothing else keeps the sum from falling below zero.
    return max(float((weights * (centred - local_means[owner]) ** 2).sum()), 0.0) / size**2


def _neighbourhoods(sites: Sites) -> tuple[Integers, Integers]:
    """Pairs of a site and a member of its neighbourhood: itself first, and then by distance.

    The members are its three nearest sites, and the sites that count it among theirs.
    """
    size, positions = len(sites), sites.positions
    own = np.arange(size)
    near = np.column_stack([own, Neighbors(sites).nearest(positions, 3, own=own)])
    pairs = [own[:, None] * size + near, near * size + own[:, None]]
    owner, member = np.divmod(np.unique(pairs), size)
    distance = np.linalg.norm(positions[owner] - positions[member], axis=1)
    distance[owner == member] = -1 - sites.frame.resolution
    order = np.lexsort((levels(distance, sites.frame.resolution), owner))
    return owner, member[order]


def _balancing(owner: Integers, member: Integers, shortfall: Floats) -> Floats:
    """The least change a[owner] + g[member] that adds `shortfall` to columns, and nothing to rows.

    Let A mark the pairs, and D hold its row sums. As A is symmetric, the equations separate into
    (D + A)(g + a) = shortfall and (D − A)(g − a) = shortfall. Only the second is singular: it
    leaves a constant free in each connected set of sites. That constant cancels in the change, so
    holding one site of each set at zero gives what a pseudo-inverse would.
    """
    size, counts = len(shortfall), np.bincount(owner)
    starts, own = np.append(0, counts.cumsum()), np.flatnonzero(owner == member)
    marks = np.ones(len(owner))
    sets = connected_components(csc_array((marks, member, starts)).T, connection="strong")[1]
    plus, minus = marks.copy(), -marks
    plus[own] += counts
    minus[own] += counts
    minus[own[np.unique(sets, return_index=True)[1]]] += 1
    both = csc_array(
        (
            np.append(plus, minus),
            np.append(member, member + size),
            np.append(starts, starts[1:] + len(owner)),
        )
    )
    factor = splu(both, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1)
    total, gap = factor.solve(np.tile(shortfall, 2)).reshape(2, size)
    return np.asarray(((total - gap)[owner] + (total + gap)[member]) / 2)
