"""`cross_validate` and `analyze` with a chosen kind of cross-validation, against loops by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import simstudy as ss
from simstudy.analysis.recipes import run_recipe
from simstudy.analysis.request import compose_request
from tests.shared import scattered

MODEL, SURVEY = ss.Exponential(0.2, 1, 6), scattered(1, 30)
BEYOND = cdist(SURVEY.coordinates, SURVEY.coordinates) > 2
BUFFERED = {"name": "buffered", "radius": 2}


def test_a_model_predicts_each_site_from_beyond_its_buffer():
    tried = ss.cross_validate(SURVEY, MODEL, by=BUFFERED)
    for row, point in enumerate(SURVEY.coordinates):
        kriged = ss.krige(SURVEY.take(BEYOND[row]), MODEL, point)
        for name in ("prediction", "variance"):
            assert tried[name][row].item() == pytest.approx(kriged[name].item())


def test_a_method_is_refitted_in_every_split():
    tried = ss.cross_validate(SURVEY, ss.method("mean"), by=BUFFERED)
    np.testing.assert_allclose(tried.prediction, BEYOND @ SURVEY.values / BEYOND.sum(axis=1))
    plain = ss.cross_validate(SURVEY, ss.method("mean"))
    np.testing.assert_allclose(plain.prediction, (SURVEY.values.sum() - SURVEY.values) / 29)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({}, {"by": "leave_one_out"}),
        ({"folds": 4}, {"by": "k_fold", "folds": np.int64(4)}),
        ({"holdout": 0.3}, {"by": {"name": "holdout", "share": 0.3}}),
    ],
)
def test_the_short_arguments_are_the_same_designs(old, new):
    assert ss.cross_validate(SURVEY, MODEL, **old).equals(ss.cross_validate(SURVEY, MODEL, **new))


@pytest.mark.parametrize("by", ["nndm", "knndm"])
def test_distant_targets_hold_sites_out_from_farther_away(by):
    near, far = (
        ss.cross_validate(SURVEY, MODEL, by=by, targets=SURVEY.coordinates + shift).variance.mean()
        for shift in (0.01, 30)
    )
    assert far > 1.1 * near
    with pytest.warns(ss.DoubtfulResultWarning, match="targets has no effect"):
        ss.cross_validate(SURVEY, MODEL, by="blocks", targets=[[0, 0]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "knmdm"}, "did you mean 'knndm'"),
        ({"by": "grts"}, "unknown kind of cross-validation"),
        ({"by": 3}, "by must be one of"),
        ({"by": "buffered"}, "by.radius must be given"),
        ({"by": "nndm", "folds": 3}, "folds= has no meaning for nndm"),
        ({"by": {"name": "blocks", "folds": 4}, "folds": 3}, "differ"),
        ({"by": "blocks", "holdout": 0.2}, "not both"),
        ({"by": "nndm", "targets": np.empty((0, 2))}, "no targets"),
        ({"neighbors": 5}, "its own kriging options"),
    ],
)
def test_bad_choices_are_refused(options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.cross_validate(SURVEY, ss.method("mean"), **options)


def analysis(*words, days=1):
    x, y = SURVEY.coordinates.T
    visits = [{"x": x, "y": y, "z": SURVEY.values * day, "day": day} for day in range(1, days + 1)]
    pd.concat(map(pd.DataFrame, visits)).to_csv("survey.csv", index=False)
    return run_recipe(compose_request("survey.csv", ["value=z", "method=mean", "grid=8", *words]))


@pytest.mark.parametrize(
    "words",
    [
        ["validation=buffered", "validation.radius=2"],
        ["validation.radius=2", "validation=buffered"],
        ["validation={name:buffered,radius:2}"],
    ],
)
def test_an_analysis_holds_every_date_of_a_place_out_with_its_buffer(words):
    done = analysis("by=day", *words, days=2)
    expected = BEYOND @ SURVEY.values / BEYOND.sum(axis=1)
    predictions = done.comparison.validations["mean"].predictions
    np.testing.assert_allclose(predictions, np.append(expected, 2 * expected))
    assert done.scheme == "buffered cross-validation with 30 splits"


@pytest.mark.filterwarnings("ignore:grid= has no effect")
def test_an_analysis_matches_its_own_targets():
    targets = SURVEY.coordinates + 6
    pd.DataFrame(targets, columns=["x", "y"]).to_csv("targets.csv", index=False)
    done = analysis("validation=nndm", "targets=targets.csv")
    expected = ss.cross_validate(SURVEY, ss.method("mean"), by="nndm", targets=targets).prediction
    np.testing.assert_allclose(done.comparison.validations["mean"].predictions, expected)


def test_an_analysis_repeats_only_what_is_random():
    done = analysis("validation=blocks", "folds=3", "repeats=2")
    assert done.scheme == "blocks cross-validation with 3 splits, repeated 2 times"
    with pytest.warns(ss.DoubtfulResultWarning, match="repeats= has no effect"):
        analysis("validation=nndm", "repeats=2")


@pytest.mark.parametrize("by", ["leave_one_out", "blocks", BUFFERED])
def test_a_site_alone_in_its_class_is_left_out(by):
    soil = ["peat", "sand", *["clay", "sand"] * 14]
    survey = ss.Survey(SURVEY.coordinates, SURVEY.values, covariates={"soil": soil})
    with pytest.warns(ss.DoubtfulResultWarning, match="peat"):
        tried = ss.cross_validate(survey, MODEL, by=by, trend="soil")
    assert tried.site.values.tolist() == list(range(1, 30))
    np.testing.assert_array_equal(tried.observed, SURVEY.values[1:])
