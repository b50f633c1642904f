import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import boxcox

import simstudy as ss
from tests.shared import on_line, scattered

EXP = ss.Exponential(0, 1, 3)


def test_the_lognormal_back_transform():
    survey = on_line([0, 2], np.exp([0, 2]))
    unbiased = ss.krige(survey, EXP, [1, 0], transform="log")
    plain = ss.krige(survey, EXP, [1, 0], transform="log", back_transform="plain")
    assert (unbiased.prediction.item(), plain.prediction.item()) == pytest.approx((3.374227, np.e))


def test_zeros_under_a_log_need_a_shift_which_is_undone():
    survey = on_line([0, 1, 2], [0, 4, 9])
    with pytest.raises(ss.InputError, match=r"log of 1 value .* shift"):
        ss.krige(survey, EXP, [1, 0], transform="log")
    kriged = ss.krige(survey, EXP, survey, transform=ss.Transform(shift=0.5))
    assert kriged.prediction.values == pytest.approx([0, 4, 9], abs=1e-9)


@given(st.sampled_from([0, 0.1, 0.25, 0.5, 1]), st.floats(0.1, 5), st.booleans())
def test_the_way_back_undoes_the_transform(power, shift, box_cox):
    values, transform = np.array([0, 0.3, 7, 900]), ss.Transform(power, shift, box_cox)
    assert transform.backward(transform.forward(values)) == pytest.approx(values, abs=1e-9)
    if box_cox:
        assert transform.forward(values) == pytest.approx(boxcox(values + shift, power))


@pytest.mark.parametrize(
    ("transform", "mean"),
    [
        (ss.Transform(), 0),
        (ss.Transform(0.5), 5),
        (ss.Transform(0.25, 0.5), 5),
        (ss.Transform(0.25, 0, True), 6),
    ],
)
def test_the_unbiased_back_transform_has_the_targets_mean(transform, mean):
    model, points, target = ss.Exponential(0.2, 0.4, 6), scattered(0, 6).coordinates, [5, 5]
    covariance = model.covariance(cdist(points, points))
    draws = np.random.default_rng(1).multivariate_normal(np.zeros(6), covariance, 400)
    fields = transform.backward(mean + np.vstack([draws, -draws]))
    predictions = np.array(
        [
            ss.krige(ss.Survey(points, z), model, target, transform=transform).prediction.item()
            for z in fields
        ]
    )
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    truth = np.average(transform.backward(mean + np.sqrt(0.6) * nodes), weights=weights)
    pairs = (predictions[:400] + predictions[400:]) / 2
    assert abs(pairs.mean() - truth) < 4 * pairs.std() / 20


@pytest.mark.parametrize("transform", [ss.Transform(0, 1), ss.Transform(0.25, 1)])
def test_the_variance_is_the_squared_error_on_the_original_scale(transform):
    survey, model = scattered(2), ss.Exponential(0.01, 0.03, 5)
    inner = ss.krige(survey.with_values(transform.forward(survey.values)), model, [5, 5])
    outer = ss.krige(survey, model, [5, 5], transform=transform)
    draws = np.random.default_rng(0).normal(
        inner.prediction.item(), inner.variance.item() ** 0.5, 400_000
    )
    expected = np.mean((transform.backward(draws) - outer.prediction.item()) ** 2)
    assert outer.variance.item() == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("power", "expected"), [(0, np.log([4, 9])), (0.5, [2, 3])])
def test_a_transform_takes_a_list_and_refuses_words(power, expected):
    transform = ss.Transform(power, shift=1)
    assert transform.forward([3, 8]) == pytest.approx(expected)
    assert transform.backward(list(expected)) == pytest.approx([3, 8])
    for way in (transform.forward, transform.backward):
        with pytest.raises(ss.InputError, match="values must be numbers"):
            way(["three"])
