import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy as ss
from tests.shared import reference_survey, scattered

LATTICE = np.array(list(itertools.product([0.0, 1, 3, 4, 8], [0.0, 2, 4, 6, 8, 10])))


def test_rs_medpolish_on_coal_ash():
    survey, expected = reference_survey("coalash")
    assert ss.median_polish(survey).residuals == pytest.approx(
        expected["median_polish"]["residuals"], abs=1e-6
    )


@given(st.integers(0, 999))
def test_every_row_and_column_is_left_with_median_zero(seed):
    rng = np.random.default_rng(seed)
    survey = ss.Survey(LATTICE[rng.permutation(30)[:25]], rng.lognormal(size=25))
    polish = ss.median_polish(survey)
    assert polish.trend(survey.coordinates) + polish.residuals == pytest.approx(survey.values)
    for axis in survey.coordinates.T:
        assert [np.median(polish.residuals[axis == line]) for line in set(axis)] == pytest.approx(
            [0] * len(set(axis)), abs=1e-9
        )


def test_a_plane_is_recovered_past_an_outlier_and_continued_beyond_the_lattice():
    values = 5 + LATTICE @ [2, -1] + 100 * (np.arange(30) == 8)
    polish = ss.median_polish(ss.Survey(LATTICE, values))
    assert polish.residuals == pytest.approx(100 * (np.arange(30) == 8), abs=1e-9)
    assert polish.trend([[2, 3], [-5, 20]]) == pytest.approx([6, -25])


def test_scattered_sites_need_a_cell():
    survey = scattered(0, 300)
    survey = survey.with_values(survey.coordinates @ [3, 1])
    with pytest.raises(ss.InputError, match="set cell"):
        ss.median_polish(survey)
    assert ss.median_polish(survey, cell=2).residuals.std() < survey.values.std() / 10
