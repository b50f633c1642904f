"""A program written against release 1. It calls every public name, on simulated data."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import simstudy as ss

TARGETS = [[20.0, 30.0], [55.0, 60.0], [80.0, 15.0]]

STUDY = """\
plugins: [parts.py]
seed: 3
replicates: 3
source: {nodes: [12, 12]}
targets: 25
lags: {classes: 6}
scores: [rmspe, bias, mae, coverage, crps, worst]
design:
  sampling: [grid, every_other]
  method:
    traditional:
    own_model: {estimator: halved_squares, fit: {model: cauchy}}
    nearest: {name: nearest, shift: 0.5}
    shrunk: {name: shrunk, weight: 0.5}
    noisy: {name: noisy}
"""

PARTS = """\
import numpy as np
import simstudy as ss

@ss.register("estimator", "halved_squares")
def halved_squares(pairs):
    return [np.mean((head - tail) ** 2) / 2 for head, tail in pairs]

@ss.register("model", "cauchy")
def cauchy(u):
    return 1 / (1 + 19 * u**2)

@ss.register("sampling", "every_other")
def every_other(field, rng, step: int = 2):
    return np.arange(rng.integers(step), len(field), step)

@ss.register("method", "nearest")
def nearest(sample, targets, shift: float = 0.0):
    gaps = targets.coordinates[:, None] - sample.coordinates + [0.01, 0.003]
    return sample.values[(gaps**2).sum(axis=2).argmin(axis=1)] + shift

@ss.register("method", "noisy")
def noisy(sample, targets, rng):
    size = len(targets.coordinates)
    return {"prediction": rng.normal(size=size), "variance": np.full(size, 30.0)}

@ss.register("method", "shrunk")
class Shrunk:
    def __init__(self, weight: float = 1.0):
        self.weight = weight

    def fit(self, sample):
        self.sample, self.parameters = sample, {"range": 48 * self.weight}

    def predict(self, targets):
        return ss.krige(self.sample, ss.Exponential(5, 25, 48 * self.weight), targets)

@ss.register("score", "worst")
def worst(truth, prediction):
    return np.abs(prediction - truth).max()
"""


def surveys():
    rng = np.random.default_rng(2)
    places = rng.uniform(0, 100, (70, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=-1)
    first, second = rng.standard_normal((2, 70)) @ np.linalg.cholesky(np.exp(-distance / 12)).T
    height = rng.normal(size=70)
    values = 5 + first + 0.5 * height + rng.normal(0, 0.5, 70)
    return (
        ss.Survey(places, values, covariates={"height": height}),
        ss.Survey(places, 0.7 * first + 0.7 * second + rng.normal(0, 0.3, 70)),
        ss.Survey(places, rng.poisson(np.exp(2 + 0.7 * first))),
    )


def data_and_models():
    survey, _, _ = surveys()
    table = np.column_stack([survey.coordinates, survey.values, 1990 + np.arange(70) % 2])
    np.savetxt("survey.csv", table, "%.10g", ",", header="east,north,v,year", comments="")
    read = ss.read_survey("survey.csv", "east", "north", "v", where={"year": 1990})
    yield "read_survey", [read.values, read.coordinates, read.dropped]
    yield "read_survey by", ss.read_survey("survey.csv", value="v", by="year").groups
    part = survey.take(np.arange(5)).with_values([1, 2, 3, 4, 5])
    yield "Survey", [part.values, part.coordinates, part.covariates["height"], len(part)]
    models = [
        ss.Exponential(nugget=0.5, partial_sill=2, range=30),
        ss.Spherical(0.5, 2, 30, angle=30, ratio=0.5),
        ss.Gaussian(0.5, 2, 30) + ss.Matern(0, 1, 10, smoothness=2.5),
    ]
    yield "models", [[m.semivariance([0, 5, 40]), m.covariance(5), m.sill] for m in models]
    yield "Power", list(ss.Power(nugget=0.1, scale=2, exponent=1.5).parameters().values())
    transform = ss.Transform(power=0.5, shift=1, box_cox=True)
    yield "Transform", [transform.forward(np.array([3.0])), transform.backward(np.array([1.0]))]
    kinds = zip((ss.InputError, ss.RunError), (ValueError, RuntimeError), strict=True)
    yield "errors", [issubclass(*pair) for pair in [*kinds, (ss.DoubtfulResultWarning, Warning)]]


def kriging():
    survey, _, counts = surveys()
    sample = ss.estimate_variogram(survey, "cressie_hawkins", width=6, cutoff=48, min_pairs=3)
    yield "estimate_variogram", [sample.distance, sample.semivariance, sample.pairs, sample.head_sd]
    fit = ss.fit_variogram(sample, "spherical", weights="pairs", nugget=True)
    yield "fit_variogram", [*fit.model.parameters().values(), fit.objective]
    model = ss.Exponential(0.3, 1.2, 35)
    for name, options in {
        "ordinary": {},
        "simple": {"mean": 5},
        "universal": {"trend": ["linear", "height"], "covariates": {"height": [0, 1, -1]}},
        "local": {"neighbors": 12, "radius": 60},
        "block": {"block": 4},
        "signal": {"measurement_error": True},
        "lognormal": {"transform": "log", "back_transform": "plain"},
    }.items():
        kriged = ss.krige(survey, model, TARGETS, **options)
        yield f"krige {name}", [kriged.prediction, kriged.variance]
    for name, options in {"each": {}, "folds": {"folds": 5}, "holdout": {"holdout": 0.2}}.items():
        tried = ss.cross_validate(survey, model, seed=4, **options)
        yield f"cross_validate {name}", [tried.site, tried.prediction, tried.variance]
    drawn = ss.simulate(survey, model, TARGETS, draws=4, seed=5, threshold=5)
    yield "simulate", [drawn.simulation, drawn.exceedance]
    polish = ss.median_polish(survey, cell=25)
    yield "median_polish", [polish.overall, polish.x_effects, polish.trend(TARGETS)]
    cleaned = ss.clean_outliers(counts, threshold=12)
    yield "clean_outliers", [cleaned.survey.values, cleaned.outliers, cleaned.threshold]
    yield "decluster", ss.decluster(survey, cell=20).weights


def mixed_models():
    survey, _, counts = surveys()
    fit = ss.fit_likelihood(survey, "exponential", method="reml", trend="height")
    yield "fit_likelihood", [fit.coefficients, fit.standard_errors, fit.log_likelihood, fit.aic]
    yield "fit_likelihood model", [*fit.model.parameters().values(), fit.intervals(0.5).lower]
    for uncertainty in ("known", "plugin", "bootstrap", "bayes"):
        extra = {"bootstrap": {"draws": 4, "seed": 1}, "bayes": {"prior": ss.Prior(range=(5, 90))}}
        predicted = fit.predict(
            TARGETS,
            covariates={"height": [0, 1, -1]},
            uncertainty=uncertainty,
            **extra.get(uncertainty, {}),
        )
        yield f"predict {uncertainty}", [predicted.prediction, predicted.variance, predicted.upper]
    glmm = ss.fit_glmm(counts, "exponential", family="poisson", exposure=2.0)
    predicted = glmm.predict(TARGETS, exposure=2.0)
    yield "fit_glmm", [glmm.coefficients, glmm.log_likelihood, predicted.prediction]
    edges = [(node, node + 1) for node in range(59)]
    chain = ss.simulate_car(60, edges, dependence=0.4, variance=2.0, seed=1)
    car = ss.fit_car(chain, edges)
    yield "simulate_car", chain
    yield "fit_car", [car.dependence, car.variance, car.log_likelihood, car.predict().prediction]


def several_variables():
    survey, second, _ = surveys()
    sample = ss.estimate_cross_variogram([survey, second], width=8, cutoff=48)
    yield "estimate_cross_variogram", [sample.semivariance, sample["first"], sample["second"]]
    fit = ss.fit_coregionalization(sample, "exponential")
    yield "fit_coregionalization", [fit.model.partial_sill, fit.model.range, fit.objective]
    model = ss.Coregionalization([[0.3, 0], [0, 0.1]], [[1, 0.7], [0.7, 1]], 35, "exponential")
    kriged = ss.cokrige([survey.take(np.arange(30)), second], model, TARGETS)
    yield "cokrige", [kriged.prediction, kriged.variance]
    rng, values = np.random.default_rng(3), [second.values[:25]]
    for _ in range(5):
        values.append(0.7 * values[-1] + rng.normal(0, 0.5, 25))
    series = ss.Survey(
        np.tile(survey.coordinates[:25], (6, 1)), np.ravel(values), groups=np.repeat(range(6), 25)
    )
    sample = ss.estimate_space_time_variogram(series, width=15, cutoff=45, time_lags=2)
    yield "estimate_space_time_variogram", [sample.time_lag, sample.semivariance, sample.pairs]
    yield "fit_space_time", ss.fit_space_time(series, "exponential", "exponential").log_likelihood
    separable = ss.Separable(1.0, ss.Exponential(0.2, 1, 40), ss.Exponential(0, 1, 5))
    kriged = ss.krige_space_time(series, separable, TARGETS, times=2.5)
    yield "krige_space_time", [kriged.prediction, kriged.variance, separable.semivariance(9, 1)]


def studies():
    Path("parts.py").write_text(PARTS)
    Path("study.yaml").write_text(STUDY)
    results = ss.run("study.yaml", ["workers=1", "report=false", "out=first"], config_dirs=[])
    yield "run", [results[name] for name in ("rmspe", "bias", "mae", "coverage", "crps", "worst")]
    yield "load_results", ss.load_results("first")["range"]
    measures = ss.performance(
        results.rmspe, truth=4, standard_errors=results.mae, baseline="traditional", level=0.9
    )
    yield "performance", [measures.estimate, measures.mc_error]

    @ss.register("score", "largest_truth")
    def largest_truth(truth):
        return truth.max()

    words = ["replicates=2", "workers=1", "report=false", "scores=[largest_truth]"]
    narrowed = ["distribution=normal", "sampling=grid", "dependence=weak", "method=dowd"]
    yield "register", ss.run("curriero2002", [*words, *narrowed]).largest_truth


def analyses():
    survey, _, _ = surveys()
    table = np.column_stack([survey.coordinates, survey.values])
    np.savetxt("plots.csv", table, "%.10g", ",", header="x,y,v", comments="")
    words = ["value=v", "method=traditional", "folds=2", "repeats=1", "grid=4", "exceed=5"]
    mapped = ss.analyze("plots.csv", [*words, "out=mapped"])
    yield "analyze", [mapped.x, mapped.prediction, mapped.standard_error, mapped.exceedance]


PARTS_OF_THE_PROGRAM = (
    data_and_models,
    kriging,
    mixed_models,
    several_variables,
    studies,
    analyses,
)


def numbers(part):
    """What one part of the program gives, as flat lists by name."""
    with warnings.catch_warnings(action="ignore"):
        return {name: _flat(value) for name, value in part()}


def _flat(value):
    if isinstance(value, list):
        return [number for item in value for number in _flat(item)]
    plain = value.values if isinstance(value, xr.DataArray) else value
    return np.asarray(plain, dtype=float).ravel().tolist()
