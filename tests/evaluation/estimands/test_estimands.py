"""Each estimand in a study whose answer is known."""

import numpy as np
import pytest

import simstudy as ss
from tests.studies import assert_same_bits, run, write

BASE = """\
source: {nodes: [12, 12]}
distribution: {mean: 3, partial_sill: 1, nugget: 0.5}
dependence: {range: 16}
covariates: {wet: {range: 20}, noise: {}}
trend: {wet: 2}
sampling: {name: random, size: 60}
targets: none
estimands: [coefficients]
replicates: 300
method: {name: true_model}
"""


@pytest.fixture(autouse=True)
def _study(_in_an_empty_folder):
    write("study.yaml", BASE)


def assert_honest(results, label, level=0.9):
    """No bias, standard errors of the right size, and intervals that cover."""
    own = results.sel(estimand=label).squeeze()
    errors, count = (own.estimate - own.true_value).values, own.sizes["replicate"]
    assert abs(errors.mean()) < 3.5 * errors.std() / np.sqrt(count)
    assert np.std(errors / own.standard_error.values) == pytest.approx(
        1, abs=3.5 / np.sqrt(2 * count)
    )
    covered = (own.estimate_lower <= own.true_value) & (own.true_value <= own.estimate_upper)
    assert covered.mean() == pytest.approx(level, abs=3.5 * np.sqrt(level * (1 - level) / count))


def test_generalised_least_squares_under_the_true_model_is_exact():
    results = run("trend.x=0.1", "interval=0.8")
    assert results.estimand.values.tolist() == ["intercept", "x", "wet", "noise", "y"]
    assert results.true_value.squeeze().values[0] == pytest.approx([3 - 2.2, 0.1, 2, 0, 0])
    for label in ("intercept", "x", "y", "wet"):
        assert_honest(results, label, 0.8)
    assert results.rmspe.isnull().all() and (results.status == "converged").all()


def test_ols_is_exact_for_independent_errors_even_in_a_tiny_sample():
    tiny = ["distribution.partial_sill=0", "sampling.size=6", "replicates=1500"]
    own = run("method=ols", "kriging.trend=[wet,noise]", *tiny).sel(estimand="wet")
    covered = (own.estimate_lower <= 2) & (own.estimate_upper >= 2)
    assert covered.mean() == pytest.approx(0.9, abs=0.027)  # A normal interval would give 0.80.


def test_ols_understates_its_error_where_errors_are_dependent():
    smooth = ["dependence.range=40", "covariates.wet.range=40", "distribution.nugget=0"]
    own = run("method=ols", "kriging.trend=wet", *smooth).sel(estimand="wet")
    assert own.estimate.std() > 1.5 * np.sqrt((own.standard_error**2).mean())


def test_a_confounded_covariate_biases_ols_by_the_known_amount():
    confounded = ["covariates.noise.correlation=0.5", "dependence.range=0.01"]
    own = run("method=ols", "kriging.trend=[wet,noise]", *confounded).sel(estimand="noise")
    assert own.estimate.mean() == pytest.approx(0.5, abs=0.03) and (own.true_value == 0).all()


def test_the_effects_of_classes_are_set_against_the_first():
    results = run("covariates.soil={classes:3}", "trend.soil=[1,4,-1]")
    true = results.true_value.sel(estimand=["intercept", "soil[2]", "soil[3]"])
    assert true.squeeze().values[0].tolist() == [4, 3, -2]
    for label in ("intercept", "soil[2]", "soil[3]"):
        assert_honest(results, label)


def test_a_sample_without_the_first_class_gives_no_mislabelled_effect():
    patchy = ["covariates.soil={classes:3,range:60}", "trend.soil=[0,100,200]", "sampling.size=12"]
    results = run(*patchy, "method=ols", "kriging.trend=[wet,soil]", "replicates=60").squeeze()
    assert abs(results.estimate - results.true_value).max() < 20
    lacking = results.message.str.contains("lacks class 1 of soil")
    assert lacking.any() and (results.status[lacking] == "doubtful").all()


def test_a_glmm_estimates_on_the_scale_of_the_link():
    counts = ["distribution={name:poisson,mean:2,partial_sill:0.2,nugget:0}", "trend.wet=0.5"]
    results = run(*counts, "method=glmm", "kriging.trend=wet", "replicates=25").sel(estimand="wet")
    assert results.estimate.mean() == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize(
    "overrides",
    [
        "method=mean",
        "method=true_model",
        "method=true_model truth=signal",
        "method=true_model source=scattered source.sites=100 source.width=20",
        "method=ols kriging.trend=wet",
    ],
)
def test_the_population_mean_has_honest_errors(overrides):
    assert_honest(run("estimands=[population_mean]", *overrides.split()), "population_mean")


@pytest.mark.parametrize("method", ["mean", "ols", "true_model"])
@pytest.mark.parametrize("targets", ["9", "{grid:[4,4],within:[-2,-2,14,14]}"])
def test_so_has_the_mean_over_the_targets(method, targets):
    white = ["trend.wet=0", "distribution.partial_sill=0.01", "distribution.nugget=9"]
    asked = ["estimands=[{name:population_mean,over:targets}]", f"targets={targets}"]
    assert_honest(run(*asked, *white, f"method={method}"), "population_mean")


def test_any_method_gives_the_mean_of_its_map():
    asked = ["estimands=[population_mean]", "targets=all", "replicates=3", "scores=[bias]"]
    own = run(*asked, "method=inverse_distance").squeeze()
    assert (own.estimate - own.true_value).values == pytest.approx(own.bias.values * 84 / 144)
    assert own.standard_error.isnull().all()


def test_reml_estimates_the_covariance_with_errors_of_the_right_size():
    larger = ["source.nodes=[14,14]", "sampling.size=196", "replicates=80", "trend.wet=0"]
    results = run("estimands=[covariance]", "method=reml", *larger).squeeze()
    assert results.true_value.values[0].tolist() == [0.5, 1, 16]
    assert (
        results.estimate.sel(estimand="range").values.tolist() == results["range"].values.tolist()
    )
    nugget = results.sel(estimand="nugget")
    assert 0.7 < nugget.standard_error.median() / nugget.estimate.std() < 1.3
    covered = (results.estimate_lower <= results.true_value) & (
        results.true_value <= results.estimate_upper
    )
    assert (covered.mean("replicate") > 0.75).all() and (results.estimate_lower >= 0).all()


def test_the_classical_variogram_is_unbiased_lag_by_lag():
    lags = "lags={width:4,cutoff:12,centred:false}"
    asked = ["estimands=[variogram]", lags, "trend.wet=0", "sampling={name:grid,step:1}"]
    results = run(*asked, "method=traditional").squeeze()
    assert results.estimand.values.tolist() == ["variogram(2)", "variogram(6)", "variogram(10)"]
    assert results.true_value.values[0, 0] == pytest.approx(1.5 - np.exp(-3 * 4 / 16))
    errors = results.estimate - results.true_value
    assert (
        abs(errors.mean("replicate")) < 3.5 * errors.std("replicate") / np.sqrt(300) + 0.01
    ).all()


def test_map_error_sets_a_cross_validation_against_the_true_error():
    estimands = "estimands={loo:{name:map_error,by:{name:leave_one_out,refit:true}},map_error:{}}"
    own = run(estimands, "targets=50", "method=ols", "replicates=40").squeeze()
    assert own.true_value.sel(estimand="loo").values.tolist() == own.rmspe.values.tolist()
    # For a sample mean, the errors of leaving one out are n / (n − 1) times the residuals.
    spread = run("estimands=[coefficients]", "method=ols", "replicates=40", out="b").standard_error
    expected = spread.sel(estimand="intercept").squeeze().values * 60 / np.sqrt(59)
    assert own.estimate.sel(estimand="loo").values == pytest.approx(expected)
    assert own.estimate.sel(estimand="map_error").values == pytest.approx(expected, rel=0.06)


def test_a_method_that_cannot_estimate_gives_nan_and_says_why():
    with pytest.warns(ss.DoubtfulResultWarning, match="NaN for inverse_distance .it has no estim"):
        results = run("method=ols,inverse_distance", "replicates=2")
    assert results.estimate.sel({"method": "inverse_distance"}).isnull().all()
    assert results.true_value.notnull().all()


def test_estimates_are_stored_resumed_and_independent_of_the_workers():
    asked = ["estimands=[coefficients,population_mean]", "source=scattered", "source.sites=80"]
    run(*asked, "replicates=3", out="grown")
    grown, whole = (
        run(*asked, "replicates=7", out="grown"),
        run(*asked, "replicates=7", "workers=2"),
    )
    assert_same_bits(grown, whole)
    assert_same_bits(ss.load_results("grown"), whole)
    assert whole.estimate.dims == ("source", "method", "replicate", "estimand")
    assert whole.attrs["format_version"] == 2
    with pytest.raises(ss.InputError, match="covariates is"):
        run(*asked, "covariates.more={}", out="grown")


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("estimands=[coeficients]", "coefficients"),
        ("estimands=[{name:map_error,folds:3}] targets=5", "estimands.map_error.folds"),
        ("estimands=[map_error]", "needs targets"),
        ("estimands=[{name:map_error,by:random}] targets=5", "holds sites out"),
        ("estimands=[coefficients,coefficients]", "two estimands are labelled"),
        ("method=inverse_distance", "no method can estimate coefficients"),
        ("method=traditional distribution=lognormal", "another scale"),
        ("method=traditional fit.model=spherical estimands=[covariance]", "another family"),
        ("estimands=[variogram] dependence.ratio=0.5", "lags.direction"),
        ("method=ols kriging.trend=wett", "covariate 'wett'.*wet"),
        ("method={name:learner,features:[x,depth]}", "covariate 'depth'"),
        ("trend.depth=1", "trend.depth"),
        ("trend.wet=[1,2]", "trend.wet must be a number"),
        ("covariates.soil={classes:3} trend.soil=2", "each of its 3 classes"),
        ("covariates.wet.rnage=3", "covariates.wet.rnage"),
        ("source=file source.path=field.csv sampling.size=9 method=ols", "simulated"),
    ],
)
def test_a_wrong_request_is_refused_before_any_replicate(overrides, cause, tmp_path):
    np.savetxt("field.csv", [(x, y, x * y % 5) for x, y in np.ndindex(9, 9)], delimiter=",")
    with pytest.raises(ss.InputError, match=cause):
        run(*overrides.split())
    assert not (tmp_path / "run").exists()
