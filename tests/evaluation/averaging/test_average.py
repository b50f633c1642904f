import numpy as np
import pytest

import simstudy as ss
from tests.shared import scattered
from tests.studies import write

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
TARGETS = np.random.default_rng(0).uniform(0, 10, (30, 2))


def predicted(settings, survey):
    return ss.method(settings).fit(survey).predict(TARGETS)


def test_it_lies_between_its_members_by_one_weight_and_is_less_sure_than_they_are():
    survey = scattered(0, 60)
    members = {
        "rough": {"fit": {"by": "reml"}},
        "smooth": {"fit": {"by": "reml", "model": "matern"}},
    }
    rough, smooth = (predicted(own, survey) for own in members.values())
    average = predicted({"name": "average", "members": members}, survey)
    gap = (rough.prediction - smooth.prediction).values
    weight = np.median((average.prediction - smooth.prediction).values / gap)
    assert 0.2 < weight < 0.8
    assert average.prediction.values == pytest.approx(smooth.prediction.values + weight * gap, 0.01)
    own = weight * rough.variance + (1 - weight) * smooth.variance + weight * (1 - weight) * gap**2
    assert average.variance.values == pytest.approx(own.values, rel=0.02)


def test_a_poor_member_gets_no_weight():
    points = np.random.default_rng(1).uniform(0, 10, (80, 2))
    survey = ss.Survey(points, np.sin(points / 2).sum(axis=1))
    average = predicted({"name": "average", "members": ["mean", "reml"]}, survey)
    assert average.prediction.values == pytest.approx(
        predicted("reml", survey).prediction.values, abs=0.02
    )


def test_a_member_that_fails_is_named_and_a_bad_one_is_refused():
    survey = scattered(2, 40)
    below = survey.with_values(survey.values - 3)
    with pytest.warns(ss.DoubtfulResultWarning, match="traditional_log: cannot take the log"):
        ss.method({"name": "average", "members": ["reml", "traditional_log"]}).fit(below)
    with pytest.raises(ss.InputError, match=r"member mine.*did you mean 'reml'"):
        ss.method({"name": "average", "members": {"mine": {"fit": {"by": "rmel"}}}})


def test_in_a_study_on_two_workers_it_withstands_outliers_better_than_reml():
    study = """
        replicates: 8
        sampling: {name: random, size: 60}
        contamination: {rate: 0.015, size: 15}
        design: {method: [reml, average]}
    """
    results = ss.run(write("s.yaml", study), ["workers=2", "report=false"])
    reml, average = results.rmspe.mean("replicate").values.ravel()
    assert (results.status != "failed").all()
    assert average < 0.9 * reml
