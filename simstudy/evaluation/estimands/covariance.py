"""The parameters of the covariance model.

The estimates are a fit's parameters. Its `covariance()` gives those that have a standard error.
"""

from collections.abc import Mapping

from simstudy.errors import InputError
from simstudy.evaluation.estimand import Case, OfProcess, has_true_family
from simstudy.methods.protocol import Traits
from simstudy.methods.stages.estimates import Estimate, Estimates
from simstudy.registry import register
from simstudy.simulation.protocol import Source


@register("estimand", "covariance")
class Covariance(OfProcess):
    """The covariance model's parameters, each under its own label, with any anisotropy's too."""

    name = "covariance"

    def __init__(self, *, source: Source) -> None:
        if source.true_process is None:
            raise InputError("covariance needs a source that is simulated from a variogram")
        self.process, model = source.true_process, source.true_process.model
        metric = model.structures[0].anisotropy
        self._true = model.parameters() | (metric._asdict() if metric.ratio < 1 else {})
        self.labels = list(self._true)

    def why_not(self, traits: Traits) -> str | None:
        reason = super().why_not(traits)
        if not (reason or has_true_family(traits, self.process)):
            return "it fits another family of models, which the estimand variogram can compare"
        return reason

    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]:
        return self._true

    def estimate(self, case: Case) -> Estimates:
        plain = {name: Estimate(value) for name, value in case.fitted.parameters.items()}
        found: dict[str, Estimate] = plain | case.fitted.estimators.covariance()
        if (angle := found.get("angle")) and "angle" in self._true:
            turns = round((angle.value - self._true["angle"]) / 180)  # An axis has two ends.
            found["angle"] = angle._replace(value=angle.value - 180 * turns)
        return found
