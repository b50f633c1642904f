"""The kriging equations, with Gram and Schmidt's orthogonalisation."""

import math

import numpy as np

from simstudy.geostat.kernels import Floats
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled, inlined
from simstudy.geostat.kernels.compiled.triangular import (
    cholesky,
    invert,  # noqa: F401  (It is looked up here, by its twin's name.)
    solve_columns,
    solve_transposed,
    solve_vector,
)
from simstudy.geostat.kernels.equations import SINGULAR, TREND_UNDETERMINED, Neighborhoods, Solution


@compiled
def solve(matrix: Floats, rows: Floats) -> tuple[Solution, float]:
    if not cholesky(matrix):
        matrix[-1, -1] = math.nan
    return solve_factorised(matrix, rows)


@compiled
def solve_factorised(matrix: Floats, rows: Floats) -> tuple[Solution, float]:
    terms = len(rows) - 1
    triangle = np.zeros((terms, terms + 1))
    coefficients, dual = np.zeros(terms), np.zeros(len(matrix))
    solution = (matrix, rows, triangle, coefficients, dual)
    if not matrix[-1, -1] > 0:
        return solution, SINGULAR
    for i in range(terms + 1):
        row = rows[i]
        solve_vector(matrix, row)
        before = _dot(row, row)
        for j in range(i):
            triangle[j, i] = _dot(rows[j], row)
            _add(row, -triangle[j, i], rows[j])
        if i < terms:
            triangle[i, i] = math.sqrt(_dot(row, row))
            if not triangle[i, i] > 1e-9 * math.sqrt(before):
                return solution, TREND_UNDETERMINED
            for k in range(len(row)):
                row[k] /= triangle[i, i]
    for i in range(terms - 1, -1, -1):
        known = _dot(triangle[i, i + 1 : terms], coefficients[i + 1 :])
        coefficients[i] = (triangle[i, terms] - known) / triangle[i, i]
    smallest = math.inf
    for k in range(len(dual)):
        dual[k] = rows[terms, k]
        smallest = min(smallest, matrix[k, k] ** 2)
    solve_transposed(matrix, dual)
    if _dot(dual, dual) > 0:  # α'Kα / α'α: small when the solution leans on a weak direction.
        smallest = min(smallest, _dot(rows[terms], rows[terms]) / _dot(dual, dual))
    return solution, smallest


@compiled
def predict(solution: Solution, cross: Floats, basis: Floats, prior: float) -> Floats:
    factor, rows, triangle, coefficients, dual = solution
    terms, size = basis.shape
    out = np.empty((4, size))
    prediction, mean, variance, lagrange = out[0], out[1], out[2], out[3]
    scaled, shortfall = basis.copy(), np.empty(size)
    for j in range(size):
        prediction[j], mean[j], variance[j], lagrange[j] = 0.0, 0.0, prior, 0.0
    _add_rows(prediction, 1.0, dual, cross)
    if size == 1:
        solve_vector(factor, cross.reshape(-1))
        variance[0] -= _dot(cross.reshape(-1), cross.reshape(-1))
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
    return out


@inlined
def _dot(a: Floats, b: Floats) -> float:
    """The inner product, as four interleaved sums so that additions need not wait on each other."""
    first = second = third = fourth = 0.0
    whole = len(a) // 4
    for k in range(whole):
        first += a[4 * k] * b[4 * k]
        second += a[4 * k + 1] * b[4 * k + 1]
        third += a[4 * k + 2] * b[4 * k + 2]
        fourth += a[4 * k + 3] * b[4 * k + 3]
    for k in range(4 * whole, len(a)):
        first += a[k] * b[k]
    return (first + second) + (third + fourth)


@inlined
def _add_rows(total: Floats, sign: float, weights: Floats, rows: Floats) -> None:
    if len(total) == 1:
        total[0] += sign * _dot(weights, rows.reshape(-1))
        return
    for i in range(len(weights)):
        _add(total, sign * weights[i], rows[i])


@inlined
def _add(total: Floats, factor: float, values: Floats) -> None:
    for j in range(len(total)):
        total[j] += factor * values[j]


@compiled
def predict_locally(
    near: Neighborhoods, data: Floats, basis: Floats, variance: float, prior: float
) -> Floats:
    members, among, cross = near
    most = members.shape[1]
    room, row_room = np.zeros(most * most), np.empty(len(data) * most)
    one_basis, out = np.empty((len(basis), 1)), np.full((5, len(members)), np.nan)
    for target in range(len(members)):
        size = 0
        while size < most and members[target, size] >= 0:
            size += 1
        if size < max(len(basis), 1):
            out[4, target] = TREND_UNDETERMINED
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
        solution, out[4, target] = solve(matrix, rows)
        if out[4, target] > 0:
            for term in range(len(basis)):
                one_basis[term, 0] = basis[term, target]
            one = predict(solution, cross[target, :size].reshape(size, 1), one_basis, prior)
            for row in range(4):
                out[row, target] = one[row, 0]
    return out


@compiled
def log_determinants_and_squares(solution: Solution) -> tuple[float, float, float]:
    factor, rows, triangle, _, _ = solution
    covariance = information = 0.0
    for i in range(len(factor)):
        covariance += 2 * np.log(factor[i, i])
    for i in range(len(triangle)):
        information += 2 * np.log(triangle[i, i])
    return covariance, information, _dot(rows[-1], rows[-1])


@compiled
def sums_under_each(factors: Floats, rows: Floats) -> Floats:
    out = np.zeros((len(factors), 4))
    for k in range(len(factors)):
        solution, out[k, 3] = solve_factorised(factors[k], rows.copy())
        if out[k, 3] > 0:
            out[k, 0], out[k, 1], out[k, 2] = log_determinants_and_squares(solution)
    return out
