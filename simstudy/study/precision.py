"""A precision target: run each cell until its Monte Carlo error is small enough."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Count, Floats, Positive
from simstudy.performance.estimates import OF_ESTIMATES, Estimated, column_name
from simstudy.performance.measures import OF_ONE, PAIRED, Measured, baseline_among

Columns = Mapping[str, Floats]
"""One method's scores and estimates, by replicate."""

_PERCENTAGES = ("win_rate", "coverage", "power")


@dataclass(frozen=True)
class Precision:
    """Checked at `min`, then every `every` replicates up to `max`, whatever is already stored."""

    error: Positive
    """The largest Monte Carlo error that is allowed, in the measure's units."""
    measure: str = "mean"
    """The performance measure whose error is judged."""
    score: str = "rmspe"
    """The score that is measured."""
    min: Annotated[int, Ge(2)] = 100
    """The number of replicates at the first check."""
    max: Count = 10_000
    """The most replicates that a cell may run."""
    every: Count = 100
    """The number of further replicates between checks."""
    estimand: str | None = None
    """What is measured in place of a score: the label of one number, or the name of an estimand for
    all of its numbers."""

    def __post_init__(self) -> None:
        if self.measure not in OF_ONE | PAIRED | OF_ESTIMATES:
            raise unknown("measure", self.measure, OF_ONE | PAIRED | OF_ESTIMATES)
        if self.max < self.min:
            raise InputError(f"max is {self.max}, which is below min, {self.min}")
        if self.estimand and self.score != "rmspe":
            raise InputError("set score or estimand, not both")

    def counts(self) -> list[int]:
        return [*range(self.min, self.max, self.every), self.max]

    def labels(self, estimands: Mapping[str, Sequence[str]], scores: Collection[str]) -> list[str]:
        """Those of a cell's estimands that the target is about; none if it is about a score."""
        every = [label for labels in estimands.values() for label in labels]
        named = {label: [label] for label in every} | dict(estimands)
        if self.estimand and self.estimand not in named:
            raise unknown("precision.estimand", self.estimand, named)
        if not self.estimand and self.score in scores:
            labels = []
        else:  # A cell that predicts nothing has no RMSPE, which is the default.
            labels = every if self.subject == "rmspe" else list(named.get(self.subject, []))
        measures = OF_ESTIMATES if labels else OF_ONE | PAIRED
        if self.measure not in measures:
            subject = "an estimand" if labels else "a score"
            raise unknown(f"precision.measure of {subject}:", self.measure, measures)
        return labels

    @property
    def subject(self) -> str:
        return self.estimand or self.score

    def is_met(
        self, methods: Mapping[str, Columns], labels: Sequence[str], preferred: Sequence[str]
    ) -> bool:
        """Whether every method of a cell has reached the target."""
        if labels:
            found = [
                OF_ESTIMATES[self.measure](Estimated.among(columns, label))
                for columns in methods.values()
                for label in labels
                if column_name("estimate", label) in columns
            ]
        else:
            found = self._of_scores({m: own[self.score] for m, own in methods.items()}, preferred)
        errors = [own.mc_error for own in found if not math.isnan(own.value)]
        if self.measure in _PERCENTAGES:  # At 0 or 100% the usual error is 0, however few ran.
            count = 4 + max(len(c) for columns in methods.values() for c in columns.values())
            errors = [error or 100 * math.sqrt(2 * (count - 2) / count**3) for error in errors]
        return bool(errors) and all(error <= self.error for error in errors)

    def _of_scores(self, scores: Mapping[str, Floats], preferred: Sequence[str]) -> list[Measured]:
        if self.measure in OF_ONE:
            return [OF_ONE[self.measure](values) for values in scores.values()]
        baseline = baseline_among(list(scores), preferred)
        others = [values for method, values in scores.items() if method != baseline]
        return [PAIRED[self.measure](values, scores[baseline]) for values in others]
