"""The mean of all of a replicate's sites.

A method's `population_mean(population)` gives an estimate. Any other method gives the mean of its
map, which has no standard error.
"""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from simstudy.errors import InputError
from simstudy.evaluation.estimand import Case, Estimand
from simstudy.evaluation.targets import Targeting
from simstudy.methods.protocol import Question, Traits
from simstudy.methods.stages.estimates import Estimate, Estimates, Population
from simstudy.registry import register
from simstudy.simulation.protocol import SamplingDesign


@register("estimand", "population_mean")
class PopulationMean(Estimand):
    """The mean of the replicate's values.

    Parameters
    ----------
    over
        Whether it is the mean over the sites that can be sampled, or over the targets.
    """

    def __init__(
        self,
        *,
        sampling: SamplingDesign,
        targets: Targeting,
        question: Question,
        label: str,
        over: Literal["sites", "targets"] = "sites",
    ) -> None:
        self._sampling, self._signal, self.labels = sampling, question.signal, [label]
        self._of_targets = over == "targets"
        if self._of_targets and (targets.size == 0 or question.block or sampling.holds_out):
            raise InputError("a mean over the targets needs one sample, and points as targets")

    def why_not(self, traits: Traits) -> str | None:
        return traits.why_not(Question(signal=self._signal))

    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]:
        values = case.trial.truth if self._of_targets else case.trial.population.values
        return {self.labels[0]: values.mean()}

    def estimate(self, case: Case) -> Estimates:
        trial = case.trial
        if "population_mean" not in case.method.traits.estimands:
            mapped = case.attempt.prediction.value if self._of_targets else case.completed().values
            return {self.labels[0]: Estimate(mapped.mean())}
        sites, sampled = trial.population.sites, len(trial.sample)
        if self._of_targets:
            sites = trial.first.targets.sites
            sampled = int(np.isin(trial.first.split.sample, trial.rows).sum())
        population = Population(sites, sampled, self._signal, self._sampling.variance_of_mean)
        return {self.labels[0]: case.fitted.estimators.population_mean(population)}
