"""Every documented key of `analyze` changes the result, or is refused or warned of by name."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy as ss
from simstudy.analysis.recipes import run_recipe
from simstudy.analysis.request import compose_request
from tests.authoring.reference import documented_keys
from tests.shared import scattered

RECIPES = {
    "default": "method=traditional folds=2 repeats=1",
    "curriero2002": "repeats=1",
    "park2012": "models=[exponential] lags.min_pairs=1",
    "reml": "method=reml folds=2",
    "glmm": "method=glmm method.nugget=false folds=2",
    "mcmc": "folds=2 method.draws=40 method.chains=2",
    "species": "secondary=second folds=2",
    "preferential": "folds=2 method.cells=36",
    "nonstationary": "folds=2",
    "car": "folds=2",
    "cokriging": "secondary=other folds=2 repeats=1",
    "space_time": "by=day folds=2",
}
SETTINGS = {
    "folds": "3",
    "repeats": "2",
    "validation": "blocks",
    "exclude_beyond": "1.5",
    "holdout": "0.3",
    "threshold": "0.01",
    "transforms": "{log:{shift:9},fourth_root:{shift:9}}",
    "models": "[spherical]",
    "covariates": "depth",
    "family": "negative_binomial",
    "exposure": "effort",
    "edges": "edges.csv",
    "secondary": "depth",
    "times": "[1.5]",
    "by": "half",
    "method": "mean",
    "grid": "7",
    "targets": "targets.csv",
    "exceed": "20",
    "draws": "2",
    "seed": "2",
    "interval": "0.5",
    "counts": "false",
    "keep_extremes": "true",
}
TESTED_ELSEWHERE = {
    "recipe",
    "out",
    "plugins",
    "lags",
    "fit",
    "kriging",
    "limits",
    "boundary",
    "rasters",
}


@pytest.fixture(autouse=True)
def _files(_in_an_empty_folder):
    rng = np.random.default_rng(0)
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(6), np.arange(6)))
    level = 3 + 0.6 * np.sin(x / 1.2) * np.cos(y / 1.5) + rng.normal(0, 0.2, (3, 36))
    days = [
        pd.DataFrame(
            {
                "x": x, "y": y, "day": day, "half": x // 3, "n": rng.poisson(np.exp(own)),
                "other": own + rng.normal(0, 0.1, 36), "depth": rng.normal(size=36),
                "effort": rng.uniform(1, 2, 36), "second": rng.poisson(np.exp(own - 1)),
            }
        )
        for day, own in enumerate(level, 1)
    ]  # fmt: skip
    days[0].to_csv("one.csv", index=False)
    pd.concat(days).to_csv("three.csv", index=False)
    days[0].head(3).to_csv("targets.csv", index=False)
    Path("edges.csv").write_text("i,j\n" + "".join(f"{n},{n + 1}\n" for n in range(1, 36)))


def outcome(recipe, *words, path=None):
    """The analysis, or None if it is refused; and what was said."""
    path = path or ("three.csv" if recipe == "space_time" else "one.csv")
    words = ["value=n", f"recipe={recipe}", *RECIPES[recipe].split(), *words]
    with warnings.catch_warnings(record=True, action="always") as doubts:
        try:
            done = run_recipe(compose_request(path, words))
        except ss.InputError as error:
            return None, str(error).partition("Choices")[0]
    return done, " ".join(str(doubt.message) for doubt in doubts)


def numbers(done):
    """The scores of the methods, and the map."""
    if hasattr(done, "tried"):
        scores = [own.fair.sum() for own in done.tried.values()]
    else:
        scores = [own.rmspe for own in done.comparison.validations.values()]
    return np.concatenate(
        [scores, *(own.values.ravel() for own in done.mapped.predictions.values())]
    )


def test_the_keys_here_are_the_documented_ones():
    assert documented_keys("Recipes", None, column="recipe") == RECIPES.keys()
    keys = documented_keys("An analysis", "Reading a file") | documented_keys("Recipes", None)
    assert keys - SETTINGS.keys() - {"keep_repeats"} == TESTED_ELSEWHERE


@pytest.mark.parametrize("recipe", RECIPES)
def test_each_key_acts_or_is_spoken_of(recipe):
    common = ["grid=4", "draws=3"] if recipe == "park2012" else ["grid=4"]
    (plain, said), silent = outcome(recipe, *common), []
    assert plain is not None, said
    for key, value in SETTINGS.items():
        done, said = outcome(recipe, *common, f"{key}={value}")
        if (
            done is not None
            and f"{key}=" not in said
            and np.array_equal(numbers(done), numbers(plain))
        ):
            silent.append(key)
    # The CAR has a value at each node, so its intervals have no width at any level.
    assert silent == ["interval"] * (recipe == "car")


@pytest.mark.parametrize(
    ("recipe", "words", "said"),
    [
        ("default", "grid=9 targets=targets.csv", "grid= has no effect"),
        ("default", "folds=99", "folds=99 is more than the 36"),
        ("default", "folds=36 repeats=2", "repeats= has no effect"),
        ("default", "covariates=depth kriging.trend=linear", "covariates= has no effect"),
        ("default", "method=mean,glmm draws=2", "draws= needs a kriging method"),
        ("car", "edges=edges.csv targets=targets.csv", "targets= has no effect"),
        ("car", "exposure=effort", "needs a family of counts"),
        ("glmm", "family=poisson method.family=binomial", "takes the place"),
        ("default", "repeats=1000000000", "lower repeats="),
        ("curriero2002", "repeats=1000000000", "lower repeats="),
        ("default", "grid=4000 draws=10000", "lower grid= or draws="),
    ],
)
def test_settings_that_clash_or_ask_too_much(recipe, words, said):
    assert said in outcome(recipe, *words.split())[1]


def test_repeats_at_a_site_are_averaged_unless_they_are_kept():
    pd.read_csv("three.csv").drop(columns="day").to_csv("repeats.csv", index=False)
    averaged, kept = (
        outcome("reml", "grid=4", f"keep_repeats={keep}", path="repeats.csv")[0]
        for keep in ("false", "true")
    )
    assert (len(averaged.area.survey), len(kept.area.survey)) == (36, 108)


def test_the_family_in_a_users_method_file_wins_though_a_shipped_method_has_it_too():
    Path("mine/method").mkdir(parents=True)
    Path("mine/method/counting.yaml").write_text("{name: car, family: poisson}")
    words = ["recipe=car", "method=counting", "folds=2"]
    chosen = run_recipe(compose_request("example", words, ["mine"]))
    assert chosen.settings["counting"]["family"] == "poisson"


def test_a_methods_own_family_wins_over_the_recipes():
    own, _ = outcome("glmm", "grid=4", "method.family=negative_binomial")
    assert own.mapped.fits[None].details["family"] == "negative_binomial"


def test_the_map_goes_to_a_method_that_can_make_the_draws():
    done, said = outcome(
        "default", "grid=4", "method=glmm,traditional", "draws=2", "fit.model=gaussian"
    )
    assert (done.mapped.method, done.mapped.predictions.sizes["draw"]) == ("traditional", 2)
    assert ("draws=" in said) == (next(iter(done.comparison.validations)) == "glmm")


@pytest.mark.parametrize("size", [501, 2001])
def test_the_splits_that_were_asked_for_are_made_on_a_large_survey(size):
    survey = scattered(0, size)
    table = np.c_[survey.coordinates, survey.values]
    np.savetxt("large.csv", table, delimiter=",", header="x,y,n", comments="")
    done, _ = outcome("default", "method=mean", "grid=4", "folds=3", "repeats=2", path="large.csv")
    assert len(done.comparison.validations["mean"].rmspe_by_split) == 6
