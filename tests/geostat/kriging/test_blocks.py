import numpy as np
import pytest
from scipy.spatial.distance import cdist

import simstudy as ss
from tests.shared import scattered

SURVEY = scattered(0, 60)


def by_brute_force(reach, centre, side, count):
    steps = side * ((np.arange(count) + 0.5) / count - 0.5)
    block = centre + np.c_[np.tile(steps, count), np.repeat(steps, count)]

    def covariance(a, b):
        return np.exp(-3 * cdist(a, b) / reach)

    left = np.ones((61, 61))
    left[:60, :60] = covariance(SURVEY.coordinates, SURVEY.coordinates) + 0.1 * np.eye(60)
    left[60, 60] = 0
    right = np.r_[covariance(SURVEY.coordinates, block).mean(axis=1), 1]
    weights = np.linalg.solve(left, right)
    return weights[:60] @ SURVEY.values, covariance(block, block).mean() - weights @ right


@pytest.mark.parametrize("neighbors", [None, 60])
@pytest.mark.parametrize(("reach", "side"), [(3, 10), (1, 6), (10, 10)])
def test_a_large_block_gets_as_many_points_as_it_needs(reach, side, neighbors):
    model = ss.Exponential(0.1, 1, reach)
    kriged = ss.krige(SURVEY, model, [5, 5], block=side, neighbors=neighbors)
    prediction, variance = by_brute_force(reach, (5, 5), side, 50)
    assert kriged.variance.item() == pytest.approx(variance, rel=0.04)
    assert kriged.prediction.item() == pytest.approx(prediction, abs=0.1 * variance**0.5)


def test_a_block_keeps_16_points_where_they_do_whatever_the_other_targets_need():
    kriged = ss.krige(SURVEY, ss.Exponential(0.1, 1, 30), [[5, 5], [30, 30]], block=8)
    far = kriged.prediction[1].item(), kriged.variance[1].item()
    assert far == pytest.approx(by_brute_force(30, (30, 30), 8, 4))
    assert kriged.variance[0] == pytest.approx(by_brute_force(30, (5, 5), 8, 50)[1], rel=0.04)


def test_a_block_that_no_grid_resolves_is_warned_of():
    survey = scattered(1, 1500)
    with pytest.warns(ss.DoubtfulResultWarning, match="overstated for 1 block"):
        ss.krige(survey, ss.Exponential(0, 1, 0.01), [5, 5], block=10)
