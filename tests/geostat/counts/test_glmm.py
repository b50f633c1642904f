import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import expit

import simstudy as ss
from simstudy.geostat.counts.families import Family
from simstudy.geostat.counts.forecast import Forecast
from tests.shared import reference, scattered, table

pytestmark = pytest.mark.filterwarnings(
    "ignore:the fit reached|a pure nugget|the negative binomial's"
)


def distribution(family, eta, exposure, size):
    if family == "binomial":
        return stats.binom(exposure, expit(eta))
    mean = exposure * np.exp(eta)
    return stats.poisson(mean) if family == "poisson" else stats.nbinom(size, size / (size + mean))


@pytest.mark.parametrize(
    ("family", "file", "columns"),
    [
        ("poisson", "rongelap", "x_m y_m count time_s"),
        ("binomial", "gotway_hessianfly", "long lat y n"),
    ],
)
def test_glmmtmb(family, file, columns):
    expected, data = (
        reference("hierarchical")[f"{family}_glmm"],
        table(file)[columns.split()].to_numpy(),
    )
    fit = ss.fit_glmm(
        ss.Survey(data[:, :2], data[:, 2]), "exponential", family=family, exposure=data[:, 3]
    )
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=1e-3)
    assert [*fit.coefficients, fit.model.partial_sill, fit.model.range] == pytest.approx(
        [*expected["coefficients"], expected["partial_sill"], expected["range"]], rel=0.02
    )


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "binomial"])
def test_the_laplace_approximation_and_the_prediction_by_brute_force(family):
    field, rng, target = scattered(1, 25), np.random.default_rng(0), np.array([[4.0, 4.0]])
    exposure, depth = rng.integers(5, 20, 25), rng.normal(10, 2, 25)
    counts = distribution(family, field.values - 3, exposure, 2).rvs(random_state=rng)
    survey = ss.Survey(field.coordinates, counts, covariates={"depth": depth})
    fit = ss.fit_glmm(
        survey, family=family, exposure=exposure, nugget=family == "poisson", trend="depth"
    )
    covariance, design = (
        fit.model.covariance(cdist(field.coordinates, field.coordinates)),
        np.c_[np.ones(25), depth],
    )
    root, mean = np.linalg.cholesky(covariance), design @ fit.coefficients

    def density(u):
        return distribution(family, mean + u, exposure, fit.size).logpmf(counts)

    best = minimize(lambda v: v @ v / 2 - density(root @ v).sum(), np.zeros(25), tol=1e-9)
    u = root @ best.x
    weights = (2 * density(u) - density(u + 1e-3) - density(u - 1e-3)) / 1e-6
    laplace = -best.fun - np.linalg.slogdet(np.eye(25) + covariance * weights)[1] / 2
    assert fit.log_likelihood == pytest.approx(laplace, abs=1e-4)

    cross, inverse = (
        fit.model.covariance(cdist(target, field.coordinates))[0],
        np.linalg.inv(covariance + np.diag(1 / weights)),
    )
    gap = [1, 9] - cross @ inverse @ design
    variance = (
        fit.model.sill
        - cross @ inverse @ cross
        + gap @ np.linalg.solve(design.T @ inverse @ design, gap)
    )
    upper = stats.norm(
        fit.coefficients @ [1, 9] + cross @ np.linalg.solve(covariance, u), np.sqrt(variance)
    ).ppf(0.95)
    own = fit.predict(target, covariates={"depth": [9]}).intensity_upper.item()
    assert own == pytest.approx(expit(upper) if family == "binomial" else np.exp(upper), rel=1e-3)


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "binomial"])
def test_a_new_count_has_the_mixed_distribution(family):
    forecast = Forecast(
        Family(family, 3.0 if family == "negative_binomial" else np.inf),
        np.array([0.3]),
        np.array([0.25]),
        np.array([12.0]),
    )
    etas, counts = stats.norm(0.3, 0.5).ppf((np.arange(4000) + 0.5) / 4000), np.arange(500)
    chances = distribution(family, etas[:, None], 12, 3).pmf(counts).mean(axis=0)
    mean = chances @ counts
    assert (forecast.count[0], forecast.variance[0]) == pytest.approx(
        (mean, chances @ (counts - mean) ** 2), rel=0.01
    )
    for level in (0.05, 0.95):
        end, error = int(forecast.quantile(level)[0]), 4 * np.sqrt(0.05 * 0.95 / 2000)
        assert chances[:end].sum() - error < level < chances[: end + 1].sum() + error


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_counts_that_are_half_zeros(family):
    data = table("perry_nematodes")
    survey = ss.Survey(data[["col", "row"]], data["count"])
    fit = ss.fit_glmm(survey, family=family)
    assert fit.status == "converged"
    assert np.corrcoef(fit.predict(survey).intensity, survey.values)[0, 1] > 0.7


@pytest.mark.parametrize(
    ("first", "options", "cause"),
    [
        (-1, {}, "1 negative value"),
        (0.5, {}, "1 fractional value"),
        (1, {"exposure": 0}, "positive"),
        (1, {"exposure": [1, 2]}, "shape"),
        (9, {"family": "binomial", "exposure": 5}, "above the number of trials"),
        (0, {}, "no finite estimate"),
        (1, {"family": "poison"}, "did you mean 'poisson'"),
    ],
)
def test_bad_counts_are_named(first, options, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.fit_glmm(scattered(0, 20).with_values([first] + [0] * 19), **options)
