import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import simstudy as ss
from tests.shared import on_line, scattered


def test_a_missing_value_is_dropped_and_reported():
    with pytest.warns(ss.DoubtfulResultWarning, match="dropped 1 row"):
        survey = on_line(range(5), [1, 3, np.nan, 2, 6])
    sample = ss.estimate_variogram(survey, width=1, cutoff=1)
    assert (survey.dropped, sample.pairs.item(), sample.semivariance.item()) == (1, 2, 5)


def test_masked_values_count_as_missing():
    with pytest.warns(ss.DoubtfulResultWarning):
        survey = on_line(range(3), np.ma.masked_equal([1, -999, 2], -999))
    assert survey.values.tolist() == [1, 2]


def test_the_callers_arrays_are_not_shared():
    values = np.array([1.0, 2.0])
    survey = on_line([0, 1], values)
    values[0] = 9
    assert survey.values[0] == 1


@pytest.mark.parametrize(
    ("coordinates", "values", "cause"),
    [
        ([[0, 0, 0]], [1], r"shape \(n, 2\)"),
        ([[0, 0], [1, 1]], [1], "for 2 sites"),
        ([[0, 0]], [np.inf], "infinite"),
        ([[0, 0]], ["many"], "must be numbers"),
        (np.empty((0, 2)), [], "no row"),
    ],
)
def test_bad_arrays_are_refused(coordinates, values, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.Survey(coordinates, values)


@pytest.mark.parametrize(
    ("places", "km"), [([(10, 60), (11, 60)], 55.6), ([(179.5, 0), (-179.5, 0)], 111.2)]
)
def test_longitude_and_latitude_give_chords_in_km(places, km):
    sample = ss.estimate_variogram(
        ss.Survey(places, [1, 2], geographic=True), width=200, cutoff=200
    )
    assert sample.distance.item() == pytest.approx(km, abs=0.05)


@given(st.integers(0, 999), st.integers(2, 60))
def test_the_diameter_is_the_largest_distance(seed, size):
    survey = scattered(seed, size)
    assert survey.sites.diameter == pytest.approx(pdist(survey.coordinates).max())
