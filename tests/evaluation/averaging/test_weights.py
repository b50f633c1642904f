import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy.evaluation.averaging.blending import blend
from simstudy.evaluation.averaging.limits import Limits
from simstudy.evaluation.averaging.weights import from_other_parts, shrunk, winner
from simstudy.methods.stages.prediction import Prediction


def test_noise_picks_no_winner_and_a_clear_gap_does():
    squares = np.random.default_rng(0).normal(size=(200, 4, 100)) ** 2
    squares = (squares + squares.mean(axis=1, keepdims=True) * 3) / 4  # Errors of rival maps.
    assert np.median([shrunk(own).max() for own in squares]) < 0.4
    assert all(shrunk(own * [[1], [3], [3], [3]])[0] > 0.95 for own in squares)


@given(st.integers(0, 999), st.floats(1e-9, 1e9))
def test_weights_fall_with_the_error_in_any_units(seed, unit):
    squares = np.random.default_rng(seed).exponential(size=(5, 30))
    weights = shrunk(squares)
    assert weights.sum() == pytest.approx(1)
    assert (np.diff(weights[squares.mean(axis=1).argsort()]) <= 0).all()
    assert shrunk(unit * squares) == pytest.approx(weights)


def test_a_winner_by_chance_gains_nothing_on_sites_that_had_no_say():
    squares, part = np.random.default_rng(1).exponential(size=(300, 20, 50)), np.arange(50) % 10
    flattered = np.mean([winner(own) @ own for own in squares])
    fair = np.mean([(from_other_parts(winner, own, part) * own).sum(axis=0) for own in squares])
    assert (flattered, fair) == (pytest.approx(0.75, abs=0.03), pytest.approx(1, abs=0.04))


def test_a_blend_has_the_moments_of_the_mixture_and_keeps_its_skew():
    rng, weights = np.random.default_rng(2), np.array([0.3, 0.7])
    draws = np.array([rng.normal(5, 1, 400_000), rng.lognormal(0.5, 0.5, 400_000)])
    parts = [
        Prediction(own.mean()[None], own.var()[None], lambda p, own=own: np.quantile(own, [p]))
        for own in draws
    ]
    mixture, blended = np.where(rng.random(400_000) < 0.3, *draws), blend(parts, weights)
    assert (blended.value, blended.variance) == pytest.approx((mixture.mean(), mixture.var()), 0.01)
    lower, upper = blended.interval(0.9)
    assert upper - blended.value > 1.2 * (blended.value - lower)
    assert np.mean((lower < mixture) & (mixture < upper)) == pytest.approx(0.9, abs=0.04)


def test_a_member_without_a_variance_still_disagrees():
    blended = blend(
        [Prediction(np.array([0.0]), np.array([1.0])), Prediction(np.array([4.0]))],
        np.array([0.5, 0.5]),
    )
    assert (blended.value, blended.variance) == pytest.approx((2, 1 + 4))


@pytest.mark.parametrize("deviation", [0.1, 1.0, 3.0])
def test_a_long_tail_counts_only_up_to_the_limit(deviation):
    draws = np.exp(deviation * np.random.default_rng(3).normal(size=400_000))
    mean = np.exp([deviation**2 / 2])
    inner = Prediction(mean, mean**2 * np.expm1(deviation**2), lambda p: np.quantile(draws, [p]))
    held = Limits(0.0, 6.0, slack=1e-9).on(inner)
    assert held.value == pytest.approx(np.minimum(draws, 6).mean(), rel=0.04)
    assert held.variance == pytest.approx(np.minimum(draws, 6).var(), rel=0.1)
    assert held.quantile(0.9) == pytest.approx(min(np.quantile(draws, 0.9), 6))
