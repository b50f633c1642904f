import numpy as np
import pytest

from simstudy.performance.regret import regrets

NOISE = np.random.default_rng(0).lognormal(0, 0.3, (2, 200))


def test_the_least_worst_loss_comes_first_even_if_it_never_wins():
    levels = {"bold": [[1.0], [3.0]], "timid": [[1.2], [2.0]], "safe": [[1.1], [2.1]]}
    found = regrets({name: NOISE * own for name, own in levels.items()})
    assert list(found) == ["safe", "timid", "bold"]
    assert [own.worst.value for own in found.values()] == pytest.approx([10, 20, 50])
    assert [loss.value for loss in found["safe"].losses] == pytest.approx([10, 5])
    assert [own.clearly_behind for own in found.values()] == [False, True, True]


def test_equal_methods_are_seldom_told_apart():
    scores = np.random.default_rng(1).lognormal(0, 0.2, (200, 2, 3, 30))
    told = [
        any(own.clearly_behind for own in regrets(dict(zip("ab", two, strict=True))).values())
        for two in scores
    ]
    assert np.mean(told) < 0.08


def test_failing_where_it_is_hard_is_no_gain():
    shirking = np.where(NOISE > 1, np.nan, 1.05 * NOISE)
    found = regrets({"shirks": shirking, "works": NOISE, "never": NOISE * np.nan})
    assert list(found) == ["works", "shirks"]
