import numpy as np
import pytest

from simstudy.performance.comparison import contest


def test_a_contest_counts_only_the_replicates_where_both_have_a_score():
    found = contest(np.array([2, 4, 3, np.nan, 1]), np.array([1, 2, 3, 5, np.nan]))
    assert (found.replicates, found.ties, found.ratios.tolist()) == (3, 1, [2, 2, 1])
    assert (found.difference.value, found.win_rate.value) == pytest.approx((1, 200 / 3))
    assert found.gap_to(50, 100) == pytest.approx((50 / 3, np.sqrt(2e4 / 27 + 25)))


def test_a_contest_tells_a_clear_gap_from_noise():
    best, noise = np.arange(1.0, 7), np.array([1, -1, 1, -1, 1, -0.9])
    assert contest(best + 9 + noise, best).clearly_worse
    assert contest(best, best + 9 + noise).clearly_better
    assert not contest(best + noise, best).clearly_worse
