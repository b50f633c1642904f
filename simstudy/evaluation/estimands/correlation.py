"""That of the first two variables' fields. A method's `correlation()` gives an estimate."""

from collections.abc import Mapping

from simstudy.errors import InputError
from simstudy.evaluation.estimand import Case, OfProcess
from simstudy.methods.stages.estimates import Estimates
from simstudy.registry import register
from simstudy.simulation.process import Process
from simstudy.simulation.protocol import Source


@register("estimand", "correlation")
class Correlation(OfProcess):
    """The correlation between the fields of the source's first two variables."""

    name = "correlation"

    def __init__(self, *, process: Process, source: Source, label: str) -> None:
        if source.true_correlation is None:
            raise InputError("correlation needs a source with several variables, such as species")
        self.process, self._true, self.labels = process, source.true_correlation, [label]

    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]:
        return {self.labels[0]: self._true}

    def estimate(self, case: Case) -> Estimates:
        return {self.labels[0]: case.fitted.estimators.correlation()}
