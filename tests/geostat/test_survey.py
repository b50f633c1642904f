import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import simstudy as ss
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import survey_at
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


def full_survey():
    rows = np.arange(6.0)
    return on_line(
        rows, 10 * rows, covariates={"depth": rows}, groups=list("aabbcc"), weights=1 + rows
    )


@pytest.mark.parametrize(
    ("index", "rows"),
    [
        (np.arange(6) % 2 == 1, [1, 3, 5]),
        ([True, False, False, False, False, True], [0, 5]),
        (pd.Series(np.arange(6)) > 3, [4, 5]),
        (slice(None, None, -2), [5, 3, 1]),
        ([-1, 0, 0], [5, 0, 0]),
        (range(2), [0, 1]),
        (3, [3]),
        ([], []),
    ],
)
def test_take_keeps_the_columns_in_step(index, rows):
    part = full_survey().take(index)
    assert part.coordinates[:, 0].tolist() == part.covariates["depth"].tolist() == rows
    assert (part.values / 10).tolist() == (part.weights - 1).tolist() == rows
    assert part.groups.tolist() == ["aabbcc"[row] for row in rows]


@pytest.mark.parametrize("index", [[6], [-7], [True, False], [0.5], [[0, 1]], "a", None])
def test_take_refuses_what_picks_no_rows(index):
    with pytest.raises(ss.InputError, match="take"):
        full_survey().take(index)


def test_a_row_taken_twice_from_a_lattice_is_a_repeated_site():
    sites = Sites.at(np.array([(x, y) for x in (0.0, 2.0) for y in (0.0, 2.0)])).on_lattice()
    part = survey_at(sites, np.array([1.0, 7, 3, 9])).take([0, 0, 2])
    with pytest.warns(ss.DoubtfulResultWarning, match="1 repeated site"):
        assert ss.krige(part, ss.Exponential(0, 1, 3), [1, 0]).prediction == pytest.approx(2)


@pytest.mark.parametrize(
    "make",
    [lambda s: s, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s)), lambda s: s.take([1, 2])],
)
def test_a_survey_cannot_be_changed(make):
    survey = make(full_survey())
    for name in ("values", "coordinates", "groups", "weights"):
        with pytest.raises(AttributeError, match="make a new Survey"):
            setattr(survey, name, getattr(survey, name))
        with pytest.raises(ValueError, match="read-only"):
            getattr(survey, name)[0] = 1
    with pytest.raises(ValueError, match="read-only"):
        survey.covariates["depth"][0] = 1
    with pytest.raises(TypeError, match="make a new Survey"):
        survey.covariates["depth"] = survey.values
    assert list(pd.DataFrame(survey.covariates)) == ["depth"]
