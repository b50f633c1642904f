import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import simstudy as ss
from tests.methods.test_kriging import fitted
from tests.shared import scattered


@pytest.mark.parametrize("fixed", [{"nugget": 0.1}, {"partial_sill": 0.9}, {"range": 4.0}])
def test_least_squares_holds_any_parameter(fixed):
    survey = scattered(1)
    expected = ss.fit_variogram(ss.estimate_variogram(survey, width=1, cutoff=6), fixed=fixed)
    parameters = fitted(survey, fit={"fixed": fixed}).parameters
    assert parameters == pytest.approx(expected.model.parameters())
    assert fixed.items() <= parameters.items()


@pytest.mark.parametrize("by", ["ml", "reml"])
def test_the_likelihood_takes_a_known_mean_as_known(by):
    survey = scattered(1)
    mean, apart = survey.values.mean() + 1.5, cdist(survey.coordinates, survey.coordinates)

    def deviance(nugget, partial_sill, range):
        covariance = partial_sill * np.exp(-3 * apart / range) + nugget * np.eye(len(apart))
        return -stats.multivariate_normal.logpdf(survey.values - mean, cov=covariance)

    best = minimize(lambda logs: deviance(*np.exp(logs)), [-2, 0, 2], method="Nelder-Mead")
    own = fitted(survey, fit={"by": by}, kriging={"mean": float(mean)})
    assert deviance(**own.parameters) == pytest.approx(best.fun, abs=1e-3)
    assert deviance(**fitted(survey, fit={"by": by}).parameters) > best.fun + 0.1


@pytest.mark.parametrize("by", ["least_squares", "ml", "reml"])
def test_an_unknown_estimator_is_refused(by):
    with pytest.raises(ss.InputError, match="unknown estimator"):
        fitted(fit={"by": by}, estimator="nonsense")
