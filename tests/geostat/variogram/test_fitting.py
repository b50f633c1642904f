import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import simstudy as ss
from tests.shared import packaged_meuse, reference_survey, scattered

WEIGHTS = ["cressie", "pairs", "pairs_over_squared_distance", "none"]
TRUTHS = {
    "exponential": ss.Exponential(0.5, 2, 6),
    "spherical": ss.Spherical(0.5, 2, 6.3),
    "gaussian": ss.Gaussian(0.5, 2, 6),
    "matern": ss.Matern(0.5, 2, 6),
    "power": ss.Power(0.5, 2, 1.3),
}


def table(distance, semivariance):
    return {"distance": distance, "semivariance": semivariance, "pairs": [100] * len(distance)}


def quiet_fit(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.DoubtfulResultWarning)
        return ss.fit_variogram(*arguments, **options)


def criterion(sample, model_values, weights):
    h, observed, pairs = (
        np.asarray(sample[name]) for name in ("distance", "semivariance", "pairs")
    )
    weight = {
        "cressie": pairs / model_values**2,
        "pairs": pairs,
        "pairs_over_squared_distance": pairs / h**2,
        "none": 1,
    }[weights]
    return np.sum(weight * (observed - model_values) ** 2, axis=-1)


def brute_force(sample, name, weights):
    """The least criterion on a dense grid, polished by Nelder-Mead."""
    h, top = sample.distance.values, sample.semivariance.values.max()
    sample = {key: sample[key].values for key in sample}
    low, high = (0.01, 1.99) if name == "power" else (h[0] / 10, 100 * h[-1])

    def shape(parameter):
        rise = type(TRUTHS[name])(0, 1, parameter).semivariance(h)
        return rise / rise[-1]

    share, sill = np.linspace(0, 1, 21)[:, None, None], top * np.linspace(0.2, 1.6, 36)[:, None]
    best = []
    for parameter in np.geomspace(low, high, 150):
        values = criterion(sample, sill * (share + (1 - share) * shape(parameter)), weights)
        i, j = np.unravel_index(values.argmin(), values.shape)
        best.append((values.min(), [share.flat[i], sill.flat[j], parameter]))
    return minimize(
        lambda p: criterion(sample, p[1] * (p[0] + (1 - p[0]) * shape(p[2])), weights),
        min(best)[1], method="Nelder-Mead", bounds=[(0, 1), (1e-9, None), (low, high)],
    ).fun  # fmt: skip


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize("weights", WEIGHTS)
def test_an_exact_variogram_gives_back_its_model(name, weights):
    h = np.arange(1.0, 11)
    fit = ss.fit_variogram(table(h, TRUTHS[name].semivariance(h)), name, weights=weights)
    assert fit.status == "converged"
    assert fit.model.parameters() == pytest.approx(TRUTHS[name].parameters(), rel=1e-6)


@pytest.mark.parametrize("name", TRUTHS)
@given(seed=st.integers(0, 9999), weights=st.sampled_from(WEIGHTS), skew=st.booleans())
def test_the_minimum_is_global(name, seed, weights, skew):
    survey = scattered(seed)
    survey = survey.with_values(np.exp(survey.values)) if skew else survey
    sample = ss.estimate_variogram(survey, width=0.6, cutoff=7)
    fit = quiet_fit(sample, name, weights=weights)
    reached = criterion(sample, fit.model.semivariance(sample.distance), weights)
    assert fit.objective == pytest.approx(reached, rel=1e-6)
    assert reached <= brute_force(sample, name, weights) * (1 + 1e-6)


@pytest.mark.parametrize("name", ["meuse", "coalash"])
@pytest.mark.parametrize("family", ["exponential", "spherical", "gaussian"])
def test_reference_fits(name, family):
    _, values = reference_survey(name)
    expected = values["cressie_fit"][family]
    fit = ss.fit_variogram(values["matheron"], family)
    assert fit.objective == pytest.approx(expected.pop("objective"), rel=1e-6)
    assert fit.model.parameters() == pytest.approx(expected, rel=0.02, abs=1e-9)


def test_gstats_published_fit_to_meuse():
    sample = ss.estimate_variogram(packaged_meuse())
    fit = ss.fit_variogram(sample, "spherical", weights="pairs_over_squared_distance")
    published = {"nugget": 0.05066243, "partial_sill": 0.59060780, "range": 897.0209}
    assert fit.model.parameters() == pytest.approx(published, rel=1e-3)


@given(st.integers(0, 999), st.integers(-9, 9), st.integers(-12, 12), st.sampled_from(WEIGHTS))
def test_other_units_only_rescale_the_answer(seed, length, size, weights):
    sample = ss.estimate_variogram(scattered(seed), width=0.6, cutoff=7)
    scaled = sample.assign(
        distance=sample.distance * 10.0**length, semivariance=sample.semivariance * 10.0**size
    )
    plain, other = quiet_fit(sample, weights=weights), quiet_fit(scaled, weights=weights)
    h = np.array([0.05, 1, 9])
    assert other.status == plain.status
    assert other.model.semivariance(h * 10.0**length) / 10.0**size == pytest.approx(
        plain.model.semivariance(h), rel=1e-5
    )


def test_long_distances():
    h = 10000 * np.arange(1.0, 7)
    fit = ss.fit_variogram(table(h, 0.5 + 2 * (1 - np.exp(-h / 20000))))
    assert list(fit.model.parameters().values()) == pytest.approx([0.5, 2, 60000])


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize("weights", WEIGHTS)
def test_a_flat_variogram_has_no_structure(name, weights):
    with pytest.warns(ss.DoubtfulResultWarning, match="not identified"):
        fit = ss.fit_variogram(table(np.arange(1, 7), [2] * 6), name, weights=weights)
    assert fit.status == "no_structure"
    assert fit.model.semivariance([0.01, 100]) == pytest.approx([2, 2])


def test_a_straight_variogram_takes_the_range_to_its_bound():
    with pytest.warns(ss.DoubtfulResultWarning, match="bound"):
        fit = ss.fit_variogram(table(np.arange(1, 7), np.arange(2, 8)))
    assert (fit.status, fit.model.range) == ("range_at_bound", pytest.approx(600))


def test_a_negative_variogram_fails_and_cannot_be_kriged():
    with pytest.warns(ss.DoubtfulResultWarning, match="failed"):
        fit = ss.fit_variogram(table([1, 2, 3], [-1, -2, -1]))
    assert fit.status == "failed"
    with pytest.raises(ss.InputError, match="no variance"):
        ss.krige(scattered(0), fit.model, [[0, 0]])


def test_the_nugget_can_be_held_at_zero():
    h = np.array([1.0, 2.0])
    fit = ss.fit_variogram(table(h, ss.Exponential(0, 2, 6).semivariance(h)), nugget=False)
    assert list(fit.model.parameters().values()) == pytest.approx([0, 2, 6])


@pytest.mark.parametrize("weights", WEIGHTS)
def test_a_nested_model_is_recovered(weights):
    truth, h = ss.Spherical(0.2, 1, 3.3) + ss.Exponential(0, 2, 25), np.arange(0.5, 20, 0.5)
    fit = ss.fit_variogram(
        table(h, truth.semivariance(h)), ["exponential", "spherical"], weights=weights
    )
    for term, expected in zip(fit.model.structures, truth.structures, strict=True):
        assert term.parameters() == pytest.approx(expected.parameters(), rel=1e-4)


@pytest.mark.parametrize(
    ("sample", "options", "cause"),
    [
        (table([1, 2], [1, 2]), {}, "2 lags cannot determine 3"),
        (table([1, 2, 3], [1, 2, 3]), {"weights": "cresie"}, "did you mean 'cressie'"),
        (table([1, 2, 3], [1, 2, 3]), {"model": "sph"}, "spherical"),
        (table([0, 2, 3], [1, 2, 3]), {}, "positive"),
        ({"distance": [1, 2, 3]}, {}, "needs distance, semivariance and pairs"),
    ],
)
def test_bad_input_is_named(sample, options, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.fit_variogram(sample, **options)
