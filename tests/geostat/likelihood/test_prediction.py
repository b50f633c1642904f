import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

import simstudy as ss
from simstudy.geostat.likelihood.mixture import Mixture
from tests.shared import scattered

SURVEY = scattered(4, 30)
TARGETS = np.array([[2.0, 3.0], [12.0, 5.0], SURVEY.coordinates[0]])
X, X0 = (np.c_[np.ones(len(points)), points] for points in (SURVEY.coordinates, TARGETS))
HELD = {"nugget": 0.2, "partial_sill": 0.8, "range": 6}


def field(a, b, share=0.2, reach=6):
    return (1 - share) * np.exp(-3 * cdist(a, b) / reach)


def blup(share=0.2, reach=6):
    """Eqs 7 to 9 at a sill of 1: prediction, variances (β known, estimated), squares, height."""
    points, z = SURVEY.coordinates, SURVEY.values
    inverse = np.linalg.inv(field(points, points, share, reach) + share * np.eye(30))
    cross, spread = field(TARGETS, points, share, reach), np.linalg.inv(X.T @ inverse @ X)
    beta = spread @ X.T @ inverse @ z
    known, gap = 1 - share - np.diag(cross @ inverse @ cross.T), X0 - cross @ inverse @ X
    squares = (z - X @ beta) @ inverse @ (z - X @ beta)
    height = (
        np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(spread)[1] - 27 * np.log(squares)
    ) / 2
    return (
        X0 @ beta + cross @ inverse @ (z - X @ beta),
        known,
        known + np.diag(gap @ spread @ gap.T),
        squares,
        height,
    )


@pytest.mark.parametrize("signal", [True, False])
def test_the_blup_equals_the_chapters_formulas(signal):
    fit, (prediction, known, estimated, _, _) = (
        ss.fit_likelihood(SURVEY, trend="linear", fixed=HELD),
        blup(),
    )
    for uncertainty, variance in (("known", known), ("plugin", estimated)):
        own, variance = (
            fit.predict(TARGETS, signal=signal, uncertainty=uncertainty),
            variance + 0.2 * (not signal),
        )
        assert own.prediction.values == pytest.approx(prediction)
        assert own.variance.values == pytest.approx(variance)
        assert own.upper.values == pytest.approx(
            stats.norm.ppf(0.95, prediction, np.sqrt(variance))
        )


def test_with_the_correlation_fixed_bayes_gives_students_t():
    fit, (prediction, _, variance, squares, _) = (
        ss.fit_likelihood(SURVEY, trend="linear", fixed=HELD),
        blup(),
    )
    prior = ss.Prior(range=(6, 6), relative_nugget=0.2, sill=2, sill_freedom=3)
    own = fit.predict(TARGETS, uncertainty="bayes", prior=prior, level=0.8)
    expected = stats.t(30, prediction, np.sqrt((squares + 6) / 30 * (variance + 0.2)))
    assert own.lower.values == pytest.approx(expected.ppf(0.1), rel=1e-5)
    assert own.variance.values == pytest.approx(expected.var())


def test_bayes_equals_a_fine_sum_over_its_priors():
    grid = [
        (share, reach)
        for share in (np.arange(60) + 0.5) / 60
        for reach in 1 * 20 ** ((np.arange(30) + 0.5) / 30)
    ]
    parts = [blup(*point) for point in grid]
    weights = np.exp([part[4] for part in parts]) * stats.beta(2, 3).pdf(
        [share for share, _ in grid]
    )
    means, variances = np.array([p[0] for p in parts]), np.array([p[2] * p[3] / 25 for p in parts])
    mean = np.average(means, 0, weights)
    fit = ss.fit_likelihood(SURVEY, trend="linear", fixed=HELD)
    own = fit.predict(TARGETS, signal=True, uncertainty="bayes", prior=ss.Prior((1, 20), (2, 3)))
    assert own.prediction.values == pytest.approx(mean, abs=0.005)
    assert own.variance.values == pytest.approx(
        np.average(variances + (means - mean) ** 2, 0, weights), rel=0.01
    )


def test_bayes_holds_what_the_fit_held():
    fit = ss.fit_likelihood(SURVEY, fixed={"nugget": 0, "range": 6})
    bayes, plain = (fit.predict(TARGETS[:2], uncertainty=kind) for kind in ("bayes", "plugin"))
    assert bayes.variance.values == pytest.approx(plain.variance.values * 29 / 27)


def test_a_sharp_prior_on_the_coefficients_gives_simple_kriging():
    prior = ss.Prior((6, 6), 0.2, coefficients=(2, 0.5, 0), coefficient_variances=(1e-12,) * 3)
    own = ss.fit_likelihood(SURVEY, trend="linear", fixed=HELD).predict(
        TARGETS, uncertainty="bayes", prior=prior
    )
    left = SURVEY.with_values(SURVEY.values - X @ [2, 0.5, 0])
    simple = ss.krige(left, ss.Exponential(**HELD), TARGETS, mean=0, measurement_error=True)
    assert own.prediction.values == pytest.approx(simple.prediction.values + X0 @ [2, 0.5, 0])


def test_with_only_the_scale_unknown_the_bootstrap_gives_students_t():
    survey = scattered(5, 8)
    fit = ss.fit_likelihood(survey, fixed={"nugget": 0, "range": 6})
    plain, own = (
        fit.predict(TARGETS[:2], uncertainty=kind, draws=3000) for kind in ("plugin", "bootstrap")
    )
    width = (own.upper - own.prediction) / np.sqrt(plain.variance)
    assert width.values == pytest.approx(stats.t(7).ppf(0.95), rel=0.03)


@given(st.integers(0, 999), st.floats(1e-4, 1 - 1e-4), st.sampled_from([3, 30, np.inf]))
def test_a_mixtures_quantile_has_its_probability(seed, probability, freedom):
    rng = np.random.default_rng(seed)
    mixture = Mixture(
        rng.dirichlet([1] * 4), rng.normal(0, 5, (4, 3)), rng.lognormal(size=(4, 3)), freedom
    )
    reached = mixture.weights @ stats.t(freedom, mixture.centres, mixture.scales).cdf(
        mixture.quantile(probability)
    )
    assert reached == pytest.approx(probability, abs=1e-5)


def test_conditional_simulations_have_the_kriging_mean_and_joint_covariance():
    model, targets = ss.Exponential(**HELD), np.array([[12, 5], [12.5, 5], SURVEY.coordinates[0]])
    own = ss.simulate(SURVEY, model, targets, draws=40_000, trend="linear", threshold=3.5)
    everywhere, design = (
        np.vstack([SURVEY.coordinates, targets[:2]]),
        np.c_[np.ones(2), targets[:2]],
    )
    # A flat prior on the trend is the limit of a wide one.
    joint = (
        model.covariance(cdist(everywhere, everywhere))
        + 1e6 * np.vstack([X, design]) @ np.vstack([X, design]).T
    )
    weights = np.linalg.solve(joint[:30, :30], joint[:30, 30:])
    mean, covariance = SURVEY.values @ weights, joint[30:, 30:] - joint[30:, :30] @ weights
    error = np.sqrt(covariance.max() / 40_000)
    assert own.simulation.mean("draw")[:2].values == pytest.approx(mean, abs=4 * error)
    assert np.cov(own.simulation[:, :2].T) == pytest.approx(
        covariance, abs=4 * covariance.max() * np.sqrt(2 / 40_000)
    )
    assert own.exceedance[:2].values == pytest.approx(
        stats.norm(mean, np.sqrt(np.diag(covariance))).sf(3.5), abs=0.01
    )
    assert own.simulation[:, 2].values == pytest.approx(SURVEY.values[0])


def test_a_covariate_missing_at_a_target_is_named():
    survey = ss.Survey(SURVEY.coordinates, SURVEY.values, covariates={"depth": np.arange(30)})
    with pytest.raises(ss.InputError, match="'depth' is missing at 1 target"):
        ss.fit_likelihood(survey, trend="depth", fixed=HELD).predict(
            TARGETS, covariates={"depth": [1, np.nan, 2]}
        )
