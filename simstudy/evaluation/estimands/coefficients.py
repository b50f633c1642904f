"""The coefficients of the trend. A method's `coefficients()` gives estimates by term."""

from collections.abc import Mapping

from simstudy.errors import InputError
from simstudy.evaluation.estimand import Case, OfProcess
from simstudy.methods.stages.estimates import Estimates
from simstudy.registry import register
from simstudy.simulation.process import Process
from simstudy.simulation.protocol import Source

_POWERS = ("x", "y", "x*x", "x*y", "y*y")


@register("estimand", "coefficients")
class Coefficients(OfProcess):
    """The coefficients of the mean, each under its own label.

    The intercept is the mean where x, y and the covariates are 0, and in each first class.
    """

    name = "coefficients"

    def __init__(self, *, process: Process, source: Source) -> None:
        self.process, self._true = process, dict(source.true_coefficients)
        if not self._true:
            raise InputError("coefficients have true values only in a simulated, linear trend")
        self.labels = list(self._true)

    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]:
        """A power of x and y that the method fits and the world lacks is truly 0."""
        if self.process.trend.function:
            return self._true
        return self._true | {
            term: self._true.get(term, 0.0) for term in _POWERS if term in estimates
        }

    def estimate(self, case: Case) -> Estimates:
        columns = case.trial.sample.sites.covariates
        for name in case.method.traits.covariates:
            if f"{name}[2]" in self._true and 1 not in columns[name]:
                raise InputError(
                    f"the sample lacks class 1 of {name}, which the others are set against"
                )
        estimates: Estimates = case.fitted.estimators.coefficients()
        return estimates
