"""The posterior by MCMC, against NUTS, quadrature, and simulation-based calibration."""

import warnings

import numpy as np
import pytest
from scipy import signal, stats
from scipy.spatial.distance import cdist
from scipy.special import expit

import simstudy as ss
from simstudy.geostat.counts.mcmc import diagnostics
from tests.shared import reference, table

NARROW = {"coefficient_mean": 0.5, "coefficient_sd": 0.7, "field_scale": 0.8, "range": (2, 12)}


def fit_quietly(*arguments, **options):
    with warnings.catch_warnings(action="ignore", category=ss.DoubtfulResultWarning):
        return ss.fit_glmm(*arguments, **options)


def counts(seed=0, size=30, **options):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 10, (size, 2))
    field = np.linalg.cholesky(np.exp(-cdist(points, points) / 3)) @ rng.normal(size=size)
    return ss.Survey(points, rng.poisson(np.exp(1.5 + field)), **options)


@pytest.mark.parametrize("name", ["sparse_counts", "rongelap"])
def test_it_matches_nuts(name):
    expected, data = reference("posteriors"), table(name)
    known, chances = expected[name], np.array(expected["probabilities"])
    survey = ss.Survey(data.iloc[:, :2], data["count"])
    draws = fit_quietly(survey, exposure=data.get("time_s")).posterior(1500, 4, seed=1).draws
    for key in ("intercept", "partial_sill", "range"):
        own = draws.get(key, draws.coefficients).values.reshape(4, -1)
        size = min(diagnostics.bulk_size(own), diagnostics.tail_size(own))
        error = np.sqrt(chances * (1 - chances) * (1 / size + 1 / known[key]["ess_bulk"]))
        below = (own.reshape(-1, 1) < known[key]["quantiles"]).mean(axis=0)
        assert (np.abs(below - chances) < 4 * error).all(), key
    for site in range(10):
        own, theirs = draws.linear_predictor.values[..., site], known["linear_predictor"]
        error = np.hypot(own.std() / diagnostics.bulk_size(own) ** 0.5, theirs["mcse_mean"][site])
        assert own.mean() == pytest.approx(theirs["mean"][site], abs=4 * error)


@pytest.mark.parametrize("family", ["poisson", "binomial"])
def test_it_matches_importance_sampling_from_the_prior(family):
    """With a covariate, exposures, a nugget and a repeated site; and at a new place."""
    rng, size = np.random.default_rng(0), 400_000
    points = np.array([[0, 0], [2, 0], [0, 3], [4, 4], [4, 4], [6, 1], [1, 6], [3, 2.0]])
    values, effort, wet = (
        np.array([0, 2, 1, 3, 2, 0, 1]),
        np.array([2, 3, 1, 4, 3, 2, 2]),
        np.arange(8),
    )
    sills = (rng.normal(0, [0.8, 0.5], (size, 2)) ** 2).T[..., None, None]
    ranges, betas = 2 * 6 ** rng.random(size), rng.normal(0.5, 0.7, (size, 2))
    matrices = sills[0] * np.exp(-3 * cdist(points, points) / ranges[:, None, None])
    factors = np.linalg.cholesky(matrices + (sills[1] + 1e-12) * np.eye(8))
    eta = betas @ [np.ones(8), (wet - 3) / 2] + (factors @ rng.normal(size=(size, 8, 1)))[..., 0]
    rate = np.exp(eta) if family == "poisson" else expit(eta)
    law = (
        stats.poisson(effort * rate[:, :7])
        if family == "poisson"
        else stats.binom(effort, rate[:, :7])
    )
    weights = law.pmf(values).prod(axis=1)

    survey = ss.Survey(points[:7], values, covariates={"wet": wet[:7]})
    fit = fit_quietly(survey, family=family, exposure=effort, nugget=True, trend="wet")
    posterior = fit.posterior(2000, 2, prior=ss.GlmmPrior(**NARROW, nugget_scale=0.5))
    exact = [betas[:, 0] - 1.5 * betas[:, 1], betas[:, 1] / 2, sills[1], sills[0], ranges]
    summary = posterior.summary()
    errors = summary["mean"] - [np.average(own.ravel(), weights=weights) for own in exact]
    assert (abs(errors) < 5 * summary.sd / summary.ess_bulk**0.5).all()
    new = posterior.predict(points[7], covariates={"wet": [7]}, exceed=0.8).isel(target=0)
    assert new.intensity == pytest.approx(np.average(rate[:, 7], weights=weights), rel=0.1)
    chance = np.average(rate[:, 7] > 0.8, weights=weights)
    assert new.intensity_exceedance == pytest.approx(chance, abs=0.06)
    some = -np.expm1(-rate[:, 7]) if family == "poisson" else rate[:, 7]
    assert new.exceedance == pytest.approx(np.average(some, weights=weights), abs=0.06)


def test_the_truths_rank_among_the_draws_is_uniform():
    rng, ranks = np.random.default_rng(0), []
    points = rng.uniform(0, 10, (12, 2))
    method = ss.method({"name": "mcmc", "draws": 100, "chains": 1, "prior": NARROW})
    for seed in range(60):
        true = rng.normal(0.5, 0.7), rng.normal(0, 0.8) ** 2, 2 * 6 ** rng.random()
        factor = np.linalg.cholesky(true[1] * np.exp(-3 * cdist(points, points) / true[2]))
        survey = ss.Survey(points, rng.poisson(np.exp(true[0] + factor @ rng.normal(size=12))))
        with warnings.catch_warnings(action="ignore"):
            fit = method.fit(survey, seed=seed)
        ends = [
            np.hstack(
                [fit.estimate(kind, level=level)[end] for kind in ("coefficients", "covariance")]
            )
            for level, end in ((0.6, "lower"), (0.2, "lower"), (0.2, "upper"), (0.6, "upper"))
        ]
        ranks.append((np.array(ends)[:, [0, 2, 3]] < true).sum(axis=0))
    for own in np.transpose(ranks):
        assert stats.chisquare(np.bincount(own, minlength=5)).pvalue > 0.002


def test_the_diagnostics_agree_with_theory_and_with_arviz():
    noise = np.random.default_rng(0).normal(size=(4, 5000))
    draws = signal.lfilter([1], [1, -0.6], noise)
    assert diagnostics.bulk_size(draws) == pytest.approx(20_000 * 0.4 / 1.6, rel=0.1)
    assert diagnostics.r_hat(draws) < 1.005 < 1.05 < diagnostics.r_hat(draws * [[1], [1], [1], [5]])
    with warnings.catch_warnings(action="ignore"):
        arviz = pytest.importorskip("arviz")
    posterior = fit_quietly(counts(), trend="x").posterior(500, 2)
    theirs, ours = arviz.summary(posterior.draws, round_to=9).iloc[:4], posterior.summary()
    assert ours.r_hat.values == pytest.approx(theirs.r_hat, abs=1e-6)
    for name in ("mean", "sd", "ess_bulk", "ess_tail"):
        assert ours[name].values == pytest.approx(theirs[name], rel=0.03)


def test_a_seed_repeats_it_and_units_do_not_matter():
    survey = counts()
    moved = ss.Survey(1000 * survey.coordinates + 5e6, survey.values)
    one, again, other = (fit_quietly(own).posterior(300, 2, 3) for own in (survey, survey, moved))
    assert one.draws.identical(again.draws)
    assert other.draws["range"].values / 1000 == pytest.approx(one.draws["range"].values, rel=1e-4)
    assert dict(one.draws.coefficients.sizes) == {"chain": 2, "draw": 300, "term": 1}


def test_chains_that_have_not_mixed_are_doubtful():
    with pytest.warns(ss.DoubtfulResultWarning, match="have not mixed"):
        assert fit_quietly(counts()).posterior(20, 2).status == "doubtful"


def test_huge_counts_give_their_own_logs():
    survey = counts()
    huge = survey.with_values(np.rint(1e9 * (survey.values + 1)))
    posterior = fit_quietly(huge).posterior(400, 2)
    means = posterior.draws.linear_predictor.mean(["chain", "draw"])
    assert means.values == pytest.approx(np.log(huge.values), abs=1e-4)


def test_the_method_takes_counts_that_are_all_zero():
    fit = ss.method({"name": "mcmc", "chains": 2}).fit(counts().with_values(np.zeros(30)))
    assert 0 < fit.predict([5, 5]).prediction.item() < 0.1


@pytest.mark.parametrize(
    ("options", "settings", "complaint"),
    [
        ({"family": "negative_binomial"}, {}, "Poisson and binomial"),
        ({}, {"draws": 10**12}, "fewer draws"),
        ({}, {"draws": 2.5}, "draws"),
        ({}, {"chains": 0}, "chains"),
        ({}, {"prior": {"range": 1}}, "GlmmPrior"),
        ({}, {"prior": ss.GlmmPrior(coefficient_sd=(1, 2))}, "one for each of intercept"),
    ],
)
def test_bad_settings_are_refused(options, settings, complaint):
    with pytest.raises(ss.InputError, match=complaint):
        fit_quietly(counts(), **options).posterior(**settings)


def test_too_many_counts_are_refused():
    points = np.random.default_rng(0).random((50_000, 2))
    with pytest.raises(ss.InputError, match="at most 2,000"):
        ss.method("mcmc").fit(ss.Survey(points, np.ones(50_000)))
