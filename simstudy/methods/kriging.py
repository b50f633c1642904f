"""Kriging: prepare the sample, get a model, krige, and undo the preparation."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated

from simstudy.geostat.arrays import Floats
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.prediction import krige_at, leave_one_out
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import covariates_in
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.protocol import Fitted, Question, Targets, Traits
from simstudy.methods.stages.kriged_estimates import KrigedEstimates, estimands_of
from simstudy.methods.stages.modelling import Fit, Modelled, Modeller
from simstudy.methods.stages.prediction import Prediction
from simstudy.methods.stages.steps import Preparation, Prepared, Steps
from simstudy.methods.stages.uncertainty import BySimulation, Predictor, Setting, Uncertainty
from simstudy.registry import PartOf, register
from simstudy.simulation.streams import Stage, Streams


class Kriger:
    """A method that kriges under the model which its `modeller` gives."""

    def __init__(
        self,
        preparation: Preparation,
        modeller: Modeller,
        options: Kriging,
        uncertainty: Uncertainty | None = None,
    ) -> None:
        self.preparation, self.modeller = preparation, modeller
        self.options, self.uncertainty = options, uncertainty
        # A block's average does not survive a back-transform.
        blocks = preparation.scale == "raw" and (uncertainty is None or uncertainty.takes_blocks)
        self.traits = Traits(
            preparation.scale,
            tuple(modeller.families),
            covariates=covariates_in(options.trend),
            simulates=not (options.neighbors or options.radius or options.block),
            pools_groups=modeller.pools_groups,
            answers=frozenset(["signal", "block"] if blocks else ["signal"]),
            estimands=estimands_of(preparation, options, plug_in=uncertainty is None),
        )

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        prepared = self.preparation.apply(sample)
        return _Solved(self, sample, prepared, self.modeller(prepared.sample), streams).as_fitted()


@register("method", "kriging")
class KrigingMethod(Kriger):
    """The method of any config that names no other."""

    def __init__(
        self,
        *,
        prepare: Steps = (),
        uncertainty: Annotated[Uncertainty | None, PartOf("uncertainty")] = None,
        estimator: str = "matheron",
        lags: Lags,
        fit: Fit,
        kriging: Kriging,
    ) -> None:
        modeller = fit.modeller(estimator, lags, kriging)
        super().__init__(Preparation(prepare), modeller, kriging, uncertainty)
        idle = fit.idle(lags) | (uncertainty.idle if uncertainty else {})
        if cause := idle.get("estimator"):
            idle |= self.preparation.idle_weights(cause)
        if not kriging.measurement_error:
            idle["kriging.new_observation"] = "kriging.measurement_error"
        self.traits = replace(self.traits, asks=Question.of(kriging), idle=idle)


@lru_cache(maxsize=64)
def _options_for(options: Kriging, question: Question) -> Kriging:
    noisy = options.measurement_error or question.signal
    return replace(
        options, block=question.block, measurement_error=noisy, new_observation=not question.signal
    )


@dataclass(slots=True)
class _Solved:
    """A prepared sample with its model."""

    method: Kriger
    sample: Survey
    prepared: Prepared
    modelled: Modelled
    streams: Streams
    _latest: tuple[Question, Predictor] | None = None
    """A bootstrap or a posterior is made once, however many chunks a map has."""

    def as_fitted(self) -> Fitted:
        modelled, prepared, method = self.modelled, self.prepared, self.method
        # After a trend or a cleaner, a value would reach its own prediction through the shortcut.
        shortcut = method.preparation.pointwise and not method.uncertainty
        return Fitted(
            self.predict,
            modelled.status,
            (modelled.likelihood or modelled.model).parameters() | prepared.facts,
            prepared.flagged,
            {"modelled": modelled, "prepared": prepared.sample, "options": method.options},
            self.with_sample,
            self.leave_one_out if shortcut else None,
            self.simulate,
            KrigedEstimates(prepared.sample, modelled, method.modeller, method.options),
        )

    def predict(self, targets: Targets) -> Prediction:
        method, prepared = self.method, self.prepared
        if method.uncertainty:
            if self._latest is None or self._latest[0] != targets.question:
                predictor = method.uncertainty.predictor(self._setting(targets.question))
                self._latest = targets.question, predictor
            return prepared.undo(self._latest[1](targets.sites), targets.sites)
        kriged = krige_at(
            prepared.sample,
            self.modelled.model,
            targets.sites,
            _options_for(method.options, targets.question),
            targets.variance or method.preparation.needs_variance,
        )
        return prepared.undo(Prediction.of(kriged, targets.variance), targets.sites)

    def with_sample(self, sample: Survey) -> Fitted:
        prepared = self.method.preparation.apply(sample)
        return _Solved(self.method, sample, prepared, self.modelled, self.streams).as_fitted()

    def leave_one_out(self, targets: Targets) -> Prediction | None:
        options, model = _options_for(self.method.options, targets.question), self.modelled.model
        repeats = self.sample.sites.first_at_same_place is not None
        if any(targets.question) or (repeats and not (options.measurement_error and model.nugget)):
            return None
        kriged = leave_one_out(self.prepared.sample, model, options)
        return self.prepared.undo(Prediction.of(kriged, targets.variance), targets.sites)

    def simulate(self, sites: Sites, draws: int) -> Floats:
        setting = self._setting(Question.of(self.method.options))
        fields = self.prepared.undo(BySimulation(draws).predictor(setting)(sites), sites).fields
        assert fields is not None
        return fields

    def _setting(self, question: Question) -> Setting:
        options, rng = _options_for(self.method.options, question), self.streams(Stage.METHOD)
        return Setting(
            self.prepared.sample, self.modelled.model, options, self.method.modeller, rng
        )
