import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.special import expit, logit

import simstudy as ss
from simstudy.geostat.counts.families import Family
from tests.geostat.counts.brute_force import best_laplace, laplace, simulated
from tests.geostat.likelihood.test_maximum import fit_and_warnings

GRID = np.array([(x, y) for y in range(7) for x in range(7)], dtype=float)
WAVE = np.sin(GRID[:, 0] / 1.5) * np.cos(GRID[:, 1] / 1.5)
BARE = 1.0 * (np.arange(49) % 5 == 0)


def on_the_grid(kind, counts, covariates=None, **options):
    """A GLMM's or a CAR's fit, its warnings, and its predictions."""
    if kind == "car":
        fit, said = fit_and_warnings(ss.fit_car, counts.reshape(7, 7), None, covariates, **options)
        return fit, said, fit.predict()
    survey = ss.Survey(GRID, counts, covariates=covariates)
    fit, said = fit_and_warnings(ss.fit_glmm, survey, trend=list(covariates or ()), **options)
    exposure = options.get("exposure")
    return fit, said, fit.predict(GRID + 0.3, covariates=covariates, exposure=exposure)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("family", "eta", "exposure"),
    [
        ("poisson", -1, 1),
        ("poisson", 22, 1e-9),
        ("poisson", 0, 1e6),
        ("negative_binomial", -26, 1e12),
        ("negative_binomial", 0, 1e6),
        ("binomial", 0, 1),
        ("binomial", 3, 20),
        ("binomial", -2, 1e6),
    ],
)
def test_the_laplace_maximum_by_brute_force(family, eta, exposure, seed):
    points, counts = simulated(seed, family, eta, exposure)
    fit, _ = fit_and_warnings(
        ss.fit_glmm, ss.Survey(points, counts), family=family, exposure=exposure
    )
    covariance = fit.model.covariance(cdist(points, points)) + 1e-9 * np.eye(len(points))
    height = laplace(family, counts, exposure, fit.coefficients[0], covariance, fit.size)
    assert fit.log_likelihood == pytest.approx(height, abs=1e-4)
    assert height > best_laplace(family, points, counts, exposure, starts=1) - 0.02


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "binomial"])
def test_the_density_of_large_counts(family):
    counts, exposure = np.array([0, 7, 2e3, 3e5, 4e5]), np.array([3, 9, 1e4, 7e5, 4e5])
    eta = np.array([-1, 0.5, -1.5, -0.3, 0.01 if family != "binomial" else 13])
    mean = exposure * np.exp(eta)
    expected = {
        "poisson": stats.poisson(mean),
        "negative_binomial": stats.nbinom(2.5, 2.5 / (2.5 + mean)),
        "binomial": stats.binom(exposure, expit(eta)),
    }[family].logpmf(counts)
    own = Family(family, 2.5).log_density(counts, exposure, eta)
    assert own == pytest.approx(expected.sum(), abs=1e-6)


@pytest.mark.parametrize("family", ["poisson", "binomial"])
@pytest.mark.parametrize(("exposure", "sill"), [(1e9, 1), (1e13, 1), (1e12, 1e-6)])
def test_huge_counts_give_the_gaussian_fit_to_their_link(family, exposure, sill):
    points, counts = simulated(0, family, 0, exposure, sill)
    link = (np.log if family == "poisson" else logit)(counts / exposure)
    limit = ss.fit_likelihood(ss.Survey(points, link), method="ml", fixed={"nugget": 0})
    fit = ss.fit_glmm(ss.Survey(points, counts), family=family, exposure=exposure)
    assert fit.model.parameters() == pytest.approx(limit.model.parameters(), rel=0.01)
    assert fit.coefficients == pytest.approx(limit.coefficients, abs=0.01 * sill**0.5)
    at_sites = fit.predict(points, exposure=exposure)
    assert ((at_sites.lower < counts) & (counts < at_sites.upper)).all()


def test_huge_counts_give_the_gaussian_car_of_their_logs():
    rng = np.random.default_rng(0)
    counts = rng.poisson(1e11 * np.exp(WAVE + rng.normal(0, 0.5, 49))).reshape(7, 7)
    fit, limit = ss.fit_car(counts, family="poisson"), ss.fit_car(np.log(counts))
    assert (fit.dependence, fit.variance) == pytest.approx(
        (limit.dependence, limit.variance), rel=0.01
    )


@pytest.mark.parametrize("kind", ["glmm", "car"])
@pytest.mark.parametrize(
    ("family", "exposure", "limit"),
    [
        ("poisson", 4, 0),
        ("poisson", 1e9, 0),
        ("negative_binomial", 4, 0),
        ("binomial", 10, 0),
        ("binomial", 10, 10),
    ],
)
def test_a_class_at_its_limit_is_predicted_there(kind, family, exposure, limit):
    rng = np.random.default_rng(0)
    counts = np.where(BARE, limit, Family(family, 3).draw(np.full(49, exposure), WAVE, rng))
    covariates = {"depth": rng.normal(size=49), "vegetated": 1 - BARE}
    fit, said, own = on_the_grid(kind, counts, covariates, family=family, exposure=exposure)
    assert fit.status == "doubtful"
    assert "in 'vegetated' separates" in said
    for name, expected in (("prediction", limit), ("upper", limit), ("variance", 0)):
        assert own[name].values[BARE == 1] == pytest.approx(expected, abs=0.01)
    assert own.prediction.values[BARE == 0].mean() == pytest.approx(counts[BARE == 0].mean(), 0.2)


@pytest.mark.parametrize("kind", ["glmm", "car"])
def test_a_covariate_that_separates_single_trials(kind):
    depth = np.random.default_rng(0).normal(size=49)
    _, said, own = on_the_grid(kind, 1.0 * (depth > 0), {"depth": depth}, family="binomial")
    assert "in 'depth' separates" in said
    assert (own.prediction.round() == (depth > 0)).all()


@pytest.mark.parametrize("kind", ["glmm", "car"])
@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "binomial"])
@pytest.mark.parametrize("seen", [[1], [1, 1, 1], [1, 4, 1, 3]])
def test_counts_that_are_nearly_all_zero_are_predicted_at_their_level(kind, family, seen):
    counts = np.zeros(49)
    counts[[10, 26, 36, 48][: len(seen)]] = seen
    exposure = max(seen) if family == "binomial" else 1
    fit, _, own = on_the_grid(kind, counts, family=family, exposure=exposure)
    assert 1 / 3 < own.prediction.mean() / counts.mean() < 3
    assert own.variance.max() < 100
    assert np.isfinite(fit.standard_errors).all()


def test_nearly_all_successes_mirror_nearly_all_failures():
    points, rare = simulated(0, "binomial", -3)
    (few, said), (many, mirrored) = (
        fit_and_warnings(ss.fit_glmm, ss.Survey(points, counts), family="binomial")
        for counts in (rare, 1 - rare)
    )
    assert "variance was held down" in said
    assert mirrored == said
    chances = few.predict(points + 3).prediction.values
    assert 0.5 < chances.mean() / rare.mean() < 2
    assert many.predict(points + 3).prediction.values == pytest.approx(1 - chances, abs=0.01)


def test_zeros_among_huge_counts_do_not_blow_up_the_predictions():
    counts = np.random.default_rng(0).poisson(1e6 * np.exp(WAVE)) * (1 - BARE)
    fit, said, own = on_the_grid("glmm", counts, family="poisson")
    assert (fit.status, "variance was held down" in said) == ("doubtful", True)
    assert own.prediction.max() < 100 * counts.max()


def test_a_negative_binomial_without_overdispersion_says_so():
    counts = np.rint(50 * np.exp(WAVE))
    fit, said, _ = on_the_grid("glmm", counts, family="negative_binomial")
    assert (fit.status, "take the Poisson" in said) == ("doubtful", True)


def test_a_prediction_far_beyond_the_data_gives_a_warning():
    counts = np.random.default_rng(0).poisson(np.exp(1 + WAVE + GRID[:, 0] / 3))
    fit = ss.fit_glmm(ss.Survey(GRID, counts, covariates={"depth": GRID[:, 0]}), trend="depth")
    with pytest.warns(ss.DoubtfulResultWarning, match="100 times the highest"):
        fit.predict([[3, 3]], covariates={"depth": [60]})


def test_counts_too_large_to_be_exact_are_refused():
    with pytest.raises(ss.InputError, match="take their logs"):
        ss.fit_glmm(ss.Survey(GRID, np.rint(1e17 * np.exp(WAVE))))
