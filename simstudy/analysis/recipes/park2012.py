"""The outlier analysis of Park et al. (2012), with a fair score beside the paper's."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from simstudy.analysis.request import AnalysisRequest
from simstudy.analysis.study_area import LARGE, Mapped, StudyArea
from simstudy.config.schema import build_part
from simstudy.config.syntax.tree import Tree
from simstudy.errors import InputError, warn
from simstudy.evaluation.cross_validation import Folds
from simstudy.geostat.arrays import Floats, Integers, Positive
from simstudy.geostat.kriging.transforms import Transform
from simstudy.geostat.preparation.outliers import Cleaned, clean
from simstudy.geostat.splits import Plan
from simstudy.geostat.survey import Survey
from simstudy.methods.kriging import Kriger
from simstudy.methods.protocol import Method
from simstudy.methods.stages.modelling import Given, Modelled
from simstudy.methods.stages.steps import Log, Preparation
from simstudy.simulation.streams import Streams


class Variant(NamedTuple):
    transform: str
    cleaned: bool
    model: str

    def __str__(self) -> str:
        return (
            f"{self.transform}, outliers {'cleaned' if self.cleaned else 'included'}, {self.model}"
        )


class Agreement(NamedTuple):
    """Of left-out predictions with a set of values. The correlation is taken within dates."""

    rmse: float
    correlation: float
    freedom: int

    def fisher_test(self, other: "Agreement") -> tuple[float, float]:
        """Z and its two-sided p, with the correlations taken as independent, as the paper does."""
        if not max(abs(self.correlation), abs(other.correlation)) < 1:
            return math.nan, math.nan
        z = (math.atanh(self.correlation) - math.atanh(other.correlation)) / math.sqrt(
            2 / self.freedom
        )
        return z, 2 * NormalDist().cdf(-abs(z))


@dataclass(frozen=True)
class Tried:
    """A variant's pooled model, and its leave-one-out predictions on the scale of the counts."""

    modelled: Modelled
    fair: Floats
    """Each made without the left-out value, which takes no part in the cleaning either."""
    own: Floats
    """Made from the data as cleaned once, which the paper scores against `cleaned_values`."""
    cleaned_values: Floats


@dataclass(frozen=True)
class Cleaning:
    area: StudyArea
    transforms: dict[str, Transform]
    cleanings: dict[str, Cleaned]
    tried: dict[Variant, Tried]
    best: Variant
    mapped: Mapped


def agreement(
    survey: Survey, observed: Floats, predicted: Floats, rows: Integers | None = None
) -> Agreement:
    """Over all dates, or over the `rows` of one."""
    dates = [own for _, own in survey.group_rows()] if rows is None else [rows]
    one, two = (
        np.concatenate([v[own] - v[own].mean() for own in dates]) for v in (observed, predicted)
    )
    errors, spread = (
        (observed - predicted)[np.concatenate(dates)],
        math.sqrt((one @ one) * (two @ two)),
    )
    correlation = float(one @ two) / spread if spread else math.nan
    return Agreement(math.sqrt(np.mean(errors**2)), correlation, len(one) - len(dates) - 2)


@dataclass(frozen=True)
class CleanAndCompare:
    transforms: dict[str, Any] = field(default_factory=dict)
    models: tuple[str, ...] = ()
    threshold: Positive | None = None

    def __call__(self, request: AnalysisRequest) -> Cleaning:
        if request.methods:
            raise InputError(
                "this recipe makes its own methods: set models= or transforms= instead"
            )
        area = StudyArea.open(request)
        if area.is_large:
            raise InputError(
                f"the fair score cleans once a site, which allows {LARGE:,} sites a date"
            )
        # The paper's classes, 3 ± 2 and 5 ± 3, are its spacings give or take about two thirds.
        width = request.sections["lags"].get("width") or area.description.spacing
        area.defaults["lags"] = {"width": width, "tolerance": 2 * width / 3}
        steps = {
            name: build_part("step", step, f"transforms.{name}")
            for name, step in self.transforms.items()
        }
        if not (steps and self.models and all(step.transform for step in steps.values())):
            raise InputError("name at least one model, and transforms among log, power and box_cox")
        survey, transforms = area.survey, {name: step.transform for name, step in steps.items()}
        cleanings = {
            name: clean(survey.with_values(transform.forward(survey.values)), self.threshold)
            for name, transform in transforms.items()
        }
        variants = [
            Variant(name, cleaned, model)
            for name in transforms
            for cleaned in (True, False)
            for model in self.models
        ]
        methods = area.methods({variant: self._settings(variant) for variant in variants})
        tried, problem = {}, ""
        for variant, method in methods.items():
            try:
                tried[variant] = _try(method, steps[variant.transform], survey)
            except InputError as error:
                problem = str(error)
                warn(f"{variant} failed: {error}")
        if not tried:
            raise InputError(f"no variant could be fitted: {problem}")
        best = min(
            tried, key=lambda v: (agreement(survey, survey.values, tried[v].fair).rmse, v.cleaned)
        )
        return Cleaning(
            area, transforms, cleanings, tried, best, area.map(str(best), methods[best])
        )

    def _settings(self, variant: Variant) -> Tree:
        cleaner = [{"name": "clean_outliers", "threshold": self.threshold}] * variant.cleaned
        steps = [self.transforms[variant.transform], *cleaner]
        return {"prepare": steps, "fit": {"model": variant.model}}


def _try(method: Method, step: Log, survey: Survey) -> Tried:
    """One model is pooled over the dates, and each date is then cross-validated under it."""
    streams, (fair, own) = Streams(0, 0), np.empty((2, len(survey)))
    pooled = method.fit(survey, streams)
    modelled, options = pooled.details["modelled"], pooled.details["options"]
    cleaned = step.transform.backward(pooled.details["prepared"].values)
    as_cleaned = Kriger(Preparation((step,)), Given(modelled.model), options)
    assert pooled.with_sample
    for _, rows in survey.group_rows():
        date, plan = survey.ungrouped(rows), Plan.leaving_one_out(len(rows), refit=False)
        folds = Folds(date, plan, streams, variance=False)
        fair[rows] = folds.predict(method, pooled.with_sample(date)).prediction.value
        folds = Folds(date.with_values(cleaned[rows]), plan, streams, variance=False)
        own[rows] = folds.predict(as_cleaned).prediction.value
    return Tried(modelled, fair, own, cleaned)
