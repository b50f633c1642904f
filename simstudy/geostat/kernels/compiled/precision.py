"""The incomplete factor. A site's row is spread over all sites, so that others can look into it."""

import math

import numpy as np

from simstudy.geostat.kernels import Floats, Integers
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled, inlined
from simstudy.geostat.kernels.vecchia import Members


@inlined
def _slot(members: Members, site: int, k: int) -> np.uintp:
    """A member's place in a spread row. A missing one, whose weight is 0, has place 0."""
    return np.uintp(members[np.uintp(site), k] + 1)


@compiled
def factorise(weights: Floats, members: Members, order: Integers, diagonal: Floats) -> Floats:
    factor, spread, last = (
        np.zeros_like(weights),
        np.zeros((len(order) + 1, 2)),
        members.shape[1] - 1,
    )
    for site in order[::-1]:
        factor[site, last] = max(factor[site, last], 0.0) + diagonal[site]
        scale = 1 / math.sqrt(factor[site, last] + weights[site, last] ** 2)
        for k in range(last + 1):
            factor[site, k] = (factor[site, k] + weights[site, last] * weights[site, k]) * scale
            slot = _slot(members, site, k)
            spread[slot, 0], spread[slot, 1] = weights[site, k], factor[site, k]
        for j in range(last):
            near, w, v = members[site, j], weights[site, j], factor[site, j]
            for k in range(last + 1 if near >= 0 else 0):
                slot = _slot(members, near, k)
                factor[np.uintp(near), k] += w * spread[slot, 0] - v * spread[slot, 1]
        for k in range(last + 1):
            spread[_slot(members, site, k), 0] = spread[_slot(members, site, k), 1] = 0.0
    return factor


@compiled
def solve(factor: Floats, members: Members, order: Integers, vector: Floats) -> Floats:
    x, last = np.zeros(len(vector) + 1), members.shape[1] - 1
    for site in range(len(vector)):
        x[site + 1] = vector[site]
    for site in order[::-1]:
        solved = x[site + 1] = x[site + 1] / factor[site, last]
        for k in range(last):
            x[_slot(members, site, k)] -= factor[site, k] * solved
    for site in order:
        rest = x[site + 1]
        for k in range(last):
            rest -= factor[site, k] * x[_slot(members, site, k)]
        x[site + 1] = rest / factor[site, last]
    return x[1:]


@compiled
def sensitivities(
    weights: Floats, factor: Floats, members: Members, order: Integers
) -> tuple[Floats, Floats]:
    by_entry, by_weight, last = np.zeros_like(factor), np.zeros_like(factor), members.shape[1] - 1
    # For each site: w and v, and then the products of each with the earlier derivatives.
    spread, variances = np.zeros((len(order) + 1, 4)), np.empty(len(order))
    for site in order:
        for k in range(last + 1):
            slot = _slot(members, site, k)
            spread[slot, 0], spread[slot, 1] = weights[site, k], factor[site, k]
            spread[slot, 2] = spread[slot, 3] = 0.0
        for j in range(last):
            near, with_w, with_v = members[site, j], 0.0, 0.0
            for k in range(last + 1 if near >= 0 else 0):
                slot, entry = _slot(members, near, k), by_entry[np.uintp(near), k]
                with_w, with_v = with_w + entry * spread[slot, 0], with_v + entry * spread[slot, 1]
                spread[slot, 2] += entry * weights[site, j]
                spread[slot, 3] += entry * factor[site, j]
            spread[near + 1, 2] += with_w
            spread[near + 1, 3] += with_v
        pivot, square, inner = factor[site, last], 0.0, 0.0
        for k in range(last):
            slot = _slot(members, site, k)
            if slot:
                by_entry[site, k] = -spread[slot, 3] / pivot
                by_weight[site, k] = spread[slot, 2] + by_entry[site, k] * weights[site, last]
                square += spread[slot, 3] * factor[site, k]
                inner += by_entry[site, k] * weights[site, k]
            spread[slot, 0] = spread[slot, 1] = 0.0
        spread[site + 1, 0] = spread[site + 1, 1] = 0.0
        variances[site] = by_entry[site, last] = (1 + square / 2) / pivot**2
        by_weight[site, last] = inner + 2 * variances[site] * weights[site, last]
    return variances, by_weight
