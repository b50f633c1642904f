import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy.geostat.kernels.compiled.machinery.lanes import WIDTH, load, store, total

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@numba.njit
def in_lanes(source, target, start, count):
    lanes = load(source, start, count)
    store(target, start, count, (2.0 * lanes + 1.0) / (lanes - 0.5))
    return total(lanes)


@given(start=st.integers(0, 20), count=st.integers(0, 2 * WIDTH))
def test_lanes_compute_as_numpy_does_and_touch_only_their_own_numbers(start, count):
    source, target, expected = np.arange(1.0, 61), np.zeros(60), np.zeros(60)
    own = slice(start, start + min(count, WIDTH))
    expected[own] = (2 * source[own] + 1) / (source[own] - 0.5)
    assert in_lanes(source, target, start, count) == source[own].sum()
    np.testing.assert_array_equal(target, expected)
