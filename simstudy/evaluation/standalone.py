"""The methods and the cross-validation of studies, as Python users call them."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from simstudy.errors import InputError, unknown
from simstudy.evaluation.cross_validation import Folds
from simstudy.geostat.arrays import as_dataset, check_count, check_level
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.system import average_repeats
from simstudy.geostat.kriging.transforms import BackTransform, Transform, as_transform, transformed
from simstudy.geostat.models import Model, check_model
from simstudy.geostat.splits import Plan, hold_out, k_fold, with_class_mates, within_classes
from simstudy.geostat.status import warn_of
from simstudy.geostat.survey import Survey, check_one_group, check_survey, locate_targets
from simstudy.geostat.trend import TrendTerms, term_names
from simstudy.methods.groups import InGroups
from simstudy.methods.kriging import Kriger
from simstudy.methods.protocol import Fitted, Method, Question, Targets, Traits
from simstudy.methods.stages.estimates import Estimate
from simstudy.methods.stages.modelling import Given
from simstudy.methods.stages.steps import BoxCox, Log, Preparation, Root, Step
from simstudy.simulation.streams import Streams


class StandaloneMethod:
    """What `simstudy.method` returns. `traits` says what it needs and gives."""

    def __init__(self, method: Method) -> None:
        self._method, self.traits = InGroups(method), method.traits
        self._question = self.traits.asks or Question()
        if reason := self.traits.why_not(self._question):
            raise InputError(f"the method cannot answer what its settings ask: {reason}")

    def fit(self, survey: Survey, *, seed: int = 0) -> "StandaloneFit":
        """Fit the method. `seed` serves one that draws random numbers."""
        check_survey(survey)
        check_count(seed, "seed", at_least=0)
        fitted = self._method.fit(survey, Streams(seed, 0))
        warn_of(fitted.status)
        return StandaloneFit(survey, fitted, self._question, self.traits)


class StandaloneFit:
    """A fitted method, with its `status` and `parameters`."""

    def __init__(self, survey: Survey, fitted: Fitted, question: Question, traits: Traits) -> None:
        self._estimands = sorted(traits.estimands.intersection(["coefficients", "covariance"]))
        self._survey, self._fitted, self._question = survey, fitted, question
        self.status, self.parameters = fitted.status, dict(fitted.parameters)

    def __repr__(self) -> str:
        values = "".join(f", {name}={value:.4g}" for name, value in self.parameters.items())
        return f"<Fitted method: {self.status}{values}>"

    def predict(
        self,
        targets: ArrayLike | Survey,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        level: float = 0.9,
    ) -> xr.Dataset:
        """`prediction`, `variance`, `lower` and `upper` by `target`; NaN where it gives none."""
        check_level(level)
        sites = locate_targets(self._survey.sites, targets, covariates)
        groups = targets.groups if isinstance(targets, Survey) else None
        predicted = self._fitted.predict(Targets(sites, self._question, True, groups))
        absent = np.full(len(sites), np.nan)
        lower, upper = predicted.interval(level) or (absent, absent)
        variance = absent if predicted.variance is None else predicted.variance
        columns = {"prediction": predicted.value, "variance": variance}
        columns |= {"lower": lower, "upper": upper}
        return as_dataset("target", columns, sites.coordinates).assign_attrs(level=level)

    def estimate(self, estimand: str, *, level: float = 0.9) -> xr.Dataset:
        """`estimate`, `standard_error`, `lower` and `upper` of "coefficients" or "covariance"."""
        check_level(level)
        if self._fitted.estimators is None and self._survey.groups is not None:
            raise InputError("the survey has groups, such as dates: estimate from one at a time")
        if estimand not in self._estimands:
            raise unknown("estimand of this method:", estimand, self._estimands)
        plain = self.parameters if estimand == "covariance" else {}
        found = {name: Estimate(value) for name, value in plain.items()}
        found |= {**getattr(self._fitted.estimators, estimand)(), **self._fitted.estimates()}
        rows = [(own.value, own.standard_error, *own.interval(level)) for own in found.values()]
        names = ("estimate", "standard_error", "lower", "upper")
        columns = zip(names, np.reshape(rows, (-1, 4)).T, strict=True)
        variables = {name: ("estimand", column) for name, column in columns}
        return xr.Dataset(variables, {"estimand": list(found)}, {"level": level})


def cross_validate(
    survey: Survey,
    model: Model,
    *,
    folds: int | None = None,
    holdout: float | None = None,
    seed: int = 0,
    mean: float | None = None,
    trend: TrendTerms = None,
    neighbors: int | None = None,
    radius: float | None = None,
    measurement_error: bool = False,
    transform: Transform | Literal["log"] | None = None,
    back_transform: BackTransform = "unbiased",
) -> xr.Dataset:
    """Predict observations from the others: `observed`, `prediction` and `variance` by `site`.

    The default leaves out one site at a time, at the cost of one factorisation. `folds` leaves out
    random folds in turn, and `holdout` one random share of the sites; `seed` fixes the draw. The
    model is not refitted. The variance is that of the error against the observation, so it
    includes measurement error. A site whose class no remaining site has is left out, with a
    warning. The other options are those of `krige`.
    """
    options = Kriging(mean, term_names(trend), neighbors, radius, None, measurement_error)
    scaled = transformed(survey, scale := as_transform(transform, back_transform))
    check_model(model)
    check_one_group(survey, "cross-validate")
    check_count(seed, "seed", at_least=0)
    if len(averaged := average_repeats(scaled, model, options)) < len(survey):
        survey = averaged.with_values(scale.backward(averaged.values)) if scale else averaged
    if len(survey) < 2:
        raise InputError("cross-validation needs at least two sites")
    if folds is not None and holdout is not None:
        raise InputError("give folds or holdout, not both")
    rng, terms, used = np.random.default_rng(seed), term_names(trend), np.arange(len(survey))
    if folds is not None:
        plan = Plan(within_classes(k_fold(len(survey), folds, rng), survey, terms))
    elif holdout is not None:
        plan = Plan(within_classes([hold_out(len(survey), holdout, rng)], survey, terms))
    else:
        used = with_class_mates(survey, terms)
        survey, plan = survey.take(used), Plan.leaving_one_out(len(used), refit=False)
    steps = () if scale is None else (_as_step(scale, back_transform),)
    folded = Folds(survey, plan, Streams(seed, 0))
    predicted = folded.predict(Kriger(Preparation(steps), Given(model), options)).prediction
    assert predicted.variance is not None
    order, rows = np.argsort(folded.rows), np.sort(folded.rows)
    columns = {"observed": survey.values[rows], "prediction": predicted.value[order]}
    columns["variance"] = predicted.variance[order]
    return as_dataset("site", columns, survey.coordinates[rows]).assign_coords(site=used[rows])


def _as_step(transform: Transform, back: BackTransform) -> Step:
    if not transform.power:
        return Log(transform.shift, back)
    return (BoxCox if transform.box_cox else Root)(transform.shift, back, transform.power)
