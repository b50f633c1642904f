import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import simstudy as ss
from tests.shared import reference, scattered, table

MODEL = ss.Coregionalization([[0.1, -2], [-2, 90]], [[1, -20], [-20, 900]], 6, "spherical")


def test_gstat_on_meuse():
    data, expected = table("meuse"), reference("hierarchical")["cokriging"]
    surveys = [
        ss.Survey(data[["x", "y"]][::3], np.log(data.zinc[::3])),
        ss.Survey(data[["x", "y"]], np.log(data.lead)),
    ]
    model = ss.Coregionalization(expected["nugget"], expected["partial_sill"], 900, "spherical")
    kriged = ss.cokrige(surveys, model, expected["targets"])
    assert kriged.prediction.values == pytest.approx(expected["prediction"])
    assert kriged.variance.values == pytest.approx(expected["variance"])


def test_an_unrelated_variable_changes_nothing():
    model, targets = ss.Coregionalization(np.diag([0.1, 5]), np.diag([1, 1e6]), 6), [[1, 1], [5, 7]]
    kriged = ss.cokrige([scattered(0), scattered(1)], model, targets)
    xr.testing.assert_allclose(kriged, ss.krige(scattered(0), ss.Exponential(0.1, 1, 6), targets))


def test_a_cross_variogram_is_half_the_mean_product_of_differences_at_shared_sites():
    one = scattered(0)
    other = one.with_values(1e4 * scattered(1).values)
    sample = ss.estimate_cross_variogram(
        [one.take(np.arange(30)), other.take(np.arange(39, 9, -1))], width=3, cutoff=3
    )
    near, (i, j) = pdist(one.coordinates[10:30]) <= 3, np.triu_indices(20, 1)
    products = np.prod([z[10:30][i] - z[10:30][j] for z in (one.values, other.values)], axis=0)
    assert sample.semivariance.values[sample["first"] != sample["second"]] == pytest.approx(
        [products[near].mean() / 2]
    )


def test_exact_variograms_give_back_their_model():
    sample = ss.estimate_cross_variogram([scattered(0), scattered(0)], width=1, cutoff=9)
    exact = MODEL.semivariance(sample.distance)[
        sample["first"], sample["second"], np.arange(sample.sizes["lag"])
    ]
    model = ss.fit_coregionalization(sample.assign(semivariance=("lag", exact)), "spherical").model
    assert np.r_[model.nugget.ravel(), model.partial_sill.ravel(), model.range] == pytest.approx(
        np.r_[MODEL.nugget.ravel(), MODEL.partial_sill.ravel(), 6], rel=1e-4
    )


@pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
@settings(max_examples=10)
@given(st.integers(0, 999))
def test_the_fit_is_valid_even_where_the_estimates_are_not(seed):
    base, rng = scattered(seed), np.random.default_rng(seed)
    sample = ss.estimate_cross_variogram(
        [base.with_values(rng.normal(size=40) + base.values) for _ in range(3)], width=1, cutoff=6
    )
    wild = sample.semivariance * np.where(sample["first"] == sample["second"], 1, rng.normal(0, 5))
    model = ss.fit_coregionalization(sample.assign(semivariance=wild)).model
    assert (
        min(np.linalg.eigvalsh(matrix)[0] for matrix in (model.nugget, model.partial_sill)) > -1e-9
    )


def test_bad_input_is_named():
    with pytest.raises(ss.InputError, match="not positive semidefinite"):
        ss.Coregionalization(np.eye(2), [[1, 2], [2, 1]], 5)
    with pytest.raises(ss.InputError, match="both variables"):
        ss.estimate_cross_variogram([scattered(0), scattered(1)])
    with pytest.raises(ss.InputError, match="3 surveys"):
        ss.cokrige([scattered(0)] * 3, MODEL, [0, 0])


def test_variograms_in_exact_proportion_do_not_make_one_variable_determine_the_other():
    first = scattered(0)
    sample = ss.estimate_cross_variogram([first, first.with_values(3 * first.values)])
    model = ss.fit_coregionalization(sample).model
    sill = model.nugget + model.partial_sill
    assert sill[0, 1] / np.sqrt(sill[0, 0] * sill[1, 1]) == pytest.approx(0.99, abs=1e-3)


def test_a_matern_of_smoothness_one_half_is_the_exponential():
    first = scattered(3)
    surveys = [first, first.with_values(first.values + scattered(4).values)]
    sample, targets = ss.estimate_cross_variogram(surveys, cutoff=7), [[1, 2], [5, 5]]
    plain, rough, smooth = (
        ss.cokrige(surveys, ss.fit_coregionalization(sample, name, smoothness=nu).model, targets)
        for name, nu in (("exponential", 1.5), ("matern", 0.5), ("matern", 2.5))
    )
    assert rough.variance.values == pytest.approx(plain.variance.values, rel=1e-4)
    assert smooth.variance.values != pytest.approx(plain.variance.values, rel=1e-2)
