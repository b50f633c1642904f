"""The measure that answers a study's question, cell by cell, and what it says over all cells."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np

from simstudy.config.keys import Label
from simstudy.geostat.arrays import Floats
from simstudy.performance import measures
from simstudy.performance.measures import Measured
from simstudy.study.summary import CellSummary, MethodSummary, Summary, varying

Aim = Literal["low", "high", "ideal", "unknown"]
"""Where a measure is best. That of a user's score is unknown."""

_AIMS: dict[str, Aim] = {
    **dict.fromkeys(("rmspe", "mae", "crps", "interval_score", "brier", "false_alarms"), "low"),
    **dict.fromkeys(("correlation", "detection"), "high"),
    **dict.fromkeys(("coverage", "bias"), "ideal"),
}


class Entrant(NamedTuple):
    """A method, and the score or estimand by which it is judged."""

    method: str
    subject: str


class Result(NamedTuple):
    """What one entrant achieved in one cell."""

    value: Measured
    """The mean of a score, with a coverage in percent; or the RMSE of an estimate."""
    losses: Floats
    """One a replicate. Where the aim is low or high, less is better."""
    source: MethodSummary


@dataclass(frozen=True)
class Heat:
    """One cell's results: a heat, as in a race."""

    labels: dict[str, Label]
    results: dict[Entrant, Result]
    baseline: Entrant
    leaders: list[Entrant]
    """The best entrant, and then those that are not clearly behind it. A yardstick is neither."""
    rivals: list[Entrant]
    """The entrants that could have led, from the best down."""


class Miss(NamedTuple):
    """How far an entrant lay from the ideal, in one cell."""

    size: Measured
    entrant: Entrant
    heat: Heat


class Effect(NamedTuple):
    """The two levels of a factor at which the mean of some number is least and greatest."""

    factor: str
    least: tuple[Label, Measured]
    greatest: tuple[Label, Measured]

    @property
    def size(self) -> float:
        return self.greatest[1].value - self.least[1].value

    @property
    def is_clear(self) -> bool:
        """Cells share their random numbers, so the error of a mean is taken as the mean error,
        which is never too small."""
        return self.size > 2 * (self.least[1].mc_error + self.greatest[1].mc_error)


class Headline:
    """One score or estimand, or several estimands, over the cells that have any."""

    def __init__(self, summary: Summary, subjects: Sequence[str]) -> None:
        self.subjects, self._summary = list(subjects), summary
        self.of_estimates = all(subject in summary.estimands for subject in subjects)
        self.aim: Aim = "low" if self.of_estimates else _AIMS.get(subjects[0], "unknown")
        self.in_percent = not self.of_estimates and subjects[0] == "coverage"
        self.ideal = 100 * (summary.level or math.nan) if self.in_percent else 0.0
        if math.isnan(self.ideal):  # The cells have different levels.
            self.aim = "unknown"
        self.heats = [heat for cell in summary.cells if (heat := self._heat(cell))]
        entered = {entrant for heat in self.heats for entrant in heat.results}
        self.entrants = [own for own in self._entrants(summary.methods) if own in entered]
        self.factors = varying([heat.labels for heat in self.heats])

    @classmethod
    def of(cls, summary: Summary) -> "Headline | None":
        """What the study names, if the results have it; or else the default. None if it has no
        score, and only estimands along a curve."""
        named, single = list(summary.study.headline), summary.single_estimands
        is_a_score = len(named) == 1 and named[0] in summary.scores
        if is_a_score or (named and set(named) <= set(single)):
            return cls(summary, named)
        if "rmspe" in summary.scores and len(summary.methods) > 1:
            return cls(summary, ["rmspe"])
        defaults = [*single, *summary.scores]
        return cls(summary, defaults[:1]) if defaults else None

    def _entrants(self, methods: Sequence[str]) -> list[Entrant]:
        return [Entrant(method, subject) for method in methods for subject in self.subjects]

    def _result(self, own: MethodSummary, subject: str) -> Result:
        if self.of_estimates:
            return Result(own.measure("rmse", subject), own.estimated(subject).errors ** 2, own)
        scores = own.series[subject] * (100 if self.in_percent else 1)
        return Result(measures.mean(scores), -scores if self.aim == "high" else scores, own)

    def _heat(self, cell: CellSummary) -> Heat | None:
        found = {
            entrant: self._result(cell.methods[entrant.method], entrant.subject)
            for entrant in self._entrants(list(cell.methods))
        }
        results = {entrant: own for entrant, own in found.items() if math.isfinite(own.value.value)}
        if not results:
            return None
        first = next(iter(results))
        baseline = next((own for own in results if own.method == cell.baseline), first)
        rivals = [own for own in results if own.method not in self._summary.yardsticks] or [first]
        rivals = _ranked({own: results[own].losses for own in rivals})
        best = results[rivals[0]].losses
        leaders = [own for own in rivals if not measures.clearly_above(results[own].losses, best)]
        return Heat(cell.labels, results, baseline, leaders, rivals)

    @cached_property
    def is_relative(self) -> bool:
        """Whether the entrants are best shown as percentages above the baseline."""
        positive = all(heat.results[heat.baseline].value.value > 0 for heat in self.heats)
        return self.aim == "low" and positive and any(len(h.results) > 1 for h in self.heats)

    def excess(self, heat: Heat, entrant: Entrant, over: Entrant | None = None) -> Measured:
        """By how many percent its measure passes another's, by default the baseline's."""
        compare = measures.root_excess if self.of_estimates else measures.excess
        return compare(heat.results[entrant].losses, heat.results[over or heat.baseline].losses)

    def excesses(self, entrant: Entrant) -> list[Measured]:
        """Over the baseline, in each cell where it ran beside that."""
        beside = [h for h in self.heats if entrant in h.results and entrant != h.baseline]
        return [self.excess(heat, entrant) for heat in beside]

    def values(self, entrant: Entrant) -> list[Measured]:
        return [heat.results[entrant].value for heat in self.heats if entrant in heat.results]

    @cached_property
    def has_one_baseline(self) -> bool:
        return len({heat.baseline for heat in self.heats}) == 1

    def spread(self, heat: Heat, of_baseline: bool = False) -> Measured:
        """The gap between the best rival's measure and the worst's, in percent of the best's or
        else of the baseline's."""
        best, baseline = (heat.results[own].value.value for own in (heat.rivals[0], heat.baseline))
        gap, error = self.excess(heat, heat.rivals[-1], heat.rivals[0])
        scale = best / baseline if of_baseline else 1.0
        return Measured(scale * gap, scale * error)

    def shown(self, heat: Heat) -> dict[Entrant, Measured]:
        """The numbers for the figure and the table."""
        if self.is_relative:
            return {entrant: self.excess(heat, entrant) for entrant in heat.results}
        return {entrant: own.value for entrant, own in heat.results.items()}

    def misses(self) -> list[Miss]:
        return [
            Miss(Measured(abs(own.value.value - self.ideal), own.value.mc_error), entrant, heat)
            for heat in self.heats
            for entrant, own in heat.results.items()
        ]

    def contests(self) -> list[Heat]:
        """The cells in which there was a choice."""
        return [heat for heat in self.heats if len(heat.rivals) > 1]

    @property
    def all_are_tied(self) -> bool:
        return all(len(heat.leaders) == len(heat.rivals) for heat in self.heats)

    def winners(self) -> Iterator[tuple[Entrant, list[Heat]]]:
        """Who leads in the most cells, then in the most of the rest, and so on; with all its cells.

        Being the very best breaks a tie.
        """
        left = self.contests()
        while left:
            places = {
                own: (sum(own in h.leaders for h in left), sum(own == h.leaders[0] for h in left))
                for own in self.entrants
            }
            winner = max(places, key=places.__getitem__)
            yield winner, [heat for heat in self.contests() if winner in heat.leaders]
            left = [heat for heat in left if winner not in heat.leaders]

    def effects(self, heats: Sequence[Heat], number: Callable[[Heat], Measured]) -> list[Effect]:
        """Of each factor on the mean of `number`, from the largest down."""
        numbers = [(heat.labels, own) for heat in heats if math.isfinite(sum(own := number(heat)))]
        effects = [_effect(factor, numbers) for factor in varying([own for own, _ in numbers])]
        return sorted(effects, key=lambda effect: -effect.size)


def is_clear(gap: Measured) -> bool:
    """Whether a bias, or a distance from the ideal, passes three Monte Carlo errors."""
    return abs(gap.value) > 3 * gap.mc_error


def _ranked(losses: Mapping[Entrant, Floats]) -> list[Entrant]:
    """From the least loss up. Each is paired with the entrant that has the most replicates, so
    that none gains by failing on the hard ones."""
    fullest = max(losses.values(), key=lambda own: np.isfinite(own).sum())
    gaps = {entrant: measures.difference(own, fullest).value for entrant, own in losses.items()}
    return sorted(gaps, key=lambda entrant: (math.isnan(gaps[entrant]), gaps[entrant]))


def _effect(factor: str, numbers: Sequence[tuple[Mapping[str, Label], Measured]]) -> Effect:
    groups: dict[Label, list[Measured]] = {}
    for labels, number in numbers:
        groups.setdefault(labels[factor], []).append(number)
    means = [
        (level, Measured(*map(fmean, zip(*own, strict=True)))) for level, own in groups.items()
    ]
    means.sort(key=lambda pair: pair[1].value)
    return Effect(factor, means[0], means[-1])
