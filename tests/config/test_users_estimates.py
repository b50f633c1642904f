"""A user's mean functions, estimands and estimates, and parts that replace shipped ones."""

import pytest

import simstudy as ss
from tests.studies import run, small_study, write

PARTS = """\
import numpy as np
import simstudy as ss

@ss.register("trend", "bowl")
def bowl(sites, depth: float = 1.0):
    return depth * sites.covariates["wet"] ** 2

@ss.register("trend", "undoing")
def undoing(sites, field):
    return 7 - field

@ss.register("estimand", "wettest")
def wettest(world):
    return world.covariates["wet"].max()

@ss.register("estimand", "above")
def above(world, level: float = 0.0):
    return (world.values > level).mean()

@ss.register("estimand", "sill")
def sill(parameters):
    return parameters["nugget"] + parameters["partial_sill"]

@ss.register("method", "line")
def line(sample, targets):
    (slope, intercept), spread = np.polyfit(sample.covariates["wet"], sample.values, 1, cov=True)
    estimates = {"wet": (slope, spread[0, 0] ** 0.5), "intercept": intercept}
    estimates["population_mean"] = {"estimate": 1, "lower": 0, "upper": 5}
    return {"prediction": intercept + slope * targets.covariates["wet"], "estimates": estimates}

@ss.register("method", "only_estimates")
class OnlyEstimates:
    def fit(self, sample):
        self.estimates = {"intercept": (sample.values.mean(), 1.0)}
"""


@pytest.fixture(autouse=True)
def _files(_in_an_empty_folder):
    write("parts.py", PARTS)
    small_study("plugins: [parts.py]\ncovariates: {wet: {}}")


def test_a_mean_function_sees_the_covariates_and_takes_options():
    asked = ["estimands=[population_mean]", "method=mean", "replicates=40"]
    flat, bowl = run(*asked), run(*asked, "trend={name:bowl,depth:-3}", out="bowl")
    assert (bowl.true_value - flat.true_value).mean() == pytest.approx(-3, abs=0.2)


def test_a_mean_function_can_see_the_field():
    results = run("trend=undoing", "estimands=[population_mean]", "method=mean")
    assert results.estimate.values == pytest.approx(7)


def test_a_mean_function_that_lacks_its_covariate_is_refused():
    with pytest.raises(ss.InputError, match=r"trend: KeyError: 'wet'.*none"):
        run("trend=bowl", "~covariates")


@pytest.mark.parametrize("targets", ["30", "none"])
def test_a_method_returns_estimates_and_intervals(targets):
    asked = ["estimands=[coefficients,population_mean]", "trend.wet=2", f"targets={targets}"]
    results = run(*asked, "method=ols,line", "kriging.trend=wet").squeeze()
    ols, line = (results.sel({"method": name}) for name in ("ols", "line"))
    assert line.estimate.values[:, :2] == pytest.approx(ols.estimate.values[:, :2])
    assert line.standard_error.values[:, 1] == pytest.approx(ols.standard_error.values[:, 1])
    half = (line.estimate_upper - line.estimate).sel(estimand="wet")
    assert half.values == pytest.approx(1.6448536 * line.standard_error.values[:, 1])
    assert (line.estimate_upper.sel(estimand="population_mean") == 5).all()


def test_a_class_that_only_estimates_needs_no_predict():
    results = run("estimands=[coefficients]", "targets=none", "method=only_estimates")
    assert (results.standard_error.sel(estimand="intercept") == 1).all()


def test_an_estimand_of_the_world_is_read_off_each_methods_map():
    results = run("estimands={wettest:{},high:{name:above,level:100},low:{name:above,level:-100}}")
    assert results.estimate.values.tolist() == results.true_value.values.tolist()
    assert results.true_value.squeeze().values[0, 1:].tolist() == [0, 1]


def test_conditional_simulations_give_it_an_honest_interval():
    own = run("estimands=[{name:above,draws:39}]", "method=true_model", "replicates=120")
    covered = (own.estimate_lower <= own.true_value) & (own.true_value <= own.estimate_upper)
    assert covered.mean() == pytest.approx(0.9, abs=0.085)
    assert (own.estimate - own.true_value).std() == pytest.approx(
        own.standard_error.mean(), rel=0.25
    )


def test_an_estimand_of_the_parameters():
    own = run("estimands=[sill]").squeeze()
    assert (own.true_value == 30).all()
    assert own.estimate.values == pytest.approx((own.nugget + own.partial_sill).values)


def test_a_users_part_wins_over_a_shipped_one_in_its_own_study_only():
    write(
        "mine.py",
        """\
        import numpy as np
        import simstudy as ss

        ss.register("method", "inverse_distance")(lambda sample, at: np.full(len(at), 1e3))
        ss.register("sampling", "stratified")(lambda world, rng: np.arange(9))
        """,
    )
    asked = ["method=inverse_distance", "scores=[bias]"]
    assert run(*asked, "sampling=stratified", "plugins=[mine.py]").bias.min() > 900
    assert abs(run(*asked, out="shipped").bias).max() < 20
