import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy as ss
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.pairs import Pairs
from tests.shared import on_line, reference_survey, scattered

seeds = st.integers(0, 9999)

TEXTBOOK = {
    "matheron": lambda h, t, z: np.mean((h - t) ** 2) / 2,
    "covariogram": lambda h, t, z: z.var() - np.mean((h - z.mean()) * (t - z.mean())),
    "correlogram": lambda h, t, z: 1 - np.mean((h - z.mean()) * (t - z.mean())) / z.var(),
    "ne_covariogram": lambda h, t, z: z.var() - (np.mean(h * t) - h.mean() * t.mean()),
    "ne_correlogram": lambda h, t, z: 1 - np.corrcoef(h, t)[0, 1],
    "dowd": lambda h, t, z: 1.099 * np.median(np.abs(h - t)) ** 2,
}


def ordered_pairs(survey, low, high, direction):
    """Heads and tails by brute force; without a direction, each pair in both orders."""
    pairs = []
    for head, tail in itertools.permutations(range(len(survey)), 2):
        east, north = survey.coordinates[head] - survey.coordinates[tail]
        off = abs((np.degrees(np.arctan2(east, north)) - (direction or 0) + 180) % 360 - 180)
        if low < np.hypot(east, north) <= high and (direction is None or off <= 30):
            pairs.append((head, tail))
    return survey.values[np.array(pairs, dtype=int).reshape(-1, 2).T]


@pytest.mark.parametrize("estimator", TEXTBOOK)
@pytest.mark.parametrize("direction", [None, 0, 110, 250])
@pytest.mark.parametrize("tolerance", [None, 0.7, 2.5])
def test_estimators_equal_brute_force(estimator, direction, tolerance):
    survey = scattered(1)
    sample = ss.estimate_variogram(
        survey, estimator, width=2, cutoff=7, lag_tolerance=tolerance,
        direction=direction, angle_tolerance=30, min_pairs=3,
    )  # fmt: skip
    edges = [(0, 2), (2, 4), (4, 6), (6, 7)]
    if tolerance:
        edges = [(centre - tolerance, centre + tolerance) for centre in (0, 2, 4, 6)]
    orders = 2 if direction is None else 1
    classes = [ordered_pairs(survey, *edge, direction) for edge in edges]
    classes = [(head, tail) for head, tail in classes if len(head) >= 3 * orders]
    expected = [TEXTBOOK[estimator](head, tail, survey.values) for head, tail in classes]
    assert sample.pairs.values.tolist() == [len(head) // orders for head, _ in classes]
    assert sample.semivariance.values == pytest.approx(expected)
    assert sample.head_mean.values == pytest.approx([head.mean() for head, _ in classes])
    assert sample.tail_sd.values == pytest.approx([tail.std() for _, tail in classes])


@pytest.mark.parametrize("name", ["meuse", "coalash"])
@pytest.mark.parametrize("direction", [None, 30])
def test_reference_values(name, direction):
    survey, expected = reference_survey(name)
    suffix = "_direction_30" if direction else ""
    lags = {"width": expected["width"], "cutoff": expected["cutoff"], "direction": direction}
    for estimator in ["matheron"] if direction else ["matheron", "cressie_hawkins"]:
        sample = ss.estimate_variogram(survey, estimator, **lags)
        for column, values in expected[estimator + suffix].items():
            assert sample[column].values == pytest.approx(values, rel=1e-6)
    for estimator, values in expected["non_ergodic" + suffix].items():
        sample = ss.estimate_variogram(survey, estimator, **lags)
        assert sample.semivariance.values == pytest.approx(values, rel=1e-6)


@pytest.mark.parametrize(
    ("estimator", "value"), [("matheron", 3.5), ("cressie_hawkins", 3.769995), ("dowd", 4.396)]
)
def test_values_are_semivariances(estimator, value):
    sample = ss.estimate_variogram(on_line(range(4), [1, 3, 2, 6]), estimator, width=1, cutoff=1)
    assert sample.semivariance.item() == pytest.approx(value)


@given(seeds, st.floats(0.5, 4))
def test_the_appendix_identity(seed, width):
    """The lag variance less the non-ergodic covariance is the traditional semivariogram."""
    survey = scattered(seed, 15)
    pairs = Pairs(survey, Lags(width, 3 * width))
    classes = [ordered_pairs(survey, k * width, (k + 1) * width, None) for k in range(3)]
    traditional = [np.mean((head - tail) ** 2) / 2 for head, tail in classes if len(head)]
    assert pairs.head_variance - pairs.covariance == pytest.approx(traditional)


@given(
    st.sampled_from([1e-4, 0.1, 0.3, 1 / 3, 7.7, 1e5]),
    st.sampled_from([0, -0.7, 1e3, 5e6]),
    st.sampled_from([None, 0.5, 1.0]),
    st.sampled_from([None, 0, 45]),
)
def test_pairs_on_an_edge_stay_put_in_any_units(unit, origin, tolerance, direction):
    grid = np.array(list(itertools.product(range(7), repeat=2)), dtype=float)
    values = np.random.default_rng(0).normal(size=49)

    def variogram(unit, origin, offset):
        return ss.estimate_variogram(
            ss.Survey(grid * unit + origin, values + offset), "ne_covariogram", width=unit,
            cutoff=5 * unit, lag_tolerance=tolerance and tolerance * unit,
            direction=direction, angle_tolerance=45,
        )  # fmt: skip

    plain, moved = variogram(1, 0, 0), variogram(unit, origin, 1e7)
    assert moved.pairs.values.tolist() == plain.pairs.values.tolist()
    assert moved.semivariance.values == pytest.approx(plain.semivariance.values, rel=1e-6)


def test_pairs_form_within_a_group_only():
    survey = on_line([0, 1, 0, 1], [0, 2, 10, 14], groups=["May", "May", "June", "June"])
    sample = ss.estimate_variogram(survey, width=1, cutoff=1)
    assert (sample.pairs.item(), sample.semivariance.item()) == (2, 5)


def test_weights_multiply_in_pairs():
    sample = ss.estimate_variogram(
        on_line(range(3), [0, 2, 6], weights=[3, 2, 1]), width=1, cutoff=1
    )
    assert sample.semivariance.item() == pytest.approx((6 * 2 + 2 * 8) / 8)


def test_constant_data():
    survey = ss.Survey(list(itertools.product(range(3), repeat=2)), [7] * 9)
    sample = ss.estimate_variogram(survey, width=0.5, cutoff=3)
    assert not sample.semivariance.any()
    with pytest.raises(ss.InputError, match="do not vary"):
        ss.fit_variogram(sample)
    with pytest.raises(ss.InputError, match="vary"):
        ss.estimate_variogram(survey, "ne_correlogram", width=1, cutoff=3)
    assert ss.krige(survey, ss.Exponential(0, 1, 3), [[0.5, 0.5]]).prediction.item() == 7


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"estimator": "materon"}, "did you mean 'matheron'"),
        ({"width": 0}, "width"),
        ({"cutoff": -1}, "cutoff"),
        ({"cutoff": 1e-6}, "no lag class"),
        ({"width": 1e-12}, "lag classes"),
        ({"direction": np.nan}, "direction"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.estimate_variogram(scattered(0), **options)
