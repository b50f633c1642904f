"""How strongly the sites favour high values. A method's `preference()` gives an estimate."""

from collections.abc import Mapping

from simstudy.errors import InputError
from simstudy.evaluation.estimand import Case, OfProcess
from simstudy.methods.stages.estimates import Estimates
from simstudy.registry import register
from simstudy.simulation.process import Process
from simstudy.simulation.protocol import SamplingDesign


@register("estimand", "preference")
class Preference(OfProcess):
    """The `preference` of the sampling design `cox`, which the method `preferential` estimates."""

    name = "preference"

    def __init__(self, *, process: Process, sampling: SamplingDesign, label: str) -> None:
        if sampling.true_preference is None:
            raise InputError("preference has a true value only under sampling=cox, by the signal")
        self.process, self._true, self.labels = process, sampling.true_preference, [label]

    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]:
        return {self.labels[0]: self._true}

    def estimate(self, case: Case) -> Estimates:
        return {self.labels[0]: case.fitted.estimators.preference()}
