import numpy as np
import pytest

from simstudy.geostat.counts.families import Family
from simstudy.geostat.counts.glmm.fit import _effects
from simstudy.geostat.counts.laplace import Laplace
from simstudy.geostat.likelihood.search_space import SearchSpace
from simstudy.geostat.models import Exponential
from simstudy.geostat.trend import Trend
from tests.shared import scattered


@pytest.mark.parametrize("neighbors", [0, 6])
@pytest.mark.parametrize("family", ["poisson", "binomial", "negative_binomial"])
def test_gradients_are_those_of_the_laplace_likelihood(family, neighbors):
    survey = scattered(1)
    counts = np.minimum(np.random.default_rng(0).poisson(np.exp(survey.values - 2)), 20.0)
    laplace = Laplace(
        Family(family), counts, np.full(40, 20.0), Trend("x", survey.sites).at(survey.sites)
    )
    space = SearchSpace([Exponential()], survey, {}, False, 1.0)
    terrain = laplace.terrain(_effects(space, survey.sites, neighbors))
    point = {"nugget": -2, "partial_sill": -0.5, "range": -1, "beta0": -2, "beta1": 0.1}
    point |= {"size": 1.0} if family == "negative_binomial" else {}
    rises = [
        terrain.height(point | {name: x + 1e-4}) - terrain.height(point | {name: x - 1e-4})
        for name, x in point.items()
    ]
    assert terrain.slope(point, list(point)).gradient == pytest.approx(
        np.divide(rises, 2e-4), abs=1e-4
    )
