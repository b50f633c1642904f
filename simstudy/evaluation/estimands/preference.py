"""How strongly the sites favour high values. A method's `preference()` gives an estimate."""

from collections.abc import Mapping

from simstudy.errors import InputError
from simstudy.evaluation.estimand import Case, Estimand, why_not_of_process
from simstudy.methods.protocol import Traits
from simstudy.methods.stages.estimates import Estimates
from simstudy.registry import register
from simstudy.simulation.process import Process
from simstudy.simulation.protocol import SamplingDesign


@register("estimand", "preference")
class Preference(Estimand):
    """The `preference` of the sampling design `cox`, which the method `preferential` estimates."""

    def __init__(self, *, process: Process, sampling: SamplingDesign, label: str) -> None:
        if sampling.true_preference is None:
            raise InputError("preference has a true value only under sampling=cox, by the signal")
        self._process, self._true, self.labels = process, sampling.true_preference, [label]

    def why_not(self, traits: Traits) -> str | None:
        return why_not_of_process("preference", traits, self._process)

    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]:
        return {self.labels[0]: self._true}

    def estimate(self, case: Case) -> Estimates:
        return {self.labels[0]: case.fitted.estimators.preference()}
