"""Several species, against single fits, brute force and known truths."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.spatial.distance import cdist

import simstudy as ss
from tests.shared import table


def community(seed, correlation=0.7, means=(1.5, 2.5), size=60, nugget=0.0):
    rng = np.random.default_rng(seed)
    points, count = rng.uniform(0, 10, (size, 2)), len(means)
    mixing = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(count))
    spatial = np.linalg.cholesky(0.6 * np.exp(-cdist(points, points) / 1.5))
    eta = mixing @ (
        rng.normal(size=(count, size)) @ spatial.T + rng.normal(0, nugget, (count, size))
    )
    return [
        ss.Survey(points, rng.poisson(np.exp(mean + own)))
        for mean, own in zip(means, eta, strict=True)
    ]


def brute_force(surveys, means, sills, nugget, reach):
    """The Laplace log-likelihood, and the duals of the mode."""
    kind = np.repeat(np.arange(len(surveys)), [len(own) for own in surveys])
    counts, points = (
        np.hstack([s.values for s in surveys]),
        np.vstack([s.coordinates for s in surveys]),
    )
    apart, pair = cdist(points, points), np.ix_(kind, kind)
    matrix = sills[pair] * np.exp(-3 * apart / reach) + nugget[pair] * (apart == 0)
    inverse, mean = np.linalg.inv(matrix), np.asarray(means)[kind]
    effect = np.log(counts + 0.5) - mean
    for _ in range(30):
        rate = np.exp(mean + effect)
        effect += np.linalg.solve(inverse + np.diag(rate), counts - rate - inverse @ effect)
    height = stats.poisson(rate).logpmf(counts).sum() - effect @ inverse @ effect / 2
    return height - np.linalg.slogdet(np.eye(len(rate)) + matrix * rate)[1] / 2, inverse @ effect


@pytest.mark.parametrize("nugget", [False, True])
def test_it_is_a_maximum_of_the_stacked_likelihood_with_counts_missing(nugget):
    first, second = community(1, nugget=0.5 * nugget, size=80)
    surveys = [first.take(slice(20, None)), second.take(slice(70))]
    fit = ss.fit_glmm(surveys, nugget=nugget)

    def height(x):
        sills, noise = (np.array([[a, 0], [b, c]]) for a, b, c in (x[3:6], x[6:] * nugget))
        return brute_force(surveys, x[:2], sills @ sills.T, noise @ noise.T, x[2])[0]

    roots = [
        np.linalg.cholesky(own + 1e-12 * np.eye(2))
        for own in (fit.model.partial_sill, fit.model.nugget)
    ]
    found = np.hstack(
        [fit.coefficients, fit.model.range, *(own[np.tril_indices(2)] for own in roots)]
    )
    assert height(found) == pytest.approx(fit.log_likelihood, abs=1e-5)
    further = optimize.minimize(lambda x: -height(x), found, options={"maxiter": 3})
    assert -further.fun < fit.log_likelihood + 0.01
    dual = brute_force(
        surveys, fit.coefficients, fit.model.partial_sill, fit.model.nugget, fit.model.range
    )[1]
    points = np.vstack([own.coordinates for own in surveys])
    cross = np.repeat(fit.model.partial_sill[1], [60, 70]) * np.exp(
        -3 * cdist([[5, 5]], points) / fit.model.range
    )
    new = fit.predict([5, 5], species=1)
    middle = np.log(new.intensity_lower * new.intensity_upper).item() / 2
    assert middle == pytest.approx(fit.coefficients[1] + (cross @ dual).item(), abs=1e-4)


def test_one_species_gives_the_single_fit():
    survey = community(0)[0]
    alone, listed = ss.fit_glmm(survey, trend="x"), ss.fit_glmm([survey], trend="x")
    assert listed.log_likelihood == pytest.approx(alone.log_likelihood, abs=1e-4)
    assert listed.standard_errors == pytest.approx(alone.standard_errors, rel=0.01)
    for name, own in listed.predict([[3, 4]]).items():
        assert own.values == pytest.approx(alone.predict([[3, 4]])[name].values, rel=0.01)


def test_the_order_of_the_species_changes_nothing():
    a, b, c = community(2, means=(1, 2, 3))
    one, other = ss.fit_glmm({"a": a, "b": b, "c": c}), ss.fit_glmm({"c": c, "a": a, "b": b})
    assert other.correlation[np.ix_([1, 2, 0], [1, 2, 0])] == pytest.approx(
        one.correlation, abs=2e-3
    )
    assert other.correlation_error[0, 2] == pytest.approx(one.correlation_error[1, 2], rel=0.02)
    maps = [own.predict([[2, 2]], species="c").prediction.item() for own in (one, other)]
    assert maps[0] == pytest.approx(maps[1], rel=1e-3)


@pytest.mark.parametrize("true", [-0.6, 0.5])
def test_the_correlation_and_its_error_are_recovered(true):
    fits = [ss.fit_glmm(community(seed, true, (2, 3), 80)) for seed in range(25)]
    found, errors = np.array(
        [(own.correlation[0, 1], own.correlation_error[0, 1]) for own in fits]
    ).T
    assert found.mean() == pytest.approx(true, abs=3 * found.std() / 5)
    assert errors.mean() == pytest.approx(found.std(), rel=0.4)


def test_an_intervals_end_is_where_the_profile_has_fallen():
    surveys = community(3, size=40)
    fit = ss.fit_glmm(surveys)
    lower = fit.intervals(0.9).lower.item()

    def depth(x):
        sills = np.array([[1, lower], [lower, 1]]) * np.outer(x[3:], x[3:])
        return -brute_force(surveys, x[:2], sills, 0 * sills, np.exp(x[2]))[0]

    start = [*fit.coefficients, np.log(fit.model.range), *fit.model.partial_sill.diagonal() ** 0.5]
    fall = fit.log_likelihood + optimize.minimize(depth, start).fun
    assert fall == pytest.approx(stats.chi2(1).ppf(0.9) / 2, abs=0.02)


def test_each_species_may_have_its_own_exposure():
    surveys = community(4)
    plain, doubled = ss.fit_glmm(surveys), ss.fit_glmm(surveys, exposure=[1, np.full(60, 2)])
    assert doubled.coefficients == pytest.approx(plain.coefficients - [0, np.log(2)], abs=1e-3)


def test_a_beetle_goes_with_its_own_family_in_holland():
    data = table("holland_arthropods_taxa")
    surveys = [ss.Survey(data[["col", "row"]], data[k]) for k in ("n_brevicollis", "carabidae")]
    assert ss.fit_glmm(surveys).intervals().lower.item() > 0


def test_a_correlation_at_its_bound_is_doubtful():
    survey = community(5)[1]
    with pytest.warns(ss.DoubtfulResultWarning, match="ran to its bound"):
        assert ss.fit_glmm([survey, survey]).intervals().upper.item() == 1


@pytest.mark.parametrize(
    ("change", "options", "complaint"),
    [
        (lambda a, b: [], {}, "1 to 8 species"),
        (lambda a, b: [a, b.values], {}, "expected a Survey"),
        (
            lambda a, b: {"ant": a, "bee": b.with_values(0 * b.values)},
            {},
            "species bee: every count",
        ),
        (lambda a, b: [a, b.with_values(b.values + 0.5)], {}, "species 1: .* fractional"),
        (lambda a, b: [a, ss.Survey(b.coordinates, b.values, geographic=True)], {}, "geographic"),
        (lambda a, b: [a, b.take(np.arange(6000) % 60)], {}, "5,000 counts in all"),
        (lambda a, b: [a, b], {"neighbors": 10}, "leave neighbors out"),
        (lambda a, b: [a, b], {"model": "power"}, "one model with a sill"),
    ],
)
def test_bad_input_is_refused(change, options, complaint):
    with pytest.raises(ss.InputError, match=complaint):
        ss.fit_glmm(change(*community(0)), **options)


def test_a_trend_in_classes_is_recovered_for_each_species():
    rng = np.random.default_rng(0)
    soil, plain = rng.choice(["clay", "peat"], 100), community(6, means=(3, 3), size=100)
    surveys = [
        ss.Survey(
            own.coordinates, rng.binomial(own.values.astype(int), kept), covariates={"soil": soil}
        )
        for own, kept in zip(plain, (np.where(soil == "peat", 0.2, 1), 1), strict=True)
    ]
    fit = ss.fit_glmm(surveys, trend="soil")
    assert fit.terms[1::2] == ["soil[peat] of 0", "soil[peat] of 1"]
    assert (abs(fit.coefficients[1::2] - [np.log(0.2), 0]) < 3 * fit.standard_errors[1::2]).all()
    clay, peat = fit.predict([[5, 5]] * 2, covariates={"soil": ["clay", "peat"]}).prediction.values
    assert peat / clay == pytest.approx(0.2, rel=0.3)
