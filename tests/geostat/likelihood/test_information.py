import numpy as np
import pytest
from scipy.spatial.distance import cdist

import simstudy as ss
from simstudy.geostat.likelihood.information import standard_errors
from simstudy.geostat.likelihood.surface import Surface

RNG = np.random.default_rng(0)
SURVEY = ss.Survey(RNG.uniform(0, 50, (60, 2)), RNG.normal(size=60))


@pytest.mark.parametrize("restricted", [False, True])
def test_a_variance_alone_has_the_chi_squared_error(restricted):
    model = ss.Exponential(partial_sill=3.0, range=10.0)
    errors = standard_errors(Surface(SURVEY, "linear", restricted), model, {"partial_sill": 3.0})
    assert errors == pytest.approx(
        {"partial_sill": 3 * np.sqrt(2 / (60 - 3 * restricted))}, rel=1e-5
    )


def test_the_errors_follow_the_curvature_of_the_expected_likelihood():
    apart, truth = cdist(SURVEY.coordinates, SURVEY.coordinates), np.array([0.5, 2.0, 20.0])

    def matrix(nugget, sill, reach):
        return nugget * np.eye(60) + sill * np.exp(-3 * apart / reach)

    def expected(step):
        own = matrix(*(truth + step))
        return -(np.linalg.slogdet(own)[1] + np.trace(np.linalg.solve(own, matrix(*truth)))) / 2

    steps = np.diag(1e-3 * truth)
    curvature = [
        [
            (expected(a + b) - expected(a - b) - expected(b - a) + expected(-a - b))
            / (4 * a.sum() * b.sum())
            for b in steps
        ]
        for a in steps
    ]
    model = ss.Exponential(*truth)
    errors = standard_errors(Surface(SURVEY, None, False), model, model.parameters())
    assert list(errors.values()) == pytest.approx(
        np.diag(-np.linalg.inv(curvature)) ** 0.5, rel=1e-3
    )


def test_a_range_without_a_partial_sill_has_no_error():
    model = ss.Exponential(nugget=1.0, partial_sill=0.0, range=20.0)
    errors = standard_errors(Surface(SURVEY, None, True), model, model.parameters())
    assert np.isnan(errors["range"]) and errors["nugget"] > 0
