"""Each estimator on five values along a line, against arithmetic done by hand."""

import math

import numpy as np
import pytest

import simstudy as ss
from simstudy import registry
from simstudy.geostat.variogram.estimators import SampleVariogram
from tests.shared import on_line

# The mean is 4 and the variance 6.8. One step east, the tails 1, 3, 2, 6 meet the heads 3, 2, 6, 8,
# with variances 3.5 and 5.6875, and covariance 3. Their products about 4 average 2.25.
LINE = [1, 3, 2, 6, 8]
BY_HAND = {
    "matheron": (4 + 1 + 16 + 4) / 8,
    "covariogram": 6.8 - 2.25,
    "correlogram": 1 - 2.25 / 6.8,
    "ne_covariogram": 6.8 - 3,
    "ne_correlogram": 1 - 3 / math.sqrt(3.5 * 5.6875),
    "cressie_hawkins": ((3 + 2 * math.sqrt(2)) / 4) ** 4 / (2 * 0.457 + 2 * 0.494 / 4),
    "dowd": 1.099 * 2**2,
}


def eastwards(values, estimator, cutoff=1, **options):
    survey = on_line(range(len(values)), values)
    return ss.estimate_variogram(survey, estimator, width=1, cutoff=cutoff, direction=90, **options)


@pytest.mark.parametrize("estimator", BY_HAND)
def test_one_step_east(estimator):
    sample = eastwards(LINE, estimator)
    assert sample.semivariance.item() == pytest.approx(BY_HAND[estimator], rel=1e-12)
    assert (sample.distance.item(), sample.pairs.item()) == (1, 4)


@pytest.mark.parametrize("estimator", BY_HAND)
def test_a_semivariance_has_the_squared_unit_of_the_values_and_a_correlation_none(estimator):
    factor = 1 if estimator.endswith("correlogram") else 9
    found = eastwards(10 - 3 * np.array(LINE), estimator).semivariance.item()
    assert found == pytest.approx(factor * BY_HAND[estimator])


def test_a_correlation_is_undefined_where_the_values_do_not_vary():
    with pytest.raises(ss.InputError, match="do the data vary"):
        eastwards([2, 2, 2], "correlogram")
    with pytest.warns(ss.DoubtfulResultWarning, match="left out 1 lag"):
        found = eastwards([0, 2, 0, 2, 0], "ne_correlogram", cutoff=4).semivariance
    np.testing.assert_allclose(found, [2, 0, 2], atol=1e-12)


def test_undefined_classes_are_left_out_with_a_warning():
    distance, pairs = np.array([1.0, 2, 3]), np.array([9.0, 8, 7])
    whole = SampleVariogram(distance, np.array([4.0, 5, 6]), pairs)
    assert whole.defined() is whole
    with pytest.warns(ss.DoubtfulResultWarning, match="left out 1 lag where"):
        kept = SampleVariogram(distance, np.array([4, np.nan, 6]), pairs).defined()
    np.testing.assert_array_equal(kept, [[1, 3], [4, 6], [9, 7]])
    with pytest.raises(ss.InputError, match="undefined in every lag class"):
        SampleVariogram(distance, np.full(3, np.nan), pairs).defined()


def test_a_users_estimator_must_give_one_number_a_class():
    ss.register("estimator", "two")(lambda pairs: [1, 2])
    try:
        assert eastwards(LINE, "two", cutoff=2).semivariance.dtype == np.float64
        with pytest.raises(ss.InputError, match=r"'two' gave shape \(2,\) for 3 lag classes"):
            eastwards(LINE, "two", cutoff=3)
    finally:
        registry.replace_user_parts({})


def test_too_few_pairs_are_refused():
    with pytest.raises(ss.InputError, match="no lag class has enough pairs"):
        eastwards(LINE, "matheron", min_pairs=5)
