"""Coefficients and population means, against the textbook's dense formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import simstudy as ss
from simstudy.geostat.kriging.means import coefficients_of, krige_population_mean
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.lattice import Lattice
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import survey_at

MODEL = ss.Exponential(nugget=0.4, partial_sill=2.0, range=9.0)


def population(seed, on_lattice):
    rng = np.random.default_rng(seed)
    points = (
        Lattice((17, 11), (1.0, 2.0)).nodes()[3:] if on_lattice else rng.uniform(0, 20, (300, 2))
    )
    sites = Sites.at(points + 100, {"depth": rng.normal(5, 2, len(points))})
    world = survey_at(sites.on_lattice(), rng.normal(10, 2, len(points)))
    assert (world.sites.codes is not None) == on_lattice
    smooth = 2.0 * np.exp(-3 * cdist(points, points) / 9)
    design = np.column_stack([np.ones(len(points)), sites.covariates["depth"]])
    return world, rng.permutation(len(points))[:30], smooth, design


@given(st.integers(0, 1000), st.booleans(), st.booleans())
def test_the_population_mean_is_the_best_linear_unbiased_predictor(seed, on_lattice, signal):
    world, rows, smooth, design = population(seed, on_lattice)
    whole = smooth + 0.4 * np.eye(len(world))
    wanted = smooth if signal else whole
    bordered = np.block(
        [[whole[np.ix_(rows, rows)], design[rows]], [design[rows].T, np.zeros((2, 2))]]
    )
    right = np.r_[wanted[rows].mean(axis=1), design.mean(axis=0)]
    weights = np.linalg.solve(bordered, right)
    found = krige_population_mean(
        world.take(rows), MODEL, Kriging(trend="depth"), world.sites, signal
    )
    assert found == pytest.approx(
        (weights[:30] @ world.values[rows], wanted.mean() - weights @ right)
    )


def test_a_census_knows_its_own_mean():
    world, *_ = population(0, True)
    mean, variance = krige_population_mean(world, MODEL, Kriging(), world.sites, False)
    assert (mean, variance) == pytest.approx((world.values.mean(), 0), abs=1e-10)


def test_without_dependence_it_is_the_sample_mean_with_the_finite_population_factor():
    world, rows, *_ = population(1, False)
    noise = ss.Exponential(nugget=3.0, partial_sill=0.0)
    found = krige_population_mean(world.take(rows), noise, Kriging(), world.sites, False)
    assert found == pytest.approx((world.values[rows].mean(), (1 - 30 / 300) * 3 / 30))


def test_the_coefficients_are_those_of_generalised_least_squares():
    world, rows, smooth, design = population(2, False)
    inverse = np.linalg.inv(smooth[np.ix_(rows, rows)] + 0.4 * np.eye(30))
    covariance = np.linalg.inv(design[rows].T @ inverse @ design[rows])
    terms, values, errors = coefficients_of(world.take(rows), MODEL, Kriging(trend="depth"))
    assert terms == ["intercept", "depth"]
    assert values == pytest.approx(covariance @ design[rows].T @ inverse @ world.values[rows])
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)))
