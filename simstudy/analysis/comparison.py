"""Methods compared on the same splits of a survey."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from simstudy.analysis.classes import classes_used
from simstudy.errors import InputError, NoRoomError
from simstudy.evaluation.averaging.blending import blend
from simstudy.evaluation.averaging.limits import Limits
from simstudy.evaluation.averaging.weights import Rule, from_other_parts
from simstudy.evaluation.batches import Outcome, Value, batch_of, each
from simstudy.evaluation.cross_validation import Folds
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.splits import Plan, within_classes
from simstudy.geostat.survey import Survey
from simstudy.methods.groups import InGroups
from simstudy.methods.protocol import Fitted, Method
from simstudy.methods.stages.prediction import Prediction
from simstudy.performance import measures
from simstudy.simulation.streams import Streams

LEVEL = 0.9
MOST_SPLITS = 100_000
_PARTS = 10


class Excess(NamedTuple):
    percent: float
    error: float

    @property
    def is_clear(self) -> bool:
        """Whether it is more than two standard errors above zero."""
        return self.percent > 2 * self.error


@dataclass(frozen=True)
class Validation:
    """One method's record. Its arrays by site are NaN where no split held the site out."""

    squared_errors: Floats
    predictions: Floats
    variances: Floats
    covered: Floats
    """The share of intervals that held the value. All four arrays are means over the splits."""
    bias: float
    rmspe_by_split: Floats
    doubt: str
    held_out: Prediction
    """At the targets of each split in turn."""

    @property
    def rmspe(self) -> float:
        return math.sqrt(np.nanmean(self.squared_errors))

    @property
    def coverage(self) -> float | None:
        """The share of held-out values in their intervals, if the method gives intervals."""
        return float(np.nanmean(self.covered)) if np.isfinite(self.covered).any() else None

    @property
    def covers_too_few(self) -> bool:
        """Whether the coverage is short by five points, and by two standard errors."""
        error = math.sqrt(LEVEL * (1 - LEVEL) / max(1, np.isfinite(self.covered).sum()))
        return self.coverage is not None and self.coverage < LEVEL - max(0.05, 2 * error)

    def excess_over(self, other: "Validation") -> Excess:
        """By how many percent the RMSPE passes the other's, with a standard error over sites.

        Errors at nearby sites are correlated, so the standard error is on the small side.
        """
        ratio = self.rmspe / other.rmspe
        shares = [own.squared_errors / own.rmspe**2 for own in (self, other)]
        return Excess(100 * (ratio - 1), 50 * ratio * measures.difference(*shares).mc_error)


@dataclass(frozen=True)
class Comparison:
    validations: dict[str, Validation]
    """From the smallest RMSPE up."""
    failures: dict[str, str]
    folds: Folds
    fits: dict[str, Fitted]
    """Those to the whole survey, where one served every split."""

    @cached_property
    def parts(self) -> Integers:
        """The sites in up to ten parts, by the split that first holds each out; -1 for none."""
        splits, part = list(self.folds.plan.splits), np.full(len(self.folds.survey), -1)
        for number, split in reversed(list(enumerate(splits))):
            own = number if len(splits) > 1 else np.arange(len(split.targets))
            part[split.targets] = own % _PARTS
        return part

    def combined(
        self, labels: Sequence[str], rule: Rule, limits: Limits
    ) -> tuple[dict[str, float], Validation]:
        """The weights that the rule gives to these methods, from the largest down; and the record
        of following that rule, in which no site has a say in the weights that predict it."""
        members, held = [self.validations[label] for label in labels], self.parts >= 0
        squares = np.array([own.squared_errors[held] for own in members])
        by_site = np.zeros((len(members), len(held)))
        by_site[:, held] = from_other_parts(rule, squares, self.parts[held])
        blended = blend([own.held_out for own in members], by_site[:, self.folds.rows])
        ranked = sorted(zip(labels, rule(squares).tolist(), strict=True), key=lambda own: -own[1])
        weights = {label: weight for label, weight in ranked if weight}
        return weights, _validation(limits.on(blended), self.folds, "")


def check_splits(number: int, survey: Survey) -> None:
    """Refuse more splits than could be fitted or held, before they are drawn."""
    way_out = "lower repeats= or folds="
    if number > MOST_SPLITS:
        limit = f"the {MOST_SPLITS:,} that a comparison can refit"
        raise InputError(f"{number:,} splits are more than {limit}: {way_out}")
    job = f"holding {number:,} splits of {len(survey):,} values"
    require_room(number * len(survey) * (8 + len(survey.covariates)), job, way_out)


def compare(survey: Survey, methods: Mapping[str, Method], plan: Plan, seed: int) -> Comparison:
    classes = classes_used(survey, [method.traits for method in methods.values()])
    splits = within_classes(plan.splits, survey, classes)
    # Secondary variables are hidden at held-out sites, since a map's targets lack them too.
    folds = Folds(survey, Plan(splits, plan.one_model, hides_companions=True), Streams(seed, 0))
    validations, failures, fits = {}, {}, {}
    for label, method in methods.items():
        outcome = attempted(partial(_predictions, folds), method)
        if outcome.value is None:
            failures[label] = outcome.failure
            continue
        validations[label] = _validation(outcome.value[1], folds, outcome.doubt)
        if plan.one_model:
            fits[label] = outcome.value[0]
    if not validations:
        label, cause = next(iter(failures.items()))
        raise InputError(f"no method could be fitted; {label}: {cause}")
    ranked = dict(sorted(validations.items(), key=lambda item: item[1].rmspe))
    return Comparison(ranked, failures, folds, fits)


def attempted(work: Callable[[Method], Value], method: Method) -> Outcome[Value]:
    """Where this method fails, or lacks memory, the others may well do."""
    try:
        return each(work, batch_of([method]))[0]
    except NoRoomError as error:
        return Outcome(None, str(error))


def _predictions(folds: Folds, method: Method) -> tuple[Fitted, Prediction]:
    fit = InGroups(method).fit(folds.sample, folds.streams)
    prediction = folds.predict(InGroups(method), fit).prediction
    if not np.isfinite(prediction.value).all():
        raise InputError("some held-out sites got no prediction")
    return fit, prediction


def _validation(prediction: Prediction, folds: Folds, doubt: str) -> Validation:
    rows, size = folds.rows, len(folds.survey)
    observed, turns = folds.survey.values[rows], np.bincount(rows, minlength=size)
    squares, covered = (prediction.value - observed) ** 2, np.full(len(rows), np.nan)
    if interval := prediction.interval(LEVEL):
        covered[:] = (interval[0] <= observed) & (observed <= interval[1])

    def by_site(values: Floats) -> Floats:
        return np.bincount(rows, values, size) / np.where(turns, turns, np.nan)

    ends = np.cumsum([len(split.targets) for split in folds.plan.splits])
    by_split = np.sqrt([own.mean() for own in np.split(squares, ends[:-1])])
    predictions = by_site(prediction.value)
    bias = float(np.nanmean(predictions - folds.survey.values))
    variances = by_site(squares * np.nan if prediction.variance is None else prediction.variance)
    arrays = by_site(squares), predictions, variances, by_site(covered)
    return Validation(*arrays, bias, by_split, doubt, prediction)
