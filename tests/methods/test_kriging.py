import itertools

import numpy as np
import pytest
from scipy import stats

import simstudy as ss
from simstudy.config.methods import build_method
from simstudy.evaluation import scores
from simstudy.evaluation.cross_validation import Folds
from simstudy.geostat.splits import Plan
from simstudy.methods.protocol import Targets
from simstudy.methods.stages.prediction import Prediction
from simstudy.simulation.streams import Streams
from tests.studies import run, small_study

GRID = np.array(list(itertools.product(range(8), range(7))), dtype=float)
COUNTS = np.random.default_rng(0).poisson(np.exp(2 + np.sin(GRID[:, 0]) + GRID[:, 1] / 9))
SURVEY = ss.Survey(GRID, COUNTS + 900 * (np.arange(56) == 24))
TARGETS = np.array([[0.5, 0.5], [3.2, 3.4], [9, -1]])
HELD = {"nugget": 0.1, "partial_sill": 0.5, "range": 4}


def method(**settings):
    return build_method(
        {"lags": {"width": 1, "cutoff": 6}, "fit": {}, "kriging": {}, "method": settings}
    )


def fitted(survey=SURVEY, **settings):
    return method(**settings).fit(survey, Streams(0, 0))


def test_steps_undo_themselves_in_reverse_order():
    steps = [
        {"name": "log", "shift": 1, "back": "plain"},
        {"name": "clean_outliers", "threshold": 3},
        "median_polish",
    ]
    own = fitted(prepare=steps, fit={"fixed": HELD}).predict(Targets(SURVEY.sites.locate(TARGETS)))
    cleaned = ss.clean_outliers(SURVEY.with_values(np.log(SURVEY.values + 1)), 3).survey
    polish = ss.median_polish(cleaned)
    kriged = ss.krige(cleaned.with_values(polish.residuals), ss.Exponential(**HELD), TARGETS)
    inner = stats.norm(kriged.prediction + polish.trend(TARGETS), np.sqrt(kriged.variance))
    assert own.value == pytest.approx(np.exp(inner.mean()) - 1)
    assert own.quantile(0.9) == pytest.approx(np.exp(inner.ppf(0.9)) - 1)
    assert own.exceedance(20) == pytest.approx(inner.sf(np.log(21)), abs=1e-3)


@pytest.mark.parametrize(
    "step", ["median_polish", {"name": "clean_outliers", "threshold": 15}, "log"]
)
def test_a_left_out_value_does_not_reach_its_own_prediction(step):
    values = SURVEY.values + 1
    other = np.where(np.arange(56) == 23, 500, values)
    one, two = (
        Folds(SURVEY.with_values(z), Plan.leaving_one_out(56, refit=False), Streams(0, 0))
        .predict(method(prepare=[step], fit={"fixed": HELD}))
        .prediction.value
        for z in (values, other)
    )
    assert one[23] == pytest.approx(two[23])
    assert one[22] != pytest.approx(two[22])


@pytest.mark.filterwarnings("ignore:the fit reached the bound")
def test_a_given_anisotropy_is_fitted_on_the_stretched_map():
    survey = ss.Survey(GRID, COUNTS)
    model = fitted(survey, fit={"angle": 0, "ratio": 0.5}).details["modelled"].model
    stretched = ss.estimate_variogram(ss.Survey(GRID * [2, 1], COUNTS), width=1, cutoff=6)
    assert model.ratio == 0.5
    assert model.parameters() == pytest.approx(ss.fit_variogram(stretched).model.parameters())


def test_crps_equals_its_closed_form_for_a_normal():
    truth = np.random.default_rng(0).normal(1, 3, 200)
    z = (truth - 1) / 2
    expected = np.mean(
        2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    )
    assert scores.crps(
        truth, Prediction(np.ones(200), np.full(200, 4.0)).quantile
    ) == pytest.approx(expected, rel=1e-3)


def test_cleaning_finds_large_outliers_and_is_scored_against_the_truth():
    small_study("""
        contamination: {rate: 0.1, size: 20}
        scores: [detection, false_alarms, relative_nugget]
        method: [traditional, {cleaned: {prepare: [{name: clean_outliers, threshold: 25}]}}]
        """)
    results = run("replicates=20").mean("replicate")
    plain, cleaned = (results.isel({"method": place}) for place in range(2))
    assert (cleaned.detection, cleaned.false_alarms) == (1, 0)
    assert cleaned.rmspe < np.sqrt(30) < plain.rmspe


def test_the_remedies_cover_better_than_the_plug_in_interval():
    small_study("""
        sampling: {name: random, size: 12}
        scores: [coverage, crps, brier]
        exceed: 2
        design:
          method:
            ml:
            bayes:
            simulation:
            bootstrap: {fit: {by: ml}, uncertainty: {name: bootstrap, draws: 12}}
        """)
    results = run("replicates=40").mean("replicate")
    ml, bayes, simulation, bootstrap = results.coverage.values
    assert max(ml, simulation) < 0.9
    assert min(bayes, bootstrap) > ml
    assert (results.brier < 0.25).all()


def test_bayes_under_a_model_that_is_fixed_whole_is_kriging_under_that_model():
    rng = np.random.default_rng(0)
    survey = ss.Survey(rng.uniform(0, 100, (30, 2)), rng.normal(size=30))
    fixed, targets = {"nugget": 0.5, "partial_sill": 9, "range": 25}, [[1, 1], [50, 60]]
    own = ss.method({"fit": {"fixed": fixed}, "uncertainty": "bayes"}).fit(survey).predict(targets)
    kriged = ss.krige(survey, ss.Exponential(**fixed), targets)
    assert own.prediction.values == pytest.approx(kriged.prediction.values)
    assert own.variance.values == pytest.approx(kriged.variance.values)
