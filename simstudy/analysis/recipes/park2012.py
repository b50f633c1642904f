"""The outlier analysis of Park et al. (2012), with a fair score beside the paper's."""

import math
from dataclasses import dataclass, field
from itertools import product, starmap
from statistics import NormalDist, fmean
from typing import Any, NamedTuple

import numpy as np

from simstudy.analysis.mapped import Analysis, map_by
from simstudy.analysis.request import AnalysisRequest
from simstudy.analysis.study_area import LARGE, StudyArea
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
from simstudy.performance import measures
from simstudy.simulation.streams import Streams


class Variant(NamedTuple):
    transform: str
    cleaned: bool
    model: str

    def __str__(self) -> str:
        return f"{self.transform}, outliers {self.outliers}, {self.model}"

    @property
    def outliers(self) -> str:
        return "cleaned" if self.cleaned else "included"


class Agreement(NamedTuple):
    """Of left-out predictions with a set of values. The correlation is taken within dates."""

    rmse: float
    correlation: float
    freedom: int

    def fisher_test(self, other: "Agreement") -> tuple[float, float]:
        """Z and its two-sided p, with the correlations taken as independent, as the paper does."""
        if not max(abs(self.correlation), abs(other.correlation)) < 1:
            return math.nan, math.nan
        gap = math.atanh(self.correlation) - math.atanh(other.correlation)
        z = gap / math.sqrt(2 / self.freedom)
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
class Cleaning(Analysis):
    transforms: dict[str, Transform]
    cleanings: dict[str, Cleaned]
    tried: dict[Variant, Tried]
    fair_rmse: float
    """That of the mapped variant, which has the smallest."""

    def agreements(self, rows: Integers | None = None) -> dict[Variant, dict[str, Agreement]]:
        """For each cleaned variant, its score without cleaning, as in the paper, and fairly."""
        survey, found = self.area.survey, {}
        for variant, own in self.tried.items():
            if variant.cleaned and (twin := self.tried.get(variant._replace(cleaned=False))):
                found[variant] = {
                    "included": agreement(survey, survey.values, twin.fair, rows),
                    "paper": agreement(survey, own.cleaned_values, own.own, rows),
                    "fair": agreement(survey, survey.values, own.fair, rows),
                }
        return found

    def changes(self, transform: str) -> dict[str, float]:
        """By what share cleaning changes the RMSE by each score, averaged over the models."""
        found = [own for v, own in self.agreements().items() if v.transform == transform]
        scores = found[0] if found else {}
        return {k: fmean(own[k].rmse / own["included"].rmse - 1 for own in found) for k in scores}

    def aggregation(self, rows: Integers) -> dict[str, float]:
        """The mean of one date's counts, their variance over it, and the percentage of zeros."""
        counts = self.area.survey.values[rows]
        mean, zeros = float(counts.mean()), 100 * float(np.mean(counts == 0))
        ratio = float(counts.var(ddof=1)) / (mean or math.nan)
        return {"mean": mean, "variance_to_mean": ratio, "zeros": zeros}

    def densities(self) -> list[measures.Measured]:
        """Each date's mean count, with a standard error that takes the sites as independent."""
        survey = self.area.survey
        return [measures.mean(survey.values[rows]) for _, rows in survey.group_rows()]


def agreement(
    survey: Survey, observed: Floats, predicted: Floats, rows: Integers | None = None
) -> Agreement:
    """Over all dates, or over the `rows` of one."""
    dates = [own for _, own in survey.group_rows()] if rows is None else [rows]
    both = np.column_stack([observed, predicted])
    one, two = np.concatenate([both[own] - both[own].mean(axis=0) for own in dates]).T
    errors = (observed - predicted)[np.concatenate(dates)]
    spread = math.sqrt((one @ one) * (two @ two))
    correlation = float(one @ two) / spread if spread else math.nan
    return Agreement(math.sqrt(np.mean(errors**2)), correlation, len(one) - len(dates) - 2)


@dataclass(frozen=True)
class Recipe:
    """Transform counts, clean their outliers date by date, and see whether that helps."""

    transforms: dict[str, Any] = field(default_factory=dict)
    """The transforms to compare, as steps under labels: `log`, `power` or `box_cox`."""
    models: tuple[str, ...] = ()
    """The families of covariance models to compare."""
    threshold: Positive | None = None
    """The paper's M on the transformed scale. By default it comes from their appendix."""

    def __call__(self, request: AnalysisRequest) -> Cleaning:
        if request.methods:
            raise InputError("this recipe makes its own methods: set models= or transforms=")
        area = StudyArea.open(request)
        if area.is_large:
            raise InputError(f"this recipe takes up to {LARGE:,} sites a date: use recipe=default")
        # The paper's lag classes, 3 ± 2 and 5 ± 3, reach about two thirds of a spacing either way.
        width = request.sections["lags"].get("width") or area.description.spacing
        area.defaults["lags"] = {"width": width, "tolerance": 2 * width / 3}
        steps = {k: build_part("step", v, f"transforms.{k}") for k, v in self.transforms.items()}
        if not (steps and self.models and all(step.transform for step in steps.values())):
            raise InputError("name at least one model, and transforms among log, power and box_cox")
        survey, transforms = area.survey, {name: step.transform for name, step in steps.items()}
        cleanings = {
            name: clean(survey.with_values(transform.forward(survey.values)), self.threshold)
            for name, transform in transforms.items()
        }
        variants = starmap(Variant, product(transforms, (True, False), self.models))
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
        rmse = {v: agreement(survey, survey.values, own.fair).rmse for v, own in tried.items()}
        best = min(tried, key=lambda variant: (rmse[variant], variant.cleaned))
        mapped = map_by(area, str(best), methods[best])
        return Cleaning(area, mapped, transforms, cleanings, tried, rmse[best])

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
