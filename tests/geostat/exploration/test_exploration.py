import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simstudy as ss
from simstudy.geostat.exploration.counts import look_like_counts
from simstudy.geostat.exploration.extrapolation import Surveyed
from simstudy.geostat.exploration.extremes import without_extremes
from simstudy.geostat.exploration.skew import shift_for_log
from simstudy.geostat.exploration.support import (
    supported_anisotropy,
    supported_covariates,
    supports_trend,
)
from simstudy.geostat.sites import Sites


def field(seed, size=150, squeeze=(1, 1), nugget=0.05):
    """Simulated, with variance about 1."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (size, 2))
    apart = np.linalg.norm((points[:, None] - points) * squeeze, axis=-1)
    factor = np.linalg.cholesky(np.exp(-apart / 15) + nugget * np.eye(size))
    return points, factor @ rng.normal(size=size), rng


@pytest.mark.parametrize(
    ("make", "are_counts"),
    [
        (lambda z, rng: rng.poisson(np.exp(z - 1.5)), True),
        (lambda z, rng: rng.poisson(np.exp(2 + 0.7 * z)), True),
        (lambda z, rng: rng.negative_binomial(1, 1 / (1 + np.exp(3 + z))), True),
        (lambda z, rng: np.rint(900 + 120 * z), False),
        (lambda z, rng: np.rint(22 + 3 * z), False),
        (lambda z, rng: 10 + z, False),
    ],
)
def test_counts_are_told_from_rounded_measurements(make, are_counts):
    surveys = (ss.Survey(points, make(z, rng)) for points, z, rng in map(field, range(20)))
    assert np.mean([look_like_counts(own) == are_counts for own in surveys]) >= 0.9


def test_a_name_settles_what_whole_numbers_are():
    points, z, rng = field(0)
    beetles, many = (ss.Survey(points, rng.poisson(np.exp(level + z / 4))) for level in (2, 6))
    assert not any(
        look_like_counts(beetles, name) for name in ("height_m", "treeHeight", "Depth (cm)")
    )
    assert look_like_counts(many, "n_birds")
    assert not look_like_counts(many, "z")
    assert not look_like_counts(ss.Survey(points, z), "count")


@pytest.mark.parametrize("shape", [lambda z: z, np.exp, lambda z: np.rint(np.exp(z))])
@pytest.mark.parametrize("size", [20, 150])
def test_sound_surveys_are_nearly_always_left_alone(shape, size):
    surveys = [ss.Survey(points, shape(z)) for points, z, _ in (field(n, size) for n in range(60))]
    assert np.mean([without_extremes(own) is own for own in surveys]) >= 0.9


@given(st.integers(0, 99), st.sampled_from([1e6, -999.0]), st.booleans())
def test_a_gross_error_is_pulled_in_to_the_others(seed, wrong, skewed):
    points, z, _ = field(seed, 60)
    values = np.exp(z) if skewed else z
    sound = without_extremes(ss.Survey(points, np.r_[wrong, values[1:]])).values
    assert values[1:].min() <= sound[0] <= values[1:].max()


def test_a_hot_spot_of_two_sites_is_kept():
    points, z, _ = field(1)
    points[1], z[:2] = points[0] + 0.1, [30, 20]
    survey = ss.Survey(points, z)
    assert without_extremes(survey) is survey


@given(st.integers(0, 99), st.floats(0, 50))
def test_the_shift_takes_out_the_skew(seed, shift):
    values = 40 * np.exp(0.4 * np.random.default_rng(seed).normal(size=3000)) - shift
    assert abs(stats.skew(np.log(values + shift_for_log(values)))) < 0.25


def test_an_anisotropy_is_found_where_there_is_one():
    east = [supported_anisotropy(ss.Survey(*field(n, squeeze=(0.4, 2))[:2])) for n in range(4)]
    assert [own.angle for own in east] == pytest.approx([90] * 4, abs=12)
    assert all(0.1 < own.ratio < 0.6 for own in east)
    assert sum(supported_anisotropy(ss.Survey(*field(n)[:2])) is not None for n in range(12)) <= 2


def test_only_covariates_with_an_effect_are_supported():
    points, z, rng = field(2)
    columns = {name: rng.normal(size=150) for name in "abcd"} | {"flat": np.ones(150)}
    survey = ss.Survey(points, z + columns["c"] - columns["a"] / 2, covariates=columns)
    assert supported_covariates(survey, list(columns)) == ["a", "c"]


def test_extrapolation_is_beyond_the_hull_in_a_wide_gap_or_beyond_a_covariate():
    nodes = np.indices((21, 21)).reshape(2, -1).T * 1.0
    nodes = nodes[np.hypot(*(nodes - 10).T) > 5]
    sites = Sites.at(nodes, {"depth": nodes[:, 0]})
    targets = sites.locate(
        [[0, 0], [2.5, 2.5], [10, 6], [10, 10], [-0.5, 3], [3, 3]], {"depth": [0, 9, 9, 9, 9, 21]}
    )
    assert Surveyed(sites, ["depth"]).lacks(targets).tolist() == [0, 0, 0, 1, 1, 1]
    line = Sites.at(np.c_[np.arange(20.0), np.arange(20.0)])
    assert Surveyed(line).lacks(line.locate([[3.5, 3.5], [3, 6], [21, 21]])).tolist() == [0, 1, 1]


@pytest.mark.parametrize("slope", [0.0, 0.1])
def test_a_trend_is_supported_where_there_is_one(slope):
    surveys = (ss.Survey(xy, z + slope * xy[:, 0]) for xy, z, _ in map(field, range(10)))
    assert np.mean([supports_trend(own, 1, None) == bool(slope) for own in surveys]) >= 0.9
