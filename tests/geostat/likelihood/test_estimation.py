import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import differential_evolution
from scipy.spatial.distance import cdist

import simstudy as ss
from tests.shared import reference_survey, scattered, table

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
FAMILIES = {
    "exponential": ss.Exponential,
    "spherical": ss.Spherical,
    "gaussian": ss.Gaussian,
    "matern": ss.Matern,
}


def textbook(survey, model, design, restricted):
    """The log-likelihood, GLS coefficients and their covariance, with H written out."""
    sites, place = np.unique(survey.coordinates, axis=0, return_inverse=True)
    incidence = np.eye(len(sites))[place]
    field = model.covariance(cdist(sites, sites)) - model.nugget * np.eye(len(sites))
    covariance = incidence @ field @ incidence.T + model.nugget * np.eye(len(survey))
    weighted = np.linalg.solve(covariance, design)
    spread = np.linalg.inv(design.T @ weighted)
    coefficients = spread @ weighted.T @ survey.values
    residuals = survey.values - design @ coefficients
    height = (
        -(
            np.linalg.slogdet(2 * np.pi * covariance)[1]
            + residuals @ np.linalg.solve(covariance, residuals)
        )
        / 2
    )
    return height + restricted * np.linalg.slogdet(2 * np.pi * spread)[1] / 2, coefficients, spread


@pytest.mark.parametrize("name", ["meuse", "coalash"])
@pytest.mark.parametrize("method", ["ml", "reml"])
def test_nlme(name, method):
    survey, values = reference_survey(name)
    expected, fit = (
        values[f"exponential_{method}_linear_trend"],
        ss.fit_likelihood(survey, method=method, trend="linear"),
    )
    if (name, method) == ("meuse", "reml"):
        assert fit.status == "range_at_bound"
        assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=0.05)
        return
    assert fit.status == "converged"
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=1e-3)
    assert fit.coefficients == pytest.approx(expected["coefficients"], rel=0.02)
    assert all(
        value == pytest.approx(expected[key], rel=0.02)
        for key, value in fit.model.parameters().items()
    )


def test_geor_on_s100():
    data = table("s100")
    fit = ss.fit_likelihood(ss.Survey(data[["x", "y"]], data.z), method="ml")
    assert fit.log_likelihood == pytest.approx(-83.57, abs=0.005)
    assert [*fit.coefficients, *fit.model.parameters().values()] == pytest.approx(
        [0.7766, 0, 0.7517, 3 * 0.1827], rel=0.02
    )


@pytest.mark.parametrize("method", ["ml", "reml"])
@pytest.mark.parametrize("model", [*FAMILIES, ["spherical", "exponential"]], ids=str)
def test_the_textbook_formulas_with_repeats_and_covariates(method, model):
    rng, base = np.random.default_rng(1), scattered(1, 30)
    rows = np.r_[:30, :10]
    (x, y), depth = (base.coordinates[rows] + [20, 50]).T, rng.normal(100, 5, 40)
    survey = ss.Survey(
        np.c_[x, y], base.values[rows] + rng.normal(0, 0.3, 40), covariates={"depth": depth}
    )
    fit = ss.fit_likelihood(survey, model, method=method, trend=["quadratic", "depth"])
    design = np.c_[np.ones(40), x, y, x * x, x * y, y * y, depth]
    height, coefficients, spread = textbook(survey, fit.model, design, method == "reml")
    assert fit.terms == ["intercept", "x", "y", "x*x", "x*y", "y*y", "depth"]
    assert fit.log_likelihood == pytest.approx(height)
    assert fit.coefficients == pytest.approx(coefficients, rel=1e-4)
    assert fit.standard_errors == pytest.approx(np.sqrt(np.diag(spread)), rel=1e-4)
    assert fit.aic == pytest.approx(2 * (7 + len(fit.model.parameters())) - 2 * height)


def brute_force(survey, family, restricted, fixed):
    bounds = {"nugget": (1e-6, 3), "partial_sill": (1e-6, 10), "range": (0.3, 40)}
    free, ones = [name for name in bounds if name not in fixed], np.ones((len(survey), 1))

    def depth(x):
        return -textbook(
            survey, family(**dict(zip(free, x, strict=True)), **fixed), ones, restricted
        )[0]

    return -differential_evolution(
        depth, [bounds[name] for name in free], seed=np.random.default_rng(0), popsize=8, tol=1e-4
    ).fun


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(
    ("seed", "method", "fixed"),
    [
        (0, "reml", {}),
        (1, "ml", {"nugget": 0.01}),
        (2, "reml", {"partial_sill": 2}),
        (3, "ml", {"range": 5}),
        (4, "reml", {"nugget": 0.3, "partial_sill": 1}),
        (549, "ml", {}),  # The Gaussian model has two peaks here, 0.05 apart in height.
    ],
)
def test_the_maximum_is_global(name, seed, method, fixed):
    survey = scattered(seed, 30)
    fit = ss.fit_likelihood(survey, name, method=method, fixed=fixed)
    assert fit.model.parameters().items() >= fixed.items()
    assert fit.log_likelihood >= brute_force(survey, FAMILIES[name], method == "reml", fixed) - 1e-3


def test_the_power_model_is_the_limit_of_a_long_range():
    survey = scattered(2)
    linear = ss.fit_likelihood(survey, "power", fixed={"exponent": 1})
    long = ss.fit_likelihood(survey, "exponential", fixed={"range": 1e6})
    assert linear.log_likelihood == pytest.approx(long.log_likelihood, abs=1e-3)


def test_an_anisotropy_is_recovered():
    rng = np.random.default_rng(0)
    points, angle = rng.uniform(0, 30, (300, 2)), np.radians(120)
    stretched = points @ [[np.sin(angle), 4 * np.cos(angle)], [np.cos(angle), -4 * np.sin(angle)]]
    values = np.linalg.cholesky(
        ss.Exponential(0.05, 1, 15).covariance(cdist(stretched, stretched))
    ) @ rng.normal(size=300)
    model = ss.fit_likelihood(ss.Survey(points, values), anisotropy=True).model
    assert (model.angle, model.ratio) == (pytest.approx(120, abs=15), pytest.approx(0.25, abs=0.12))


@given(st.integers(0, 99), st.sampled_from([1e-4, 1e5]), st.sampled_from([1e-6, 1e7]))
def test_units_do_not_matter(seed, length, size):
    survey = scattered(seed)
    plain = ss.fit_likelihood(survey, method="ml")
    other = ss.fit_likelihood(
        ss.Survey((survey.coordinates + 1e4) * length, (survey.values + 1e3) * size), method="ml"
    )
    h = np.array([0.3, 1, 5])
    assert other.status == plain.status
    assert other.log_likelihood + 40 * np.log(size) == pytest.approx(plain.log_likelihood, abs=1e-5)
    assert other.model.semivariance(h * length) / size**2 == pytest.approx(
        plain.model.semivariance(h), rel=2e-3
    )


def test_an_interval_ends_where_the_profile_has_fallen_by_the_chi_squared_quantile():
    survey = scattered(3, 60)
    fit = ss.fit_likelihood(survey, method="ml")
    floor, ends = fit.log_likelihood - stats.chi2.ppf(0.8, 1) / 2, 0
    for name, (estimate, *own) in fit.intervals(0.8).to_dataframe().iterrows():
        assert own[0] <= estimate <= own[1]
        for end in [end for end in own if 0 < end < np.inf]:
            ends += 1
            assert brute_force(survey, ss.Exponential, False, {name: end}) == pytest.approx(
                floor, abs=0.01
            )
    assert ends >= 5


def test_rows_that_are_mere_copies_do_not_drive_the_nugget_to_zero():
    survey, rows = scattered(1), np.r_[:40, :3]
    with pytest.warns(ss.DoubtfulResultWarning, match="3 rows that only repeat"):
        fit = ss.fit_likelihood(ss.Survey(survey.coordinates[rows], survey.values[rows]))
    assert fit.log_likelihood == pytest.approx(ss.fit_likelihood(survey).log_likelihood)


def test_values_that_alternate_have_no_structure():
    points = [(x, y) for x in range(6) for y in range(6)]
    survey = ss.Survey(points, [(x + y) % 2 for x, y in points])
    with pytest.warns(ss.DoubtfulResultWarning, match="not identified"):
        fit = ss.fit_likelihood(survey)
    assert (fit.status, fit.model.nugget) == (
        "no_structure",
        pytest.approx(survey.values.var(ddof=1)),
    )
    assert "no_structure" in fit.summary()


@pytest.mark.parametrize(
    ("size", "options", "cause"),
    [
        (4, {}, "4 sites are too few"),
        (7, {"trend": "quadratic"}, "too few"),
        (30, {"trend": "flat"}, "constant"),
        (30, {"trend": ["linear", "east"]}, "collinear"),
        (30, {"trend": "copy"}, "do not vary"),
        (30, {"method": "remel"}, "did you mean 'reml'"),
        (30, {"model": "power", "method": "ml"}, "needs REML"),
        (30, {"fixed": {"sill": 1}}, "partial_sill"),
        (30, {"fixed": {"range": 0}}, "range must be above 0"),
    ],
)
def test_bad_input_is_named(size, options, cause):
    base = scattered(0, size)
    columns = {"flat": np.ones(size), "east": base.coordinates[:, 0], "copy": 2 * base.values}
    with pytest.raises(ss.InputError, match=cause):
        ss.fit_likelihood(ss.Survey(base.coordinates, base.values, covariates=columns), **options)
