"""The kriging equations. Every kind of kriging comes down to these.

With covariances K = LL' among the data z, a trend X, and covariances k and trend x at a target:

    [L⁻¹X, L⁻¹z] = [Q, e] R      Q has orthonormal columns, and e is orthogonal to them
    β = R⁻¹Q'L⁻¹z                 generalised least squares
    prediction = x'β + k'α        α = L⁻ᵀe, the dual weights
    variance = C(0) − w'w + t't   w = L⁻¹k,  t = R⁻ᵀx − Q'w

A prediction costs O(n) a target, and only its variance needs a triangular solve. Matrices are
C-ordered, and only their upper triangles count: that of a factor holds L'.
"""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from simstudy.geostat.kernels import Floats, Integers, accelerated

SINGULAR, TREND_UNDETERMINED = -1.0, -2.0

Solution = tuple[Floats, Floats, Floats, Floats, Floats]
"""L; the rows of Q', then e; R; β; α."""
Neighborhoods = tuple[Integers, Floats, Floats]
"""Each has a row a target: its neighbours, padded with −1; the covariances of their pairs (0, 1),
(0, 2), ... (1, 2), ...; and their covariances with the target, which may be overwritten."""


@accelerated
def cholesky(matrix: Floats) -> bool:
    """Overwrite `matrix` with its factor. False if it is not positive definite."""
    factor, info = lapack.dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
    matrix[:] = factor.T
    return bool(info == 0 and matrix[-1, -1] > 0)


@accelerated
def invert(factor: Floats) -> None:
    """Overwrite a factor with K⁻¹, on both sides of the diagonal."""
    lower = np.tril(lapack.dpotri(factor.T, lower=True)[0])
    factor[:] = lower + np.tril(lower, -1).T


@accelerated
def solve(matrix: Floats, rows: Floats) -> tuple[Solution, float]:
    """Solve in place for `rows`: the trend's terms, then the data.

    Also returns an estimate from above of K's smallest eigenvalue, or a negative code.
    """
    if not cholesky(matrix):
        matrix[-1, -1] = np.nan
    return solve_factorised(matrix, rows)


@accelerated
def solve_factorised(matrix: Floats, rows: Floats) -> tuple[Solution, float]:
    """As `solve`, where the matrix is a factor already, or ends in NaN for a singular one."""
    if not matrix[-1, -1] > 0:
        return (matrix, rows, rows, rows, rows), SINGULAR
    whitened = solve_triangular(matrix, rows.T, trans="T", check_finite=False)
    trend, data = whitened[:, :-1], whitened[:, -1]
    q, r = np.linalg.qr(trend)
    if len(r) < len(trend.T) or not (abs(r.diagonal()) > 1e-9 * np.hypot.reduce(trend)).all():
        return (matrix, rows, rows, rows, rows), TREND_UNDETERMINED
    rows[:-1] = (q * np.sign(r.diagonal())).T
    triangle = np.triu(rows[:-1] @ whitened)
    rows[-1] = data - triangle[:, -1] @ rows[:-1]
    coefficients = np.linalg.solve(triangle[:, :-1], triangle[:, -1])
    dual = solve_triangular(matrix, rows[-1], check_finite=False)
    smallest = np.fmin(matrix.diagonal().min() ** 2, rows[-1] @ rows[-1] / (dual @ dual))
    return (matrix, rows, triangle, coefficients, dual), float(smallest)


@accelerated
def predict(solution: Solution, cross: Floats, basis: Floats, prior: float) -> Floats:
    """A row for each field of `Kriged`. `prior` is the variance of what is predicted.

    The trend's `basis` and `cross` have a column for each target. `cross` is overwritten with w.
    """
    factor, rows, triangle, coefficients, dual = solution
    mean, departure = coefficients @ basis, dual @ cross
    cross[:] = solve_triangular(factor, cross, trans="T", check_finite=False)
    scaled = np.linalg.solve(triangle[:, :-1].T, basis)
    shortfall = scaled - rows[:-1] @ cross
    variance = prior - (cross**2).sum(axis=0) + (shortfall**2).sum(axis=0)
    variance = np.where(variance > 1e-14 * prior, variance, 0.0)
    return np.array([mean + departure, mean, variance, (shortfall * scaled).sum(axis=0)])


@accelerated
def predict_locally(
    near: Neighborhoods, data: Floats, basis: Floats, variance: float, prior: float
) -> Floats:
    """As `predict`, from each target's neighbours. A fifth row holds the number from `solve`."""
    from scipy.spatial.distance import squareform  # It is slow to import.

    out = np.full((5, basis.shape[1]), np.nan)
    for target, (members, among, cross) in enumerate(zip(*near, strict=True)):
        out[4, target], size = TREND_UNDETERMINED, int(np.count_nonzero(members >= 0))
        if size >= max(len(basis), 1):
            matrix = squareform(among)[:size, :size] + variance * np.eye(size)
            solution, out[4, target] = solve(matrix, data.take(members[:size], axis=1))
        if out[4, target] > 0:
            out[:4, [target]] = predict(solution, cross[:size, None], basis[:, [target]], prior)
    return out


@accelerated
def log_determinants_and_squares(solution: Solution) -> tuple[float, float, float]:
    """What a likelihood needs: log |K|, log |X'K⁻¹X| and e'e."""
    factor, rows, triangle, _, _ = solution
    covariance, information = (2 * np.log(own.diagonal()).sum() for own in (factor, triangle))
    return float(covariance), float(information), float(rows[-1] @ rows[-1])


@accelerated
def sums_under_each(factors: Floats, rows: Floats) -> Floats:
    """For each factor: `log_determinants_and_squares`, and then the number from `solve`."""
    out = np.zeros((len(factors), 4))
    for own, factor in zip(out, factors, strict=True):
        solution, own[3] = solve_factorised(factor, rows.copy())
        own[:3] = log_determinants_and_squares(solution) if own[3] > 0 else 0.0
    return out
