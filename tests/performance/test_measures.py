"""Each performance measure and its Monte Carlo error against the formula, worked out apart."""

import math
from statistics import correlation, fmean, stdev, variance

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import simstudy as ss
from simstudy.performance import measures

OWN, BASELINE = [3.0, 0.5, 5.0, 2.5, 9.0], [1.0, 2.0, 4.0, 2.0, 3.0]
ERRORS, TRUTH, N = [1.0, 2.0, 1.4, 3.0, 0.5], 2.0, 5


def mean_of(numbers):
    return fmean(numbers), stats.sem(numbers)


def share(count):
    return 100 * count / N, 100 * stats.binom.std(N, count / N) / N


def by_the_formulas():
    """Those of Morris, White and Crowther, with the standard library's statistics."""
    mse, mse_error = mean_of([(value - TRUTH) ** 2 for value in OWN])
    squares = [error**2 for error in ERRORS]
    model, gain = math.sqrt(fmean(squares)), variance(BASELINE) / variance(OWN)
    model_ratio = model / stdev(OWN)
    return {
        "mean": mean_of(OWN),
        "empirical_se": (stdev(OWN), stdev(OWN) / math.sqrt(8)),
        "bias": (2, stats.sem(OWN)),
        "mse": (mse, mse_error),
        "rmse": (math.sqrt(mse), mse_error / math.sqrt(4 * mse)),
        "model_se": (model, math.sqrt(variance(squares) / (4 * N * model**2))),
        "model_se_error": (
            100 * model_ratio - 100,
            100 * model_ratio * math.sqrt(variance(squares) / (4 * N * model**4) + 1 / 8),
        ),
        "interval_width": mean_of([2 * stats.norm.ppf(0.975) * error for error in ERRORS]),
        "power": share(3),
        "coverage": share(3),
        "win_rate": share(4),
        "efficiency_ratio": mean_of([3, 0.25, 1.25, 1.25, 3]),
        "difference": mean_of([2, -1.5, 1, 0.5, 6]),
        "relative_precision": (
            100 * gain - 100,
            200 * gain * math.sqrt((1 - correlation(OWN, BASELINE) ** 2) / 4),
        ),
    }


def table(own, baseline):
    return xr.DataArray([own, baseline], {"method": ["own", "base"]}, ("method", "replicate"))


def own_measures(values, **options):
    found = ss.performance(values, **options).sel({"method": "own"})
    assert list(found.dims) == ["measure"]
    pairs = zip(found.estimate.values, found.mc_error.values, strict=True)
    return dict(zip(found.measure.values, pairs, strict=True))


@pytest.mark.parametrize("failed", [[], [np.nan, np.inf]])
def test_every_measure_follows_its_formula_and_leaves_out_failures(failed):
    found = own_measures(
        table(OWN + failed, BASELINE + [7.0] * len(failed)),
        truth=TRUTH,
        standard_errors=table(ERRORS + failed, ERRORS + failed),
        baseline="base",
    )
    expected = by_the_formulas()
    assert list(found) == list(expected)
    for name, pair in expected.items():
        assert found[name] == pytest.approx(pair), name


def test_the_level_sets_the_intervals():
    found = own_measures(
        table(OWN, OWN), truth=3.0, standard_errors=table(ERRORS, ERRORS), level=0.5
    )
    assert found["interval_width"][0] == pytest.approx(2 * stats.norm.ppf(0.75) * 1.58)
    assert found["coverage"] == pytest.approx(share(2))
    assert found["power"] == pytest.approx(share(4))


def test_an_interval_includes_its_ends():
    assert measures.coverage(-np.ones(4), np.ones(4), np.array([-1.0, 1, 2, 0])).value == 75


def test_an_interval_may_have_no_upper_end():
    lower, upper = np.array([0, 3, np.nan]), np.full(3, np.inf)
    assert measures.coverage(lower, upper, np.full(3, 2.0)).value == 50


def test_the_medians_error_is_that_of_large_samples():
    # The quantiles at 0.5 ± 0.05 of 100 squares lie between those of 44, 45 and of 54, 55.
    gap = (54**2 + 0.45 * 109) - (44**2 + 0.55 * 89)
    assert measures.median(np.arange(100.0) ** 2) == pytest.approx((2450.5, gap / 2))
    normal = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)
    assert measures.median(normal).mc_error == pytest.approx(math.sqrt(np.pi / 2e4), rel=1e-3)


@pytest.mark.parametrize("size", [2, 3, 12])
@pytest.mark.parametrize("p", [0.049, 0.051])
def test_a_difference_is_clear_when_a_two_sided_paired_t_test_says_so(size, p):
    baseline, noise = np.random.default_rng(size).normal(size=(2, size))
    values = baseline + noise - noise.mean() + stats.t.isf(p / 2, size - 1) * stats.sem(noise)
    assert stats.ttest_rel(values, baseline).pvalue == pytest.approx(p)
    values, baseline = np.append(values, [np.nan, 1]), np.append(baseline, [1, np.nan])
    assert measures.clearly_above(values, baseline) == (p < 0.05)
    assert not measures.clearly_above(baseline, values)


def test_equal_scores_or_a_single_pair_are_never_clearly_apart():
    assert not measures.clearly_above(np.array(OWN), np.array(OWN))
    assert not measures.clearly_above(np.array([9.0]), np.array([1.0]))


@pytest.mark.parametrize("unit", [1e-20, 1, -1e20])
def test_only_rounding_makes_a_tie_in_any_units(unit):
    values, baseline = np.array([1 + 5e-11, 1 + 2e-10, 1 - 2e-10, 0]), np.array([1, 1, 1, 0])
    assert measures.ties(unit * values, unit * baseline).tolist() == [True, False, False, True]
    assert measures.win_rate(unit * values, unit * baseline).value == 25


def test_too_few_replicates_or_no_spread_give_what_can_be_known():
    np.testing.assert_equal(measures.mean(np.array([np.nan])), (np.nan, np.nan))
    np.testing.assert_equal(measures.median(np.array([3, np.nan])), (3, np.nan))
    np.testing.assert_equal(measures.empirical_se(np.array([3.0])), (np.nan, np.nan))
    assert measures.mean(np.array([1.0, 3.0])) == pytest.approx((2, 1))
    assert measures.rmse(np.zeros(3)) == (0, 0)
    assert measures.efficiency_ratio(np.array([1, 6, 1e300]), np.array([0, 2, 1e-300])).value == 3
    halved = measures.relative_precision(np.array(OWN) / 2, np.array(OWN))
    assert halved == pytest.approx((300, 0), abs=1e-4)


def test_the_baseline_is_the_first_preferred_method_that_runs():
    assert measures.baseline_among(["a", "b", "c"], ["z", "c", "b"]) == "c"
    assert measures.baseline_among(["a", "b", "c"], ["z"]) == "a"


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (OWN, {}, "dimension 'replicate'"),
        (xr.DataArray(OWN), {}, "dimension 'replicate'"),
        (table(OWN, OWN), {"level": 95}, "level"),
        (table(OWN, OWN), {"baseline": "bass"}, "unknown baseline 'bass'; did you mean 'base'"),
        (xr.DataArray(OWN, dims="replicate"), {"baseline": "base"}, "Choices: none"),
    ],
)
def test_what_cannot_be_measured_is_refused(values, options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.performance(values, **options)


def test_the_results_of_estimands_are_judged_by_their_own_truths_and_intervals():
    columns = {
        "estimate": [1, 4, 3, 8], "true_value": [0, 2, 4, 6], "standard_error": [1, 1, 1, 5],
        "estimate_lower": [-1, 3, 2, 1], "estimate_upper": [2, 5, 7, 9],
    }  # fmt: skip
    results = xr.Dataset(
        {name: ("replicate", np.array(own, float)) for name, own in columns.items()}
    )
    found = ss.performance(results).estimate.to_series()
    expected = {"bias": 1, "empirical_se": 2**0.5, "model_se": 7**0.5, "coverage": 75, "power": 75}
    assert found[list(expected)].to_dict() == pytest.approx(expected)
    for option in (
        {"truth": 1},
        {"standard_errors": results.estimate},
        {"baseline": "a"},
        {"level": 0.5},
    ):
        with pytest.raises(ss.InputError, match="takes no options"):
            ss.performance(results, **option)
    with pytest.raises(ss.InputError, match="no estimands"):
        ss.performance(results[["estimate"]])
