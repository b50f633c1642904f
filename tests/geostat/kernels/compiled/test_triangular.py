import numba
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.linalg import solve_triangular

from simstudy.geostat.kernels.compiled.triangular import (
    cholesky,
    solve_columns,
    solve_transposed,
    solve_vector,
)

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def positive_definite(size):
    noise = np.random.default_rng(size).normal(size=(size, size + 3))
    return noise @ noise.T + np.eye(size)


@given(size=st.integers(1, 100), count=st.integers(1, 40))
@example(size=512, count=9)
@example(size=513, count=9)
def test_factor_and_solve_agree_with_lapack_whatever_lies_below_the_diagonal(size, count):
    matrix = positive_definite(size)
    expected = np.linalg.cholesky(matrix)
    matrix[np.tril_indices(size, -1)] = np.nan
    assert cholesky(matrix)
    np.testing.assert_allclose(np.triu(matrix).T, expected, atol=1e-10)
    columns = np.random.default_rng(count).normal(size=(size, count))
    solved = solve_triangular(expected, columns, lower=True)
    solve_columns(matrix, columns)
    np.testing.assert_allclose(columns, solved, atol=1e-10)


@given(size=st.integers(1, 100), transposed=st.booleans())
@example(size=600, transposed=False)
@example(size=600, transposed=True)
def test_vector_solves_agree_with_lapack_and_write_nothing_past_the_end(size, transposed):
    lower = np.linalg.cholesky(positive_definite(size))
    factor = np.ascontiguousarray(lower.T)
    factor[np.tril_indices(size, -1)] = np.nan
    room = np.concatenate([np.random.default_rng(size).normal(size=size), np.full(20, 7.0)])
    expected = solve_triangular(lower, room[:size], lower=True, trans=int(transposed))
    (solve_transposed if transposed else solve_vector)(factor, room[:size])
    np.testing.assert_allclose(room[:size], expected, atol=1e-10)
    assert (room[size:] == 7).all()


@pytest.mark.parametrize("size", [1, 40, 600])
@pytest.mark.parametrize("last", [0.0, np.nan])
def test_a_matrix_that_is_not_positive_definite_is_reported(size, last):
    matrix = positive_definite(size)
    matrix[-1, -1] = last
    assert not cholesky(matrix)
