import numpy as np
import pytest

import simstudy as ss
from simstudy.study.compose import compose
from simstudy.study.execution.runner import check
from tests.shared import scattered
from tests.studies import run, small_study

TARGETS = [[1.0, 2.0], [7.0, 7.5]]


@pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
@pytest.mark.parametrize("name", ["traditional", "reml", "median_polish", "mean"])
def test_python_gets_the_very_method_that_a_study_runs(name):
    study = small_study(f"method: {name}\nscores: [interval_width]")
    trial = check(compose(study, ["lags.classes=20"]))[0][1].trial(0)
    sample = ss.Survey(trial.sample.coordinates, trial.sample.values)
    own = ss.method(name).fit(sample).predict(trial.first.targets.sites.coordinates)
    results = run("lags.classes=20", "replicates=1")
    assert np.sqrt(((own.prediction - trial.truth) ** 2).mean()) == pytest.approx(
        results.rmspe.item()
    )
    assert (own.upper - own.lower).mean() == pytest.approx(results.interval_width.item())


def test_a_mapping_gives_the_settings_and_the_question():
    survey, held = scattered(1), {"nugget": 0.2, "partial_sill": 1, "range": 6}
    for options in ({"block": 2.0}, {"measurement_error": True}, {"trend": ("linear",)}):
        fitted = ss.method({"fit": {"fixed": held}, "kriging": options}).fit(survey)
        expected = ss.krige(survey, ss.Exponential(**held), TARGETS, **options)
        assert fitted.parameters == held
        for name in ("prediction", "variance"):
            assert fitted.predict(TARGETS)[name].values == pytest.approx(expected[name].values)


def test_each_target_is_predicted_within_its_own_group():
    places = np.tile(scattered(1).coordinates, (2, 1))
    survey = ss.Survey(places, np.repeat([1.0, 5.0], 40), groups=np.repeat(["a", "b"], 40))
    fitted = ss.method("mean").fit(survey)
    targets = ss.Survey([*TARGETS, [0, 0]], [0, 0, 0], groups=["b", "a", "b"])
    assert fitted.predict(targets).prediction.values.tolist() == [5, 1, 5]
    with pytest.raises(ss.InputError, match="has groups"):
        fitted.predict(TARGETS)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("rmel", "did you mean 'reml'"),
        ({"fit": {"by": "rml"}}, "did you mean"),
        ("true_model", "simulated"),
        ({"prepare": "log", "kriging": {"block": 2}}, "cannot answer"),
        (3, "name or a mapping"),
    ],
)
def test_a_wrong_method_is_refused(settings, message):
    with pytest.raises(ss.InputError, match=message):
        ss.method(settings)
