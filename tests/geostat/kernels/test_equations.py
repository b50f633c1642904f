"""The kernels against the textbook's bordered system, solved whole by NumPy."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, squareform

from simstudy.geostat.kernels import equations

SILL = 2.5


def covariance(a, b):
    return SILL * np.exp(-cdist(a, b))


def problem(size, terms, targets):
    """Covariances among the sites and with the targets, the trend at both, and the data."""
    rng = np.random.default_rng(size)
    sites, places = rng.uniform(0, 3, (size, 2)), rng.uniform(0, 3, (targets, 2))
    trend, basis = rng.normal(1, 1, (terms, size)), rng.normal(1, 1, (terms, targets))
    return covariance(sites, sites), covariance(sites, places), trend, basis, rng.normal(size=size)


def textbook(among, cross, trend, basis, values, prior=SILL):
    """The prediction, the trend, the variance, and the multipliers' term in the variance."""
    size, terms = len(values), len(trend)
    bordered = np.block([[among, trend.T], [trend, np.zeros((terms, terms))]])
    weights, multipliers = np.split(np.linalg.solve(bordered, np.vstack([cross, basis])), [size])
    coefficients = np.linalg.solve(bordered, np.append(values, np.zeros(terms)))[size:]
    lagrange = -(multipliers * basis).sum(axis=0)
    variance = prior - (weights * cross).sum(axis=0) + lagrange
    return np.array([values @ weights, coefficients @ basis, variance, lagrange])


def solved(among, trend, values):
    return equations.solve(np.triu(among), np.vstack([trend, values]))


@pytest.mark.parametrize("terms", [0, 1, 4])
@pytest.mark.parametrize("targets", [1, 2, 5])
def test_predictions_and_variances(terms, targets):
    among, cross, trend, basis, values = problem(9, terms, targets)
    expected = textbook(among, cross, trend, basis, values, prior=3.0)
    solution, _ = solved(among, trend, values)
    out = equations.predict(solution, cross.copy(), basis, 3.0)
    np.testing.assert_allclose(out, expected, atol=1e-10)


@pytest.mark.parametrize("terms", [0, 3])
def test_what_a_likelihood_needs(terms):
    among, _, trend, _, values = problem(9, terms, 1)
    inverse = np.linalg.inv(among)
    information = trend @ inverse @ trend.T
    residuals = values - np.linalg.solve(information, trend @ inverse @ values) @ trend
    expected = [*np.log([np.linalg.det(among), np.linalg.det(information)])]
    found = equations.log_determinants_and_squares(solved(among, trend, values)[0])
    assert found == pytest.approx([*expected, residuals @ inverse @ residuals])


@pytest.mark.parametrize("unit", [1e-20, 1.0, 1e20])
def test_a_variance_within_rounding_of_zero_is_zero_in_any_units(unit):
    solution, _ = solved(np.array([[unit]]), np.empty((0, 1)), np.ones(1))
    left = np.array([-1e-15, 3e-15, 1e-13])
    out = equations.predict(solution, unit * np.sqrt(1 - left)[None], np.empty((0, 3)), unit)
    assert out[2] / unit == pytest.approx([0, 0, 1e-13], rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("values", "expected"),
    [([0.0, 0.0], 4 - 3.8**2 / 4), ([1.0, 1.0], 4 - 3.8**2 / 4), ([0.01, -0.01], 0.2)],
)
def test_the_smallest_eigenvalue_is_estimated_from_the_pivots_and_the_data(values, expected):
    """The eigenvalues are 7.8 along (1, 1), and 0.2 along (1, −1)."""
    _, smallest = solved(np.array([[4, 3.8], [3.8, 4]]), np.empty((0, 2)), values)
    assert smallest == pytest.approx(expected)


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_a_system_without_a_solution_says_why_in_any_units(unit):
    among, _, (first, second), _, values = problem(6, 2, 1)
    assert solved(unit * (among - 2 * np.eye(6)), first, values)[1] == equations.SINGULAR
    for alike in (0 * first, first + 1e-11 * second):
        trend = unit * np.array([first, alike])
        assert solved(among, trend, values)[1] == equations.TREND_UNDETERMINED
    assert solved(among, unit * np.array([first, first + 1e-7 * second]), values)[1] > 0


@pytest.mark.parametrize("terms", [0, 1, 3])
def test_each_target_is_kriged_from_its_own_neighbours(terms):
    counts, most = [5, 0, 3, 2, 1, 4, 5], 5
    among, cross, trend, basis, values = problem(9, terms, len(counts))
    among, cross = among / 10, cross / 10
    rng = np.random.default_rng(0)
    members = np.array([rng.permutation(9)[:most] for _ in counts])
    members[0] = range(most)
    pairs = np.array([squareform(among[np.ix_(own, own)], checks=False) for own in members])
    pairs[-1] = SILL  # No valid covariance is above the variance.
    near = np.take_along_axis(cross.T, members, axis=1).copy()
    members[np.arange(most) >= np.array(counts)[:, None]] = -1
    data = np.vstack([trend, values])
    found = equations.predict_locally((members, pairs, near), data, basis, SILL / 10, 3.0)
    out, codes = found[:4], found[4]
    assert codes[-1] == equations.SINGULAR
    assert np.isnan(out[:, -1]).all()
    for target, count in enumerate(counts[:-1]):
        own = members[target, :count]
        if count < max(terms, 1):
            assert codes[target] == equations.TREND_UNDETERMINED
            assert np.isnan(out[:, target]).all()
            continue
        local, one = among[np.ix_(own, own)], [target]
        expected = textbook(
            local, cross[own][:, one], trend[:, own], basis[:, one], values[own], 3.0
        )
        np.testing.assert_allclose(out[:, one], expected, atol=1e-9)
        assert codes[target] >= np.linalg.eigvalsh(local)[0] - 1e-12


def test_one_factor_gives_the_inverse_and_a_likelihoods_sums():
    rng = np.random.default_rng(0)
    matrix, rows = np.cov(rng.normal(size=(7, 30))), rng.normal(size=(3, 7))
    inverse, factors = np.linalg.inv(matrix), np.array([matrix, matrix])
    assert equations.cholesky(factors[0])
    factors[1, -1, -1] = np.nan
    whole = np.linalg.slogdet(rows @ inverse @ rows.T)[1]
    of_trend = np.linalg.slogdet(rows[:2] @ inverse @ rows[:2].T)[1]
    sound, singular = equations.sums_under_each(factors, rows)
    expected = [np.linalg.slogdet(matrix)[1], of_trend, np.exp(whole - of_trend)]
    assert sound[:3] == pytest.approx(expected)
    assert singular.tolist() == [0, 0, 0, equations.SINGULAR]
    equations.invert(factors[0])
    assert factors[0] == pytest.approx(inverse)
