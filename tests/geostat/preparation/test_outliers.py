import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy as ss
from tests.shared import reference, reference_survey, table

GRID = np.array(list(itertools.product(range(5), repeat=2)), dtype=float)


@pytest.mark.parametrize(("name", "power"), [("log_plus_half", 0), ("fourth_root_plus_half", 0.25)])
def test_the_appendixs_thresholds_date_by_date(name, power):
    data, expected = table("holland_arthropods_weekly"), reference("park_thresholds")[name]
    values = ss.Transform(power, 0.5).forward(data["count"].to_numpy(float))
    with pytest.warns(ss.DoubtfulResultWarning, match="nothing was flagged for [16]"):
        cleaned = ss.clean_outliers(ss.Survey(data[["x_m", "y_m"]], values, groups=data.week))
    for week, own in expected.items():
        # R's optimize, which the reference used, stops within 1.2e-4.
        threshold = pytest.approx(own["threshold"], rel=1.2e-4) if own["defined"] else None
        assert cleaned.threshold[int(week)] == threshold
        assert cleaned.outliers[data.week == int(week)].sum() == own.get("outliers", 0)


def test_coal_ashs_one_outlier():
    survey, expected = reference_survey("coalash")
    cleaned = ss.clean_outliers(survey)
    assert cleaned.threshold == pytest.approx(expected["park"]["threshold"], rel=1.2e-4)
    assert survey.values[cleaned.outliers].tolist() == [17.61]


def test_neighbours_give_their_original_values_and_ties_all_count():
    values = np.arange(25.0)
    values[[12, 13, 2]] = 1000, 2000, 3000
    cleaned = ss.clean_outliers(ss.Survey(GRID, values), threshold=100).survey.values
    assert cleaned[12] == np.median([7, 11, 2000, 17])
    assert cleaned[2] == np.median([1, 3, 7, 6, 8])
    assert np.delete(cleaned, [2, 12, 13]).tolist() == np.delete(values, [2, 12, 13]).tolist()


def test_an_undefined_threshold_flags_nothing_and_says_why():
    with pytest.warns(ss.DoubtfulResultWarning, match="MAD is 0"):
        cleaned = ss.clean_outliers(ss.Survey(GRID, [0] * 24 + [50]))
    assert (cleaned.threshold, cleaned.outliers.any(), cleaned.survey.values[-1]) == (
        None,
        False,
        50,
    )


@pytest.mark.filterwarnings("ignore:nothing was flagged")
@given(st.integers(0, 999), st.floats(0.01, 100))
def test_units_and_row_order_do_not_matter(seed, unit):
    rng = np.random.default_rng(seed)
    values, order = rng.standard_t(2, 25), rng.permutation(25)
    plain = ss.clean_outliers(ss.Survey(GRID, values)).survey.values
    other = ss.clean_outliers(
        ss.Survey(GRID[order] * unit + 7, values[order] * unit + 3)
    ).survey.values
    assert (other - 3) / unit == pytest.approx(plain[order])


def test_declustering_gives_a_cluster_the_weight_of_one_site():
    points = np.vstack([GRID * 10, np.random.default_rng(0).normal(20, 0.001, (9, 2))])
    survey = ss.decluster(ss.Survey(points, (np.abs(points - 20) < 1).all(axis=1)), cell=10)
    assert np.average(survey.values, weights=survey.weights) == pytest.approx(1 / 25)
    assert survey.weights.mean() == pytest.approx(1)
