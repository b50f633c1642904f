import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy as ss
from simstudy.geostat.kernels.covariances import fill
from simstudy.geostat.solvers.tabulated import Tabulated
from tests.geostat.likelihood.brute_force import distances


@pytest.mark.parametrize(
    "family",
    [ss.Exponential(), ss.Spherical(), ss.Gaussian(), ss.Matern(smoothness=0.3), ss.Matern()],
    ids=repr,
)
@given(digits=st.floats(-3, 3), angle=st.floats(0, 180), ratio=st.floats(0.2, 1))
def test_tables_match_the_model_to_rounding(family, digits, angle, ratio):
    model = family.with_fitted(nugget=0.5, range=10**digits, angle=angle, ratio=ratio)
    points, found = np.random.default_rng(0).random((19, 2)), np.zeros((19, 19))
    fill(*Tabulated.of(model).on(np.vstack([points.T, np.zeros(19)]).copy()), found)
    expected = model.covariance(distances(points, np.radians(angle), ratio))
    assert np.triu(found) == pytest.approx(np.triu(expected), abs=1e-13)
