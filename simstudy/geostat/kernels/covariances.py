"""Covariances, and their derivatives, for a model of any family.

A correlation function is tabulated once, as polynomials in u² = (distance / range)². The leading
bits of the number u² pick the piece, so no root, exponential or Bessel function is taken.

A model is a row of numbers: the nugget, and then for each term its partial sill and the factors of
dx², dx dy, dy² and dz² in u². Sites are the columns of `axes`, whose rows are x, y and z.

Further rows of `axes` make the field nonstationary (Paciorek and Schervish 2006). Where the range
is s times the model's, and the standard deviation σ times, they are q = s² / 2 and a = σs. Then u²
is divided by m = q₁ + q₂, and the covariance is multiplied by a₁a₂ / m. The part of u² from dz²
stays as it is. The derivatives of q and of log a follow, a pair of rows for each direction.
"""

from collections.abc import Callable

import numpy as np

from simstudy.geostat.kernels import Floats, accelerated

SHIFT = 47
"""The bits that are dropped. What is left numbers 32 pieces to each doubling of u²."""
FIRST, LAST = (1023 - 80) * 32, (1023 + 40) * 32
LARGEST = 2.0**40
PER_TERM = 5


def tabulate(correlation: Callable[[Floats], Floats]) -> Floats:
    """A row a piece: its start, and the coefficients of powers 0 to 6 of u² less that start.

    They match a smooth function to rounding. The first piece is 1, and the last is 0.
    """
    edges = (np.arange(FIRST, LAST + 2) << SHIFT).view(np.float64)
    starts, widths, powers = edges[:-1], np.diff(edges), np.arange(1, 7)[:, None]
    nodes = (1 - np.cos(np.linspace(0, np.pi, 7)))[:, None] / 2
    with np.errstate(all="ignore"):
        samples = np.nan_to_num(correlation(np.sqrt(starts + nodes * widths)))
    samples[np.abs(samples) < 1e-40] = 0.0  # Products of tinier numbers are slow to compute.
    samples[:, 0], samples[:, -1] = 1.0, 0.0
    rises = np.linalg.solve(nodes[1:] ** powers.T, samples[1:] - samples[0])
    return np.ascontiguousarray(np.vstack([starts, samples[0], rises / widths**powers]).T)


def among(tables: Floats, numbers: Floats, axes: Floats) -> Floats:
    """For the twins: the matrix under the model `numbers[0]`, then its derivative along each
    further row. `axes` may have more dimensions before its last, for many sets of sites."""
    first, second = axes[..., :, None], axes[..., None, :]
    (dx, dy, dz), sums = (first - second)[:3], (first + second)[3:]
    squares = np.array([dx * dx, dx * dy, dy * dy, dz * dz])
    factor, shrinks, gains = 1.0, np.zeros(len(numbers) - 1), np.zeros(len(numbers) - 1)
    if len(sums):
        squares[:3] /= sums[0]
        factor, shrinks, gains = first[4] * second[4] / sums[0], sums[2::2] / sums[0], sums[3::2]
    out = np.multiply.outer(numbers[:, 0], np.eye(axes.shape[-1]) + 0 * dx)
    for term, table in enumerate(tables):
        sills, *factors = numbers[:, 1 + PER_TERM * term : 1 + PER_TERM * (term + 1)].T
        u2, *changes = np.tensordot(factors, squares, (0, 0))
        planar, u2 = u2 - factors[3][0] * squares[3], np.clip(u2, 0, LARGEST)
        start, *powers = np.moveaxis(
            table[np.maximum((u2.view(np.int64) >> SHIFT) - FIRST, 0)], -1, 0
        )
        series = np.polynomial.polynomial
        shape = factor * series.polyval(u2 - start, powers, tensor=False)
        slope = factor * series.polyval(u2 - start, series.polyder(powers), tensor=False)
        out += np.multiply.outer(sills, shape)
        for own, change, shrink, gain in zip(out[1:], changes, shrinks, gains, strict=False):
            own += sills[0] * (slope * (change - planar * shrink) + shape * (gain - shrink))
    return np.asarray(out)


@accelerated
def fill(tables: Floats, numbers: Floats, axes: Floats, out: Floats) -> None:
    """Fill the upper triangle of `out` with the covariance matrix of the model `numbers[0]`."""
    out[:] = among(tables, numbers[:1], axes)[0]


@accelerated
def fill_between(
    tables: Floats, numbers: Floats, axes: Floats, others: Floats, out: Floats
) -> None:
    """The same without the nugget, with a row for each site and a column for each of `others`."""
    for start in range(0, out.shape[1], size := len(out)):
        both = np.hstack([axes, others[:, start : start + size]])
        out[:, start : start + size] = among(tables, numbers[:1], both)[0, :size, size:]


@accelerated
def derivatives(
    tables: Floats, numbers: Floats, axes: Floats, symmetric: Floats, vectors: Floats
) -> tuple[Floats, Floats]:
    """For each derivative D of the covariance matrix: tr(D × `symmetric`), and `vectors` × D."""
    changes = among(tables, numbers, axes)[1:]
    return (changes * symmetric).sum(axis=(1, 2)), vectors @ changes
