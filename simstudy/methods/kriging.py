"""The kriging recipe: prepare the sample, get a model, krige, and undo the preparation."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Mask
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.prediction import krige_at, leave_one_out
from simstudy.geostat.models import Structure
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Plan
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.custom import CustomStep, CustomUncertainty, as_steps
from simstudy.methods.hierarchical import Glmm, Steps
from simstudy.methods.stages.modelling import Fit, Given, Modelled, Modeller
from simstudy.methods.stages.prediction import Prediction, concatenate
from simstudy.methods.stages.steps import Log, Prepared, apply_steps, idle_weights, undo_steps
from simstudy.methods.stages.uncertainty import BySimulation, Predictor, Setting, Uncertainty
from simstudy.registry import PartOf, register
from simstudy.simulation.distributions import Poisson
from simstudy.simulation.sources.field import Process, Slope
from simstudy.simulation.streams import Stage, Streams


@register("method", "kriging")
class Recipe:
    """Its arguments are the keys of a method's YAML file."""

    def __init__(
        self,
        *,
        prepare: Steps = (),
        uncertainty: Annotated[Uncertainty | None, PartOf("uncertainty", arguments=3)] = None,
        estimator: str = "matheron",
        lags: Lags,
        fit: Fit,
        kriging: Kriging,
    ) -> None:
        prepare = as_steps(prepare)
        transforms = [step for step in prepare if isinstance(step, Log)]
        if callable(uncertainty):
            uncertainty = CustomUncertainty(uncertainty)
        if transforms and kriging.block:
            raise InputError("a block's average does not survive a back-transform: leave out one")
        self.steps, self.kriging, self.uncertainty = prepare, kriging, uncertainty
        self.trend = kriging.trend
        self.modeller: Modeller = fit.modeller(estimator, lags, kriging)
        self.idle = fit.idle(lags)
        if cause := self.idle.get("estimator"):
            self.idle |= idle_weights(prepare, cause)
        if not kriging.measurement_error:
            self.idle["kriging.new_observation"] = "kriging.measurement_error"
        if getattr(uncertainty, "sill_freedom", None) == 0:
            self.idle["uncertainty.sill"] = "uncertainty.sill_freedom"
        self.needs_variance = any(step.back == "unbiased" for step in transforms)

    def at_points(self) -> "Recipe":
        """The recipe without its block, to be compared with observations."""
        other = copy.copy(self)
        other.kriging = replace(self.kriging, block=None)
        return other

    def fit(self, sample: Survey, streams: Streams) -> "FittedRecipe":
        stages = apply_steps(self.steps, sample)
        return FittedRecipe(self, stages, self.modeller(stages[-1].sample), streams)


@register("method", "true_model")
class TrueModel(Recipe):
    """The yardstick: kriging under the covariance that the field was simulated with.

    The mean, and a linear trend if there is one, are still estimated. Lognormal values are kriged
    on the log scale; counts are kriged as they are, under their exact variogram.
    """

    def __init__(self, *, process: Process | None, neighbors: int | None = None) -> None:
        if process is None:
            raise InputError("true_model needs a simulated source: a file has no true model")
        if process.distribution.gaussian_on is None and not isinstance(
            process.distribution, Poisson
        ):
            raise InputError("true_model does not know the covariance of this distribution")
        model, sloping = process.model, process.trend != Slope()
        if isinstance(process.distribution, Poisson):
            if sloping or np.isinf(model.sill):
                raise InputError("counts with a trend or a power model have no true variogram")
            model = process.distribution.model_of_counts(model)
        self.steps = (Log(),) if process.distribution.gaussian_on == "log" else ()
        self.kriging = Kriging(trend="linear" if sloping else None, neighbors=neighbors)
        self.modeller, self.needs_variance, self.uncertainty = Given(model), bool(self.steps), None


class FittedRecipe:
    def __init__(
        self, recipe: Recipe, stages: list[Prepared], modelled: Modelled, streams: Streams
    ) -> None:
        self.recipe, self.stages, self.modelled, self.streams = recipe, stages, modelled, streams
        self.status = modelled.status
        self.parameters: Mapping[str, float] = (modelled.likelihood or modelled.model).parameters()
        for stage in stages:
            if stage.facts:
                self.parameters = {**self.parameters, **stage.facts}

    @property
    def flagged(self) -> Mask | None:
        return next((stage.flagged for stage in self.stages if stage.flagged is not None), None)

    def with_sample(self, sample: Survey) -> "FittedRecipe":
        """The same model, for another sample that is prepared afresh."""
        return FittedRecipe(
            self.recipe, apply_steps(self.recipe.steps, sample), self.modelled, self.streams
        )

    def simulate(self, targets: Sites, draws: int) -> Floats:
        """Conditional simulations on the scale of the data, one a row."""
        fields = undo_steps(
            self.stages, BySimulation(draws).predictor(self._setting())(targets), targets
        ).fields
        assert fields is not None
        return fields

    def _setting(self) -> Setting:
        recipe, rng = self.recipe, self.streams(Stage.METHOD)
        return Setting(
            self.stages[-1].sample, self.modelled.model, recipe.kriging, recipe.modeller, rng
        )

    @cached_property
    def _predictor(self) -> Predictor:
        assert self.recipe.uncertainty is not None
        return self.recipe.uncertainty.predictor(self._setting())

    def predict(self, targets: Sites, variance: bool) -> Prediction:
        if self.recipe.uncertainty:
            return undo_steps(self.stages, self._predictor(targets), targets)
        kriged = krige_at(
            self.stages[-1].sample,
            self.modelled.model,
            targets,
            self.recipe.kriging,
            variance or self.recipe.needs_variance,
        )
        return undo_steps(self.stages, Prediction.of(kriged, variance), targets)


class LeftOut(FittedRecipe):
    """Predicts each site of the sample from the others, under the model fitted to all."""

    def __init__(self, whole: FittedRecipe) -> None:
        super().__init__(whole.recipe, whole.stages, whole.modelled, whole.streams)

    def predict(self, targets: Sites, variance: bool) -> Prediction:
        sample = self.stages[0].sample
        distinct = sample.sites.first_at_same_place is None
        if (
            distinct
            and not self.recipe.uncertainty
            and all(step.pointwise for step in self.recipe.steps)
        ):
            kriged = leave_one_out(self.stages[-1].sample, self.modelled.model, self.recipe.kriging)
            return undo_steps(self.stages, Prediction.of(kriged, variance), sample.sites)
        # The left-out value must not reach its own prediction through a trend or a cleaner.
        return concatenate(
            [
                self.with_sample(sample.take(rest)).predict(sample.sites.take(site), variance)
                for rest, site in Plan.leaving_one_out(len(sample), refit=False).splits
            ]
        )


def true_parameters(method: object, process: Process | None) -> Mapping[str, float] | None:
    """The simulated parameters, if the method estimates that very model on that very scale."""
    if process is None:
        return None
    if isinstance(method, Glmm):
        is_link = isinstance(process.distribution, Poisson)
        same = _shapes(method.families) == _shapes(process.model.structures)
        return process.model.parameters() if is_link and same else None
    scale: str | None = "identity"
    if isinstance(method, Recipe):
        for step in method.steps:
            if isinstance(step, Log):
                scale = "log" if step.transform.power == step.shift == 0 else "other"
            elif isinstance(step, CustomStep):
                return None
        if _shapes(method.modeller.families) != _shapes(process.model.structures):
            return None
    return process.model.parameters() if scale == process.distribution.gaussian_on else None


def _shapes(structures: Sequence[Structure]) -> list[object]:
    return [(type(s), getattr(s, "smoothness", 0), getattr(s, "function", 0)) for s in structures]
