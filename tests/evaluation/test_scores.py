"""Each score against a value worked out by hand or from a closed form."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import simstudy as ss
import simstudy.evaluation.scores  # Registers them.
from simstudy import registry
from tests.studies import run, write

TRUTH = np.array([1.0, 2.0, 4.0, 9.0])
PREDICTION = np.array([8.0, 3.0, 5.0, 6.0])  # The errors are 7, 1, 1 and −3.


def score(name, **evidence):
    return registry.find("score", name)(**evidence)


@pytest.mark.parametrize(
    ("name", "expected"), [("rmspe", math.sqrt(15)), ("bias", 1.5), ("mae", 3)]
)
def test_scores_of_predictions(name, expected):
    assert score(name, truth=TRUTH, prediction=PREDICTION) == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", [1e-20, 1 / 8, 1, 1e20])
def test_the_correlation_in_any_units_unless_only_rounding_varies(unit):
    def correlation(truth, prediction):
        return score("correlation", truth=unit * truth, prediction=unit * prediction)

    assert correlation(TRUTH, np.array([6, 5, 3, 2])) == pytest.approx(-18 / math.sqrt(38 * 10))
    assert correlation(TRUTH, 1 - 1e-9 * TRUTH) == pytest.approx(-1)
    assert math.isnan(correlation(TRUTH, 1 + 1e-15 * TRUTH))
    assert math.isnan(correlation(TRUTH, 0 * TRUTH))
    assert math.isnan(correlation(np.full(4, 0.1), PREDICTION))


def test_an_interval_includes_its_ends():
    lower, upper = np.array([1.0, 0.0, 5.0, 2.0]), np.array([3.0, 2.0, 6.0, 13.0])
    assert score("coverage", truth=TRUTH, lower=lower, upper=upper) == 3 / 4
    assert score("coverage", truth=TRUTH + 1, lower=lower, upper=upper) == 3 / 4
    assert score("interval_width", lower=lower, upper=upper) == 4


def test_a_parameters_error_is_the_estimate_less_the_truth():
    found = score(
        "parameter_errors",
        parameters={"nugget": 1.0, "range": 50.0, "angle": 10.0},
        true_parameters={"nugget": 3.0, "range": 20.0, "smoothness": 1.5},
    )
    assert found == {"nugget_error": -2, "range_error": 30}


def test_the_relative_nugget_counts_every_partial_sill():
    single = {"nugget": 2.0, "partial_sill": 6.0, "range": 30.0}
    assert score("relative_nugget", parameters=single) == 1 / 4
    assert score("relative_nugget", parameters=single | {"partial_sill_2": 2.0}) == 1 / 5
    assert math.isnan(score("relative_nugget", parameters={"nugget": 1.0, "slope": 2.0}))


def test_flags_are_scored_among_the_outliers_and_among_the_rest():
    flagged, outliers = np.array([[1, 1, 0, 1, 0, 0, 0], [1, 1, 1, 0, 0, 0, 0]], dtype=bool)
    assert score("detection", flagged=flagged, outliers=outliers) == 2 / 3
    assert score("false_alarms", flagged=flagged, outliers=outliers) == 1 / 4
    assert math.isnan(score("detection", flagged=flagged, outliers=np.zeros(7, dtype=bool)))


def normal_crps(truth, mean, deviation):
    z = (truth - mean) / deviation
    return np.mean(deviation * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5))


def test_the_crps_of_a_normal_and_of_a_certain_forecast():
    normal = score("crps", truth=TRUTH, quantile=norm(PREDICTION, 3).ppf)
    assert normal == pytest.approx(normal_crps(TRUTH, PREDICTION, 3), rel=1e-3)
    assert score("crps", truth=TRUTH, quantile=lambda level: PREDICTION) == pytest.approx(3)


def test_the_brier_score_counts_a_value_at_the_threshold_as_below_it():
    found = score("brier", truth=TRUTH, exceedance=np.array([0.1, 0.2, 0.6, 1]), exceed=2.0)
    assert found == pytest.approx((0.01 + 0.04 + 0.16 + 0) / 4)


@pytest.fixture
def known_study():
    """Leaves each of four known values out, for methods whose predictions are known too."""

    @ss.register("method", "sure")
    def sure(sample, targets):
        return targets.coordinates[:, 1]

    @ss.register("method", "unsure")
    def unsure(sample, targets):
        predictions = targets.coordinates[:, 1]
        return {"prediction": predictions, "variance": np.full(len(predictions), 9.0)}

    @ss.register("score", "ends")
    def ends(lower, upper, variance, factor=2):
        return {"low": lower.mean(), "high": upper.mean(), "spread": factor * variance.mean()}

    write("known.csv", "x,y,v\n0,8,1\n1,3,2\n2,5,4\n3,6,9\n")
    write(
        "study.yaml",
        """
        source: {name: file, path: known.csv, value: v}
        sampling: {name: leave_one_out, refit: true}
        replicates: 1
        design: {method: [sure, unsure]}
        """,
    )
    yield
    registry.replace_user_parts({})


def test_a_study_gives_each_score_what_it_names(known_study):
    results = run("scores=[bias,coverage,crps,brier,ends]", "interval=0.8", "exceed=4")
    reach = 3 * norm.ppf(0.9)
    chances = norm.sf(4.5, PREDICTION, 3)  # Whole numbers are cut halfway to the next.
    expected = {
        "coverage": 3 / 4,
        "crps": normal_crps(TRUTH, PREDICTION, 3),
        "brier": np.mean((chances - [0, 0, 0, 1]) ** 2),
        "low": 5.5 - reach,
        "high": 5.5 + reach,
        "spread": 18,
    }
    assert results.bias.values.ravel().tolist() == [1.5, 1.5]
    assert (results.status == results.status.sel({"method": "unsure"})).all()
    for name, value in expected.items():
        without_variance, found = results[name].values.ravel()
        assert found == pytest.approx(value, rel=1e-3 if name == "crps" else 1e-9), name
        assert math.isnan(without_variance)


@pytest.mark.parametrize(
    ("name", "function", "message"),
    [
        ("odd", lambda truht: 0, r"score 'odd'.*'truht'.*did you mean 'truth'"),
        ("nugget", lambda truth: 0, "'nugget' cannot name a score"),
        ("several", lambda truth: {"nugget": 0}, "'nugget' cannot name a score"),
    ],
)
def test_a_score_that_asks_for_the_unknown_or_takes_a_parameters_name_is_refused(
    known_study, name, function, message
):
    ss.register("score", name)(function)
    with pytest.raises((ss.InputError, ss.RunError), match=message):
        run(f"scores=[{name}]")


def test_a_study_scores_the_parameters_and_the_flags_of_its_own_sample():
    write(
        "study.yaml",
        """
        source: {nodes: [14, 14]}
        dependence: {range: 20}
        contamination: {rate: 0.06, size: 1000}
        replicates: 1
        targets: 10
        scores: [parameter_errors, detection, false_alarms, coverage]
        design: {method: {cleaned: {prepare: [clean_outliers]}}}
        """,
    )
    results = run().squeeze()
    assert results.range_error == pytest.approx(results["range"].item() - 20)
    assert results.detection == 1
    assert results.false_alarms < 0.2
    assert 0 < results.coverage <= 1


def test_the_interval_score_is_the_width_and_a_price_for_each_miss():
    from simstudy.evaluation.scores import interval_score

    truth, lower, upper = np.array([1.0, -1.0, 4.0]), np.zeros(3), np.full(3, 2.0)
    assert interval_score(truth, lower, upper, 0.8) == pytest.approx(2 + 10 * (1 + 2) / 3)


def test_the_interval_score_is_the_width_and_a_fine_for_each_miss():
    lower, upper = np.array([2.0, 1, 3, 4]), np.array([5.0, 3, 4, 7])  # They miss by 1, 0, 0 and 2.
    found = score("interval_score", truth=TRUTH, lower=lower, upper=upper, level=0.8)
    assert found == pytest.approx((3 + 2 + 1 + 3 + 10 * 3) / 4)
