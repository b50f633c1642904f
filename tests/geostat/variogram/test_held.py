import numpy as np
import pytest
from scipy.optimize import differential_evolution

import simstudy as ss
from tests.geostat.variogram.test_fitting import TRUTHS, WEIGHTS, criterion, quiet_fit, table
from tests.shared import scattered

NESTED = ss.Exponential(0.2, 2, 25) + ss.Spherical(0, 1, 3.3)
LAGS = np.arange(0.5, 20, 0.5)


def brute_force(sample, name, weights, fixed):
    """The least criterion that differential evolution finds, with the formulas written out."""
    sample = {key: sample[key].values for key in sample}
    h, top = sample["distance"], sample["semivariance"].max()
    size, shape = list(TRUTHS[name].parameters())[1:]
    limits = (0.01, 1.99) if name == "power" else (h[0] / 10, 100 * h[-1])
    box = {"nugget": (1e-9, 5 * top), size: (1e-9, 1e4 * top), shape: limits}
    free = [key for key in box if key not in fixed]
    rises = {
        "exponential": lambda r: 1 - np.exp(-3 * h / r),
        "gaussian": lambda r: 1 - np.exp(-3 * (h / r) ** 2),
        "spherical": lambda r: 1.5 * np.minimum(h / r, 1) - 0.5 * np.minimum(h / r, 1) ** 3,
        "power": lambda e: h**e,
    }

    def misfit(logs):
        p = fixed | {key: np.exp(x)[..., None] for key, x in zip(free, logs, strict=True)}
        return criterion(sample, p["nugget"] + p[size] * rises[name](p[shape]), weights)

    return differential_evolution(
        misfit, np.log([box[key] for key in free]), seed=1, tol=1e-8, popsize=40,
        vectorized=True, updating="deferred", polish=False,
    ).fun  # fmt: skip


@pytest.mark.parametrize("name", ["exponential", "spherical", "gaussian", "power"])
@pytest.mark.parametrize("held", [(0,), (1,), (2,), (0, 1), (0, 2), (1, 2)])
@pytest.mark.parametrize("seed", range(2))
def test_the_rest_reach_the_global_minimum(name, held, seed):
    rng = np.random.default_rng([seed, *held])
    sample = ss.estimate_variogram(scattered(int(rng.integers(999))), width=0.6, cutoff=7)
    weights, top = (
        "cressie" if seed % 2 else rng.choice(WEIGHTS[1:]),
        sample.semivariance.max().item(),
    )
    values = rng.uniform(0.05, 1, 3) * [top, 1.5 * top, 1.9 if name == "power" else 12]
    fixed = {list(TRUTHS[name].parameters())[k]: values[k] for k in held}
    fit = quiet_fit(sample, name, weights=weights, fixed=fixed)
    assert {key: fit.model.parameters()[key] for key in fixed} == fixed
    reached = criterion(sample, fit.model.semivariance(sample.distance), weights)
    assert fit.objective == pytest.approx(reached, rel=1e-6)
    assert reached <= brute_force(sample, name, weights, fixed) * (1 + 1e-6)


@pytest.mark.parametrize("name", NESTED.parameters())
def test_a_nested_model_is_recovered_with_any_parameter_held(name):
    truth = NESTED.parameters()
    sample, models = table(LAGS, NESTED.semivariance(LAGS)), ["exponential", "spherical"]
    fit = ss.fit_variogram(sample, models, fixed={name: truth[name]})
    assert fit.model.semivariance(LAGS) == pytest.approx(NESTED.semivariance(LAGS), rel=1e-6)
    wrong = quiet_fit(sample, models, fixed={name: 1.5 * truth[name]})
    assert wrong.model.parameters()[name] == 1.5 * truth[name]
    assert wrong.objective > 1e-4


def test_with_everything_held_the_criterion_is_reported():
    fixed = {"nugget": 1, "partial_sill": 0, "range": 1}
    fit = ss.fit_variogram(table([1, 2], [2, 4]), fixed=fixed)
    assert (fit.objective, fit.status) == (pytest.approx(100 * (1 + 9)), "converged")


@pytest.mark.parametrize(
    ("values", "fixed", "status"),
    [
        ([2] * 6, {"nugget": 0.5}, "no_structure"),
        ([2] * 6, {"range": 3}, "no_structure"),
        (range(2, 8), {"nugget": 1}, "range_at_bound"),
        ([-1] * 6, {"range": 3}, "failed"),
    ],
)
def test_the_status_says_what_is_not_identified(values, fixed, status):
    with pytest.warns(ss.DoubtfulResultWarning):
        assert ss.fit_variogram(table(np.arange(1, 7), values), fixed=fixed).status == status


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fixed": {"rnage": 1}}, "did you mean 'range'"),
        ({"fixed": {"range": -1}}, "range"),
        ({"fixed": ["range"]}, "must map"),
        ({"fixed": {"nugget": 1}, "nugget": False}, "leave out one"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.fit_variogram(table([1, 2, 3], [1, 2, 3]), **options)
