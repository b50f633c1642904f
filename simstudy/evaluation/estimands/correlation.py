"""That of the first two variables' fields. A method's `correlation()` gives an estimate."""

from collections.abc import Mapping

from simstudy.errors import InputError
from simstudy.evaluation.estimand import Case, Estimand, why_not_of_process
from simstudy.methods.protocol import Traits
from simstudy.methods.stages.estimates import Estimates
from simstudy.registry import register
from simstudy.simulation.process import Process
from simstudy.simulation.protocol import Source


@register("estimand", "correlation")
class Correlation(Estimand):
    """The correlation between the fields of the source's first two variables."""

    def __init__(self, *, process: Process, source: Source, label: str) -> None:
        if source.true_correlation is None:
            raise InputError("correlation needs a source with several variables, such as species")
        self._process, self._true, self.labels = process, source.true_correlation, [label]

    def why_not(self, traits: Traits) -> str | None:
        return why_not_of_process("correlation", traits, self._process)

    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]:
        return {self.labels[0]: self._true}

    def estimate(self, case: Case) -> Estimates:
        return {self.labels[0]: case.fitted.estimators.correlation()}
