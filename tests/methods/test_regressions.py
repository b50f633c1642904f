"""Least squares, inverse distance and the learners."""

import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.ensemble import RandomForestRegressor

import simstudy as ss
from simstudy.methods.stages import regressors
from tests.studies import assert_same_bits, run, small_study

RNG = np.random.default_rng(0)
POINTS, WET = RNG.uniform(0, 100, (60, 2)), RNG.normal(size=60)
VALUES = 3 + 2 * WET + np.sin(POINTS[:, 0] / 10) + RNG.normal(0, 0.3, 60)
SAMPLE = ss.Survey(POINTS[:50], VALUES[:50], covariates={"wet": WET[:50]})
TARGETS = ss.Survey(POINTS[50:], VALUES[50:], covariates={"wet": WET[50:]})


def predicted(sample=SAMPLE, targets=TARGETS, **settings):
    return ss.method(settings).fit(sample).predict(targets)


def test_ols_gives_the_textbooks_line_and_prediction_interval():
    line, found = (
        stats.linregress(WET[:50], VALUES[:50]),
        predicted(name="ols", kriging={"trend": "wet"}),
    )
    squares = 50 * WET[:50].var()
    factor = 1 + 1 / 50 + (WET[50:] - WET[:50].mean()) ** 2 / squares
    value, half = (
        line.intercept + line.slope * WET[50:],
        stats.t.ppf(0.95, 48) * line.stderr * np.sqrt(squares * factor),
    )
    assert found.prediction.values == pytest.approx(value)
    assert found.upper.values == pytest.approx(value + half)
    table = (
        ss.method({"name": "ols", "kriging": {"trend": "wet"}}).fit(SAMPLE).estimate("coefficients")
    )
    assert table.estimate.values == pytest.approx([line.intercept, line.slope])
    assert table.standard_error.values == pytest.approx([line.intercept_stderr, line.stderr])


@given(st.floats(0, 6), st.sampled_from([None, 1, 7, 99]))
def test_inverse_distance_weights(power, neighbors):
    distances = cdist(POINTS[50:], POINTS[:50])
    weights = distances**-power * (distances.argsort().argsort() < (neighbors or 50))
    found = predicted(name="inverse_distance", power=power, neighbors=neighbors)
    assert found.prediction.values == pytest.approx(weights @ VALUES[:50] / weights.sum(axis=1))


def test_inverse_distance_keeps_the_data_and_survives_a_huge_power():
    assert predicted(targets=SAMPLE, name="inverse_distance").prediction.values == pytest.approx(
        VALUES[:50]
    )
    nearest = VALUES[cdist(POINTS[50:], POINTS[:50]).argmin(axis=1)]
    assert predicted(name="inverse_distance", power=9000).prediction.values == pytest.approx(
        nearest
    )


def test_a_learner_gets_its_settings_and_features():
    one = {"name": "learner", "learner": "KNeighborsRegressor", "settings": {"n_neighbors": 1}}
    far = [ss.Survey(own.coordinates + 5e6, own.values) for own in (SAMPLE, TARGETS)]
    by_place = VALUES[cdist(POINTS[50:], POINTS[:50]).argmin(axis=1)]
    by_wetness = VALUES[abs(WET[50:, None] - WET[:50]).argmin(axis=1)]
    assert predicted(*far, **one).prediction.values == pytest.approx(by_place)
    assert predicted(**one, features=["wet"]).prediction.values == pytest.approx(by_wetness)


def test_a_learner_takes_classes_and_refuses_one_that_it_has_not_seen():
    soil = np.array(["clay", "peat", "sand"])[np.arange(50) % 3]
    sample = ss.Survey(POINTS[:50], 5.0 * (soil == "peat"), covariates={"soil": soil})
    fit = ss.method({"name": "learner", "learner": "LinearRegression", "features": "soil"}).fit(
        sample
    )
    found = fit.predict(POINTS[:2], covariates={"soil": pd.Categorical(["peat", "sand"])})
    assert found.prediction.values == pytest.approx([5, 0], abs=1e-9)
    with pytest.raises(ss.InputError, match="soil 'loam'"):
        fit.predict(POINTS[:1], covariates={"soil": ["loam"]})


def test_a_forests_quantiles_are_those_of_its_leaves():
    table, at = POINTS[:50], POINTS[50:]
    forest = RandomForestRegressor(7, min_samples_leaf=4, random_state=0).fit(table, VALUES[:50])
    shared = forest.apply(at)[:, None] == forest.apply(table)
    weights = (shared / shared.sum(axis=1, keepdims=True)).mean(axis=2)
    found = regressors.forest_prediction(forest, table, VALUES[:50], at)
    for chance in (0.051, 0.503, 0.949):
        expected = [
            np.quantile(VALUES[:50], chance, weights=w, method="inverted_cdf") for w in weights
        ]
        assert found.quantile(chance).tolist() == expected
    assert found.variance == pytest.approx(
        (weights * (VALUES[:50] - found.value[:, None]) ** 2).sum(axis=1)
    )


@pytest.mark.parametrize(
    "learner", ["learner:LinearRegression", "settings:{n_estimators:25,min_samples_leaf:5}"]
)
def test_kriging_the_residuals_recovers_the_field(learner):
    small_study(
        "covariates: {wet: {}}\ntrend: {wet: 3}\ndistribution: {nugget: 0.5}\nscores: [coverage]"
    )
    asked = [
        f"method={{name:learner,features:[wet],{learner}}}",
        "sampling={name:random,size:100}",
        "replicates=8",
    ]
    alone, kriged = run(*asked), run(*asked, "method.krige_residuals=true", "fit.by=ml", out="b")
    assert kriged.rmspe.mean() < 0.85 * alone.rmspe.mean()
    assert kriged.coverage.mean() == pytest.approx(0.9, abs=0.08)


def test_a_learner_is_seeded_from_the_replicate():
    small_study("method: {name: learner, settings: {n_estimators: 3}}")
    assert_same_bits(run(out="a"), run("workers=2", out="b"))
    forest = ss.method({"name": "learner", "settings": {"n_estimators": 3}})
    first, second = (forest.fit(SAMPLE, seed=seed).predict(TARGETS).prediction for seed in (1, 2))
    assert not first.equals(second)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"learner": "RandomForest"}, "RandomForestRegressor"),
        ({"learner": "os.system"}, "unknown scikit-learn regressor"),
        ({"learner": "RandomForestClassifier"}, "unknown scikit-learn regressor"),
        ({"learner": "VotingRegressor"}, "wraps another"),
        ({"settings": {"trees": 5}}, "setting of RandomForestRegressor"),
        ({"settings": {"n_estimators": -5}}, "n_estimators"),
        ({"settings": {"n_jobs": 4}}, "one thread"),
        ({"settings": {"random_state": 4}}, "seeded"),
        ({"features": []}, "features must"),
    ],
)
def test_a_wrong_learner_is_refused_before_it_is_fitted(settings, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.method({"name": "learner", **settings})


def test_without_scikit_learn_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.utils", None)
    regressors._regressors.cache_clear()
    with pytest.raises(ss.InputError, match=r'pip install "simstudy\[learners\]"'):
        ss.method("learner")
