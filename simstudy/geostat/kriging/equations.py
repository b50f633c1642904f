"""The kriging equations, in compiled code. Every kind of kriging comes down to these.

With covariances K = LL' among the data z, a trend X, and covariances k and trend x at a target:

    [L⁻¹X, L⁻¹z] = [Q, e] R      Q has orthonormal columns, and e is orthogonal to them
    β = R⁻¹Q'L⁻¹z                 generalised least squares
    prediction = x'β + k'α        α = L⁻ᵀe, the dual weights
    variance = C(0) − w'w + t't   w = L⁻¹k,  t = R⁻ᵀx − Q'w

A prediction costs O(n) a target, and only its variance needs a triangular solve. The kernels'
output has a row for each field of `Kriged`.
"""

import math

import numpy as np

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.compiled import compiled, dot, inlined
from simstudy.geostat.triangular import cholesky, solve_columns, solve_transposed, solve_vector

SINGULAR, TREND_UNDETERMINED = -1.0, -2.0

Solution = tuple[Floats, Floats, Floats, Floats, Floats]
"""L; the rows of Q', then e; R; β; α."""


@compiled
def solve(matrix: Floats, rows: Floats) -> tuple[Solution, float]:
    """Solve in place for `rows`: the trend's terms, then the data.

    Also returns an estimate from above of K's smallest eigenvalue, or a negative code.
    """
    terms = len(rows) - 1
    triangle, coefficients, dual = (
        np.zeros((terms, terms + 1)),
        np.zeros(terms),
        np.zeros(len(matrix)),
    )
    solution = (matrix, rows, triangle, coefficients, dual)
    if not cholesky(matrix):
        return solution, SINGULAR
    for i in range(terms + 1):
        row = rows[i]
        solve_vector(matrix, row)
        before = dot(row, row)
        for j in range(i):
            triangle[j, i] = dot(rows[j], row)
            _add(row, -triangle[j, i], rows[j])
        if i < terms:
            triangle[i, i] = math.sqrt(dot(row, row))
            if not triangle[i, i] > 1e-9 * math.sqrt(before):
                return solution, TREND_UNDETERMINED
            for k in range(len(row)):
                row[k] /= triangle[i, i]
    for i in range(terms - 1, -1, -1):
        known = dot(triangle[i, i + 1 : terms], coefficients[i + 1 :])
        coefficients[i] = (triangle[i, terms] - known) / triangle[i, i]
    smallest = math.inf
    for k in range(len(dual)):
        dual[k] = rows[terms, k]
        smallest = min(smallest, matrix[k, k] ** 2)
    solve_transposed(matrix, dual)
    if dot(dual, dual) > 0:  # α'Kα / α'α: small when the solution leans on a weak direction.
        smallest = min(smallest, dot(rows[terms], rows[terms]) / dot(dual, dual))
    return solution, smallest


@compiled
def predict(solution: Solution, cross: Floats, basis: Floats, prior: float, out: Floats) -> None:
    """Fill `out`. It, `cross` (overwritten) and the trend's `basis` have a column for each target.

    `prior` is the variance of what is predicted.
    """
    factor, rows, triangle, coefficients, dual = solution
    terms, size = basis.shape
    prediction, mean, variance, lagrange = out[0], out[1], out[2], out[3]
    scaled, shortfall = basis.copy(), np.empty(size)
    for j in range(size):
        prediction[j], mean[j], variance[j], lagrange[j] = 0.0, 0.0, prior, 0.0
    _add_rows(prediction, 1.0, dual, cross)
    if size == 1:
        solve_vector(factor, cross.reshape(-1))
        variance[0] -= dot(cross.reshape(-1), cross.reshape(-1))
    else:
        solve_columns(factor, cross)
        for i in range(len(dual)):
            for j in range(size):
                variance[j] -= cross[i, j] ** 2
    for term in range(terms):
        _add(mean, coefficients[term], basis[term])
        for earlier in range(term):
            _add(scaled[term], -triangle[earlier, term], scaled[earlier])
        for j in range(size):
            shortfall[j] = scaled[term, j] = scaled[term, j] / triangle[term, term]
        _add_rows(shortfall, -1.0, rows[term], cross)
        for j in range(size):
            variance[j] += shortfall[j] ** 2
            lagrange[j] += shortfall[j] * scaled[term, j]
    for j in range(size):
        prediction[j] += mean[j]
        variance[j] = variance[j] if variance[j] > 1e-14 * prior else 0.0


@compiled
def predict_values(coefficients: Floats, basis: Floats, weighted: Floats, out: Floats) -> None:
    """Fill `out` with no variances, given k'α for each target."""
    for j in range(len(weighted)):
        mean = 0.0
        for term in range(len(basis)):
            mean += coefficients[term] * basis[term, j]
        out[0, j], out[1, j], out[2, j], out[3, j] = mean + weighted[j], mean, np.nan, np.nan


@inlined
def _add_rows(total: Floats, sign: float, weights: Floats, rows: Floats) -> None:
    if len(total) == 1:
        total[0] += sign * dot(weights, rows.reshape(-1))
        return
    for i in range(len(weights)):
        _add(total, sign * weights[i], rows[i])


@inlined
def _add(total: Floats, factor: float, values: Floats) -> None:
    for j in range(len(total)):
        total[j] += factor * values[j]


@compiled
def predict_locally(
    members: Integers,
    among: Floats,
    cross: Floats,
    data: Floats,
    basis: Floats,
    variance: float,
    prior: float,
    out: Floats,
) -> Floats:
    """Krige each target from its own `members`, and return what `solve` says of each system.

    A row of `among` holds the covariances of the members' pairs (0, 1), (0, 2), ... (1, 2), ...
    """
    most = members.shape[1]
    room, row_room = np.zeros(most * most), np.empty(len(data) * most)
    one, one_basis = np.empty((4, 1)), np.empty((len(basis), 1))
    smallest = np.empty(len(members))
    for target in range(len(members)):
        size = 0
        while size < most and members[target, size] >= 0:
            size += 1
        if size < max(len(basis), 1):
            smallest[target] = TREND_UNDETERMINED
            continue
        matrix = room[: size * size].reshape(size, size)
        rows = row_room[: len(data) * size].reshape(len(data), size)
        pair = 0
        for i in range(size):
            matrix[i, i] = variance
            for j in range(size - i - 1):
                matrix[i, np.uintp(i + 1 + j)] = among[target, np.uintp(pair + j)]
            pair += most - i - 1
            for term in range(len(data)):
                rows[term, i] = data[term, members[target, i]]
        solution, smallest[target] = solve(matrix, rows)
        if smallest[target] > 0:
            for term in range(len(basis)):
                one_basis[term, 0] = basis[term, target]
            predict(solution, cross[target, :size].reshape(size, 1), one_basis, prior, one)
            for row in range(4):
                out[row, target] = one[row, 0]
    return smallest


@compiled
def log_determinants_and_squares(solution: Solution) -> tuple[float, float, float]:
    """What a likelihood needs: log |K|, log |X'K⁻¹X| and e'e."""
    factor, rows, triangle, _, _ = solution
    covariance = information = 0.0
    for i in range(len(factor)):
        covariance += 2 * np.log(factor[i, i])
    for i in range(len(triangle)):
        information += 2 * np.log(triangle[i, i])
    return covariance, information, dot(rows[-1], rows[-1])
