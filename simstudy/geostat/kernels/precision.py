"""A sparse precision B'B + W, where B holds Vecchia's whitening weights and W is diagonal.

It is factorised as V'V, with entries only where B has them: an incomplete Cholesky factor, which
in the reverse of the max-min order is nearly exact (Schäfer, Katzfuss and Owhadi 2021). Each
matrix has a row a site, whose columns are its `members`. `order` lists the sites from the earliest.
"""

import numpy as np

from simstudy.geostat.kernels import Floats, Integers, accelerated
from simstudy.geostat.kernels.vecchia import Members


@accelerated
def factorise(weights: Floats, members: Members, order: Integers, diagonal: Floats) -> Floats:
    """V. Later sites can only add to a site's precision, so no pivot falls below its own share."""
    factor, w, v = np.zeros_like(weights), np.zeros(len(order) + 1), np.zeros(len(order) + 1)
    for site in order[::-1]:
        own, near = members[site], members[site, :-1][members[site, :-1] >= 0]
        factor[site, -1] = max(factor[site, -1], 0.0) + diagonal[site]
        factor[site] += weights[site, -1] * weights[site]
        factor[site] /= np.sqrt(factor[site, -1])
        w[own], v[own] = weights[site], factor[site]
        factor[near] += w[near, None] * w[members[near]] - v[near, None] * v[members[near]]
        w[own] = v[own] = 0.0
    return factor


@accelerated
def solve(factor: Floats, members: Members, order: Integers, vector: Floats) -> Floats:
    """(V'V)⁻¹ vector."""
    x = np.append(vector, 0.0)
    for site in order[::-1]:
        x[site] /= factor[site, -1]
        x[members[site, :-1]] -= factor[site, :-1] * x[site]
    for site in order:
        x[site] = (x[site] - factor[site, :-1] @ x[members[site, :-1]]) / factor[site, -1]
    return x[:-1]


@accelerated
def sensitivities(
    weights: Floats, factor: Floats, members: Members, order: Integers
) -> tuple[Floats, Floats]:
    """The derivatives of log |V'V| by the diagonal, which are variances, and by the weights.

    This is `factorise` taken backwards.
    """
    by_entry, by_weight = np.zeros_like(factor), np.zeros_like(factor)
    for site in order:
        own, w, v = members[site], weights[site], factor[site]
        is_same = (members[own, :, None] == own) & (own >= 0)[:, None, None] & (own >= 0)
        block = np.einsum("jm,jmk->jk", by_entry[own], is_same)
        block += block.T
        by_entry[site] = -(block @ v) / v[-1]
        by_entry[site, -1] = (1 + v @ block @ v / 2) / v[-1] ** 2
        by_weight[site] = block @ w + by_entry[site] * w[-1]
        by_weight[site, -1] += by_entry[site] @ w
    return by_entry[:, -1].copy(), by_weight
