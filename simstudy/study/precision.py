"""A precision target: run each cell until its Monte Carlo error is small enough."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Count, Floats, Positive
from simstudy.performance.measures import OF_ONE, PAIRED, baseline_among


@dataclass(frozen=True)
class Precision:
    """Checked at `min`, then every `every` replicates up to `max`, whatever is already stored."""

    error: Positive
    measure: str = "mean"
    score: str = "rmspe"
    min: Annotated[int, Ge(2)] = 100
    max: Count = 10_000
    every: Count = 100

    def __post_init__(self) -> None:
        if self.measure not in OF_ONE | PAIRED:
            raise unknown("measure", self.measure, OF_ONE | PAIRED)
        if self.max < self.min:
            raise InputError(f"max is {self.max}, which is below min, {self.min}")

    def counts(self) -> list[int]:
        return [*range(self.min, self.max, self.every), self.max]

    def is_met(self, scores: Mapping[str, Floats], preferred: Sequence[str]) -> bool:
        """Whether every method of a cell has reached the target."""
        if self.measure in OF_ONE:
            estimates = [OF_ONE[self.measure](values) for values in scores.values()]
        else:
            baseline = baseline_among(list(scores), preferred)
            others = [values for method, values in scores.items() if method != baseline]
            estimates = [PAIRED[self.measure](values, scores[baseline]) for values in others]
        errors = [estimate.mc_error for estimate in estimates if estimate.value == estimate.value]
        if self.measure == "win_rate":  # At 0 or 100% the usual error is 0, however few ran.
            count = len(scores[baseline]) + 4
            errors = [error or 100 * math.sqrt(2 * (count - 2) / count**3) for error in errors]
        return bool(errors) and all(error <= self.error for error in errors)
