import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy as ss

BOUNDED = [ss.Exponential, ss.Spherical, ss.Gaussian, ss.Matern]


@pytest.mark.parametrize("family", [ss.Exponential, ss.Gaussian, ss.Matern])
def test_correlation_falls_to_exp_minus_three_at_the_range(family):
    assert family(0.5, 2, 7).covariance(7) == pytest.approx(2 * np.exp(-3))


def test_closed_forms():
    assert ss.Spherical(1, 2, 4).semivariance([0, 2, 4, 9]) == pytest.approx([0, 2.375, 3, 3])
    assert ss.Gaussian(0, 1, 2).semivariance(1) == pytest.approx(1 - np.exp(-0.75))
    assert ss.Power(1, 2, 1.5).semivariance([0, 4]) == pytest.approx([0, 17])
    assert ss.Matern(0.5, 2, 3, smoothness=0.5).semivariance(1) == pytest.approx(1.764241)


def test_matern_three_halves_has_its_closed_form():
    x = np.linspace(4, 5, 2_000_001)
    reach = x[np.abs((1 + x) * np.exp(-x) - np.exp(-3)).argmin()]
    h = np.array([0.01, 0.3, 2.0])
    expected = (1 + reach * h) * np.exp(-reach * h)
    assert ss.Matern(0, 1, 1, 1.5).covariance(h) == pytest.approx(expected, rel=1e-5)


def test_a_nested_model_is_the_sum_of_its_terms():
    short, long = ss.Spherical(0.1, 1, 2), ss.Exponential(0, 3, 20)
    h = np.linspace(0, 30, 7)
    assert (short + long).semivariance(h) == pytest.approx(
        short.semivariance(h) + long.semivariance(h)
    )
    assert (short + long).sill == pytest.approx(4.1)


@pytest.mark.parametrize("family", BOUNDED)
@given(seed=st.integers(0, 999), reach=st.floats(0.01, 100))
def test_every_model_is_positive_definite_and_rises(family, seed, reach):
    points = np.random.default_rng(seed).uniform(0, 10, (20, 3))
    distance = np.linalg.norm(points[:, None] - points, axis=-1)
    model = family(0, 1, reach)
    assert np.linalg.eigvalsh(model.covariance(distance)).min() > -1e-10
    assert (np.diff(model.semivariance(np.sort(distance.ravel()))) > -1e-12).all()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ss.Exponential(-1, 1, 1), "nugget"),
        (lambda: ss.Spherical(0, np.nan, 1), "partial_sill"),
        (lambda: ss.Gaussian(0, 1, 0), "range"),
        (lambda: ss.Gaussian(0, 1, "far"), "range"),
        (lambda: ss.Matern(0, 1, 1, smoothness=0), "smoothness"),
        (lambda: ss.Power(0, 1, 2), "exponent"),
        (lambda: ss.Exponential(0, 1, 1, ratio=2), "ratio"),
        (lambda: ss.Power(0, 1, 1).covariance(1), "no sill"),
    ],
)
def test_impossible_parameters_are_named(make, cause):
    with pytest.raises(ss.InputError, match=cause):
        make()
