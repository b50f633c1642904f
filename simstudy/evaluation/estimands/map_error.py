"""A map's root mean squared error, as a cross-validation of the sample claims it."""

from collections.abc import Mapping
from typing import Annotated, Any

from simstudy.errors import InputError
from simstudy.evaluation.cross_validation import Folds
from simstudy.evaluation.estimand import Case, Estimand
from simstudy.evaluation.scores import rmspe
from simstudy.evaluation.targets import Targeting
from simstudy.methods.stages.estimates import Estimate, Estimates
from simstudy.performance.measures import rmse
from simstudy.registry import PartOf, register
from simstudy.simulation.sampling.held_out import KFold
from simstudy.simulation.streams import Stage


@register("estimand", "map_error")
class MapError(Estimand):
    """The method's own RMSPE at the targets, which it estimates by cross-validation.

    The standard error takes the held-out errors for independent, as their users do.

    Parameters
    ----------
    by
        The kind of cross-validation. By default it is ten random folds.
    """

    def __init__(
        self,
        *,
        targets: Targeting,
        label: str,
        by: Annotated[Any, PartOf("sampling")] = None,
    ) -> None:
        self._by, self.labels = by or KFold(), [label]
        if not self._by.holds_out:
            raise InputError("by must name a design that holds sites out, such as k_fold or nndm")
        if targets.size == 0:
            raise InputError("a map's true error needs targets")

    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]:
        return {self.labels[0]: rmspe(case.trial.truth, case.attempt.prediction.value)}

    def estimate(self, case: Case) -> Estimates:
        sample, streams = case.trial.sample, case.trial.streams
        targets = case.trial.world.sites.take(case.trial.rows)
        plan = self._by.plan(sample.sites, targets, streams(Stage.VALIDATION))
        folds = Folds(sample, plan, streams, variance=False)
        claimed = folds.predict(case.method, case.fitted if plan.one_model else None)
        errors = claimed.prediction.value - sample.values[folds.rows]
        return {self.labels[0]: Estimate(*rmse(errors))}
