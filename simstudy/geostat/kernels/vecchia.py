"""Vecchia's approximation: each site is conditioned on a few neighbours.

A row of `members` lists the neighbours, padded anywhere with −1, and last the site itself. Its
whitening weights w turn the values there into the site's standardised kriging error: they are the
last row of L⁻¹, where LL' is their covariance matrix.
"""

import numpy as np
from numpy.typing import NDArray

from simstudy.geostat.kernels import Floats, accelerated
from simstudy.geostat.kernels.covariances import among

Members = NDArray[np.int32]
FAR = 1e100
"""A missing neighbour is put a multiple of this away, where it has no part."""


@accelerated
def whitening(
    tables: Floats, numbers: Floats, axes: Floats, noise: Floats, members: Members
) -> tuple[Floats, Floats]:
    """The weights and then their derivatives, each by member and row; and Fisher's information.

    The first three arguments are as in `covariances`. `noise` adds to each site's variance. Where
    a matrix is singular, weights are NaN.
    """
    size = members.shape[1]
    near = axes[:, members]
    near[:3] = np.where(members < 0, FAR * np.arange(1, size + 1), near[:3])
    matrix, *changes = among(tables, numbers, near)
    try:
        inverse = np.linalg.inv(np.linalg.cholesky(matrix + np.eye(size) * noise[members, None]))
    except np.linalg.LinAlgError:
        inverse = matrix * np.nan
    weights, halved = inverse[:, -1], np.append(np.ones(size - 1), 0.5)
    turned = np.array([inverse @ own @ weights[..., None] for own in changes])
    turned = turned.reshape(len(changes), *members.shape)
    slopes = -np.einsum("jsa,sab->jbs", turned * halved, inverse)
    information = np.einsum("jsa,ksa->jk", turned * halved, turned)
    return np.concatenate([weights.T[None], slopes]), information


@accelerated
def weighted_sums(weights: Floats, members: Members, rows: Floats) -> Floats:
    """Each set of `whitening`'s weights, applied to each of the `rows` of values."""
    values = np.where(members < 0, 0.0, rows[:, members])
    return np.asarray(np.einsum("jas,rsa->jrs", weights, values))
