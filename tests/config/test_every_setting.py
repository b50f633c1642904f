"""Every key in the reference changes the results, and one that cannot is not passed over."""

import warnings

import numpy as np
import pytest

import simstudy as ss
from tests.authoring.reference import documented_keys
from tests.studies import run, write

BASE = """\
replicates: 2
source: {nodes: [10, 10]}
dependence: {range: 20}
targets: 20
scores: [rmspe, coverage, interval_width]
"""
REML, FILE = "fit.by=reml", "source=file source.path=field.csv"
SITES = "sampling=sites sampling.path=sites.csv"
POSITIVE, SPOILT = "distribution=lognormal", "contamination.rate=0.2"
COUNTS = "distribution=poisson"
SCATTERED = "source=scattered source.sites=99 sampling=random sampling.size=60"
LOG, POLISH = f"{POSITIVE} method.prepare=log", "method.prepare=median_polish"
MCMC = f"{COUNTS} method=mcmc method.draws=10 method.chains=1"
JOINT, VARYING = "method=preferential method.cells=16", "source=nonstationary source.nodes=[12,12]"
BAYES, WET = "method=bayes", "covariates.wet={range:20} trend.wet=1"
INFORMED = f"{BAYES} method.uncertainty.coefficients=0 method.uncertainty.coefficient_variances=1"
NEAREST = "method=learner method.learner=KNeighborsRegressor"

# For each key: overrides that give it a part to play, and then the one that changes it.
ACTS = {
    "seed": "seed=2",
    "sites": f"{SCATTERED} source.sites=90",
    "source.width": f"{SCATTERED} source.width=30",
    "height": f"{SCATTERED} source.height=30",
    "covariates": "covariates.wet={} trend.wet=1 covariates.wet.range=20",
    "truth": "truth=signal",
    "estimands": "estimands=[covariance]",
    "within": "sampling={name:grid,step:1,within:[0,0,16,36]} sampling.within=[0,0,36,16]",
    "displacement": "contamination.displacement=1",
    "replicates": "replicates=3",
    "source": "source=two_variables",
    "nodes": "source.nodes=[9,9]",
    "spacing": "source.spacing=3",
    "origin": f"{SITES} source.origin=[1,1]",
    "simulator": "source.simulator=fft",
    "trim": f"{SITES} source.trim=true",
    "path": f"{FILE} source.path=other.csv",
    "correlation": "source=two_variables method=cokriging source.correlation=0.1",
    "times": "source=space_time sampling=random sampling.size=20 source.times=4",
    "time_range": "source=space_time sampling=random sampling.size=20 source.time_range=1",
    "source.step": "source=two_variables method=cokriging source.step=1",
    "source.dependence": "source=car source.nodes=[10,10] source.dependence=0.1",
    "distribution": POSITIVE,
    "distribution.size": "distribution=negative_binomial distribution.size=9",
    "least": "distribution=shifted_lognormal distribution.least=1",
    "distribution.mean": f"{POSITIVE} distribution.mean=1",
    "partial_sill": "distribution.partial_sill=9",
    "distribution.nugget": "distribution.nugget=1",
    "dependence": "dependence=strong",
    "dependence.model": "dependence.model=spherical",
    "range": "dependence.range=9",
    "dependence.smoothness": "dependence.model=matern dependence.smoothness=2.5",
    "exponent": "dependence.model=power dependence.exponent=0.5",
    "dependence.angle": "dependence.ratio=0.3 dependence.angle=40",
    "dependence.ratio": "dependence.ratio=0.3",
    "nested": "dependence.nested=[{range:5}]",
    "nested.share": "dependence.nested=[{range:5}] dependence.nested=[{range:5,share:0.2}]",
    "trend": "trend={x:1}",
    "x": "trend.x=1",
    "y": "trend.y=1",
    "contamination": "contamination=isolated",
    "rate": SPOILT,
    "patch": f"{SPOILT} contamination.patch=4",
    "contamination.size": f"{SPOILT} contamination.size=2",
    "sign": f"{SPOILT} contamination.sign=both",
    "sampling": "sampling=k_fold",
    "step": "sampling.step=3",
    "highest": "targets=5 sampling=preferential sampling.highest=2",
    "size": "sampling={name:stratified,size:30} sampling.size=40",
    "clusters": "sampling={name:clustered,size:40} sampling.clusters=3",
    "spread": "sampling={name:clustered,size:40} sampling.spread=2",
    "preference": "sampling=cox sampling.size=30 sampling.preference=1",
    "replace": "sampling=cox sampling.size=30 sampling.replace=true",
    "jitter": "sampling=jittered sampling.size=30 sampling.jitter=5",
    "parents": "sampling=families sampling.size=30 sampling.parents=3",
    "families.radius": "sampling=families sampling.size=30 sampling.radius=30",
    "blocks.size": "sampling=blocks sampling.size=10",
    "buffered.radius": "source.nodes=[6,6] sampling=buffered sampling.radius=4",
    "keep": "source.nodes=[6,6] sampling=buffered sampling.keep=0.8",
    "largest_share": "source=file source.path=heaps.csv sampling=knndm sampling.largest_share=0.12",
    "more": f"{SITES} sampling.more=5",
    "share": "sampling=holdout sampling.share=0.3",
    "folds": "sampling=k_fold sampling.folds=2",
    "refit": "source.nodes=[6,6] sampling=leave_one_out sampling.refit=true",
    "targets": "targets=all",
    "scores": "scores=[mae]",
    "interval": "interval=0.5",
    "exceed": "scores=[brier] exceed=0 exceed=3",
    "prepare": POLISH,
    "power": f"{POSITIVE} method.prepare=box_cox method.prepare={{name:box_cox,power:0.2}}",
    "shift": f"{LOG} method.prepare={{name:log,shift:1}}",
    "back": f"{LOG} method.prepare={{name:log,back:plain}}",
    "threshold": "method.prepare=clean_outliers method.prepare={name:clean_outliers,threshold:4}",
    "cell": f"{POLISH} method.prepare={{name:median_polish,cell:15}}",
    "estimator": "method.estimator=dowd",
    "width": "lags.width=6",
    "cutoff": "lags.cutoff=40",
    "classes": "lags.classes=4",
    "centred": "lags.width=6 lags.centred=false",
    "tolerance": "lags.tolerance=5",
    "min_pairs": "lags.cutoff=40 lags.min_pairs=17",
    "direction": "lags.cutoff=40 lags.direction=0",
    "angle_tolerance": "lags.cutoff=40 lags.direction=0 lags.angle_tolerance=60",
    "by": REML,
    "model": "fit.model=spherical",
    "weights": "fit.weights=none",
    "smoothness": "method=cokriging source=two_variables fit.model=matern fit.smoothness=0.5",
    "angle": "fit.ratio=0.5 fit.angle=30",
    "ratio": f"{REML} fit.ratio=0.5",
    "anisotropy": f"{REML} fit.anisotropy=true",
    "fixed": "fit.fixed={range:15}",
    "fit.neighbors": f"{REML} fit.neighbors=3",
    "most_sites": f"{REML} fit.most_sites=15",
    "mean": f"{REML} kriging.mean=3",
    "kriging.trend": "kriging.trend=linear",
    "neighbors": "kriging.neighbors=4",
    "radius": "kriging.radius=12",
    "block": "kriging.block=8",
    "measurement_error": (
        "source=file source.path=twice.csv sampling=holdout fit.fixed={nugget:1} "
        "kriging.measurement_error=true"
    ),
    "uncertainty": "method.uncertainty=bayes",
    "draws": "method.uncertainty=simulation method.uncertainty={name:simulation,draws:9}",
    "name": "method=true_model",
    "family": f"{COUNTS} method=glmm method.family=negative_binomial",
    "nugget": f"{COUNTS} distribution.nugget=1 method=glmm method.nugget=false",
    "members": "method=average method.members=[mean,ml] method.members=[mean,dowd]",
    "keep_extremes": (
        "contamination={rate:0.03,size:99} sampling.step=1 sampling.within=[0,0,24,24] "
        "method=average method.members=[mean] method.keep_extremes=true"
    ),
    "chains": f"{MCMC} method.chains=2",
    "prior.field_scale": f"{MCMC} method.prior.field_scale=0.1",
    "region": f"{JOINT} method.region=[0,0,40,44]",
    "cells": f"{JOINT} method.cells=25",
    "means": f"{COUNTS} source=species source.nodes=[10,10] method=joint_glmm source.means=[4]",
    "range_ratio": f"{VARYING} source.range_ratio=2",
    "sill_ratio": f"{VARYING} source.sill_ratio=9",
    "source.by": f"{VARYING} covariates.wet={{range:50}} source.by=wet",
    "varying": f"{VARYING} source.sill_ratio=999 method=nonstationary method.varying=[range]",
    "time_model": "source=space_time sampling=random method=space_time method.time_model=gaussian",
    "method": "method=mean",
    "standardised": "distribution.standardised=true",
    "uniform": f"{WET} covariates.wet.uniform=true",
    "copies": "covariates.w={copies:1} method=learner method.learner=Ridge covariates.w.copies=2",
    "grid": "targets={grid:[2,2],within:[1,1,30,30]} targets.grid=[3,3]",
    "points": "targets={points:[[1,1]]} targets.points=[[9,9]]",
    "over": "estimands={name:population_mean} estimands.over=targets",
    "learner": f"{NEAREST} method.learner=Ridge",
    "settings": f"{NEAREST} method.settings.n_neighbors=2",
    "features": f"{NEAREST} method.features=x",
    "standardise": f"{WET} {NEAREST} method.standardise=true",
    "krige_residuals": f"{NEAREST} method.krige_residuals=true",
    "relative_nugget": f"{BAYES} method.uncertainty.relative_nugget=0.9",
    "sill_freedom": f"{BAYES} method.uncertainty.sill_freedom=9",
    "sill": f"{BAYES} method.uncertainty.sill_freedom=9 method.uncertainty.sill=99",
    "coefficients": f"{INFORMED} method.uncertainty.coefficients=9",
    "coefficient_variances": f"{INFORMED} method.uncertainty.coefficient_variances=0.01",
    "coefficient_mean": f"{MCMC} method.prior.coefficient_mean=9",
    "coefficient_sd": f"{MCMC} method.prior.coefficient_sd=0.1",
    "nugget_scale": f"{MCMC} method.nugget=true method.prior.nugget_scale=0.1",
}
SECTIONS = {"lags", "fit", "kriging", "prior"}
NOT_SCORES = {"workers", "engine", "out", "report", "recompute", "plugins"}
FOR_MAPS = {"new_observation"}
TESTED_ELSEWHERE = {"boundary", "edges", "design", "exclude", "precision", "defaults"}
FOR_THE_REPORT = {"title", "description", "paper", "imitates", "baseline", "labels", "headline"}


@pytest.fixture(autouse=True)
def _files(_in_an_empty_folder):
    write("study.yaml", BASE)
    rng, nodes = np.random.default_rng(0), np.array(list(np.ndindex(10, 10)))
    for name in ("field.csv", "other.csv"):
        np.savetxt(name, np.column_stack([nodes, rng.normal(size=100)]), delimiter=",")
    twice = np.column_stack([np.tile(nodes, (2, 1)), rng.normal(size=200)])
    np.savetxt("twice.csv", twice, delimiter=",")
    np.savetxt("sites.csv", rng.uniform(0, 30, (40, 2)), delimiter=",")
    heaps = np.repeat([[0, 0], [30, 0], [0, 30]], [24, 16, 10], axis=0) + rng.normal(size=(50, 2))
    np.savetxt("heaps.csv", np.column_stack([heaps, rng.normal(size=50)]), delimiter=",")


def test_the_table_above_has_every_documented_key():
    keys = documented_keys("A study", "Precision")
    tried = {key.rpartition(".")[2] for key in ACTS} | TESTED_ELSEWHERE
    assert keys - tried - SECTIONS == NOT_SCORES | FOR_THE_REPORT | FOR_MAPS


@pytest.mark.parametrize("key", ACTS)
def test_the_key_changes_the_results(key):
    *context, change = ACTS[key].split()
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        before, after = run(*context, out="a"), run(*context, change, out="b")
    assert not [w for w in seen if str(w.message).startswith(change.partition("=")[0] + " has no")]
    numbers = [
        np.concatenate([v.values.ravel() for v in own.values() if v.dtype == float])
        for own in (before, after)
    ]
    assert not np.array_equal(*numbers, equal_nan=True)


@pytest.mark.parametrize(
    "words",
    [
        f"{FILE} distribution.nugget=1",
        f"{FILE} trend.x=1",
        "source.trim=true",
        "dependence.smoothness=3",
        "dependence.angle=30",
        "contamination.size=3",
        "sampling=holdout targets=5",
        "scores=[mae] interval=0.5",
        "exceed=3",
        f"{REML} lags.width=4",
        f"{REML} fit.weights=none",
        "fit.smoothness=3",
        "lags.angle_tolerance=10",
        "method=true_model kriging.neighbors=5",
        "method=median_polish fit.model=gaussian",
        "source=two_variables method=cokriging fit.by=reml",
        "kriging.new_observation=true",
        "precision={error:99,min:2} replicates=5",
    ],
)
def test_a_key_that_acts_nowhere_gives_a_warning(words):
    key = words.split()[-1].partition("=")[0]
    with pytest.warns(ss.DoubtfulResultWarning, match=f"{key} has no effect"):
        run(*words.split())


def test_a_key_that_acts_somewhere_or_is_set_aside_by_the_command_gives_none():
    assert run("method=traditional,reml", "lags.width=6").rmspe.count() == 4
    assert run("sampling=holdout", out="other").rmspe.count() == 2


@pytest.mark.parametrize(
    ("method", "key"),
    [
        ("{fit: {by: reml}, estimator: dowd}", "estimator"),
        ("{fit: {by: reml, weights: none}}", "fit.weights"),
        ("{fit: {by: reml}, prepare: [log, decluster]}", r"prepare\[1\]"),
        ("{name: cokriging, fit: {by: reml}}", "fit.by"),
        ("{name: cokriging, fit: {fixed: {nugget: 0}}}", "fit.fixed.nugget"),
        ("{name: glmm, fit: {by: ml, anisotropy: true}}", "fit.anisotropy"),
        ("{name: space_time, fit: {most_sites: 9}}", "fit.most_sites"),
        ("{uncertainty: {name: bayes, sill: 4, sill_freedom: 0}}", "uncertainty.sill"),
    ],
)
def test_a_method_that_contradicts_itself_is_refused(method, key):
    with pytest.raises(ss.InputError, match=f"{key} has no effect"):
        run(study=write("study.yaml", f"design: {{method: {{mine: {method}}}}}"))
