import pytest

import simstudy as ss
from tests.shared import scattered

SURVEY, MODEL = scattered(0), ss.Exponential(0.2, 1, 6)


def bootstrap(draws):
    fit = ss.fit_likelihood(SURVEY, fixed={"range": 6})
    return fit.predict([1, 1], uncertainty="bootstrap", draws=draws)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (lambda: ss.simulate(SURVEY, MODEL, [1, 1], draws=10**13), "take fewer"),
        (lambda: bootstrap(10**13), "take fewer draws"),
        (lambda: bootstrap(10**6), "at most 100,000"),
        (lambda: ss.simulate_car(10**12, [[0, 1]], 0.1), "a CAR on"),
        (lambda: ss.estimate_variogram(SURVEY, width=1, lag_tolerance=1e9), "lower it"),
    ],
)
def test_a_huge_request_is_refused(request_, cause):
    with pytest.raises(ss.InputError, match=cause):
        request_()


def test_time_lags_beyond_the_survey_cost_nothing():
    survey = ss.Survey([(0, 0), (1, 0)] * 2, [1, 2, 4, 8], groups=[0, 0, 1, 1])
    sample = ss.estimate_space_time_variogram(survey, width=1, cutoff=1, time_lags=10**12)
    assert sample.time_lag.values.tolist() == [0, 1, 1]
