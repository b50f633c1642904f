"""The mean of all of a replicate's sites.

A method's `population_mean(population)` gives an estimate. Any other method gives the mean of its
map, which has no standard error.
"""

from collections.abc import Mapping

from simstudy.evaluation.estimand import Case, Estimand
from simstudy.methods.protocol import Question, Traits
from simstudy.methods.stages.estimates import Estimate, Estimates, Population
from simstudy.registry import register
from simstudy.simulation.protocol import SamplingDesign


@register("estimand", "population_mean")
class PopulationMean(Estimand):
    def __init__(self, *, sampling: SamplingDesign, question: Question, label: str) -> None:
        self._sampling, self._signal, self.labels = sampling, question.signal, [label]

    def why_not(self, traits: Traits) -> str | None:
        return traits.why_not(Question(signal=self._signal))

    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]:
        return {self.labels[0]: case.trial.population.values.mean()}

    def estimate(self, case: Case) -> Estimates:
        if "population_mean" not in case.method.traits.estimands:
            return {self.labels[0]: Estimate(case.completed().values.mean())}
        sites = case.trial.population.sites
        population = Population(sites, self._signal, self._sampling.variance_of_mean)
        return {self.labels[0]: case.fitted.estimators.population_mean(population)}
