"""Classes in an analysis: their effects, and the targets of a class that was not surveyed."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simstudy.errors import counted, warn
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.classes import held_in, is_classes, naming, unseen_in
from simstudy.geostat.kriging.system import System
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Targets, Traits
from simstudy.methods.stages.prediction import Prediction, concatenate


class ClassEffects(NamedTuple):
    """A trend with classes, as one method fits it to the first group."""

    method: str
    terms: list[str]
    coefficients: Floats
    standard_errors: Floats
    references: dict[str, str]
    """For each covariate, the class that is in the intercept."""


def classes_used(survey: Survey, methods: Collection[Traits]) -> list[str]:
    """The survey's covariates of classes that any of the methods may use."""
    return [
        name
        for name, column in survey.sites.covariates.items()
        if is_classes(column)
        and any(name in own.covariates or "covariates" in own.takes for own in methods)
    ]


def class_effects(label: str, fit: Fitted, sample: Sites, names: list[str]) -> ClassEffects | None:
    """A mixed model's own coefficients, or those that kriging estimates on the way."""
    references = {name: held_in(sample.covariates[name])[0] for name in names}
    if own := fit.details.get("mixed_model"):
        return ClassEffects(label, own.terms, own.coefficients, own.standard_errors, references)
    if "options" not in fit.details:
        return None
    prepared, options = fit.details["prepared"], replace(fit.details["options"], block=None)
    system = System(prepared, fit.details["modelled"].model, options, prepared.sites)
    return ClassEffects(label, *system.coefficients(), references)


def blank_where_unseen(
    fit: Fitted, sample: Sites, names: Collection[str], targets: Sites, group: str
) -> Fitted:
    """The fit, giving NaN at any of the targets whose class the sample lacks. It warns of those."""

    def unseen_at(sites: Sites) -> Integers:
        lacking = unseen_in(sample.covariates, sites.covariates, names).values()
        return np.asarray(np.any([np.zeros(len(sites), bool), *lacking], axis=0), dtype=np.intp)

    def predict(asked: Targets) -> Prediction:
        unseen = unseen_at(asked.sites)
        blank, known = np.full(unseen.sum(), np.nan), np.flatnonzero(unseen == 0)
        parts = [fit.predict(replace(asked, sites=asked.sites.take(known)))] if len(known) else []
        order = unseen.argsort(kind="stable").argsort()
        return concatenate([*parts, Prediction(blank, blank)], order)

    def simulate(sites: Sites, draws: int) -> Floats:
        fields, known = np.full((draws, len(sites)), np.nan), np.flatnonzero(unseen_at(sites) == 0)
        if fit.simulate and len(known):
            fields[:, known] = fit.simulate(sites.take(known), draws)
        return fields

    if not (lacking := unseen_in(sample.covariates, targets.covariates, names)):
        return fit
    warn(
        f"no site{group} has {naming(targets.covariates, lacking)}, so the map is NaN at "
        f"{counted(int(unseen_at(targets).sum()), 'target')}: merge that class with a surveyed one"
    )
    return replace(fit, predict=predict, simulate=fit.simulate and simulate)
