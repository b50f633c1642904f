"""Kriging: prepare the sample, get a model, krige, and undo the preparation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Any

from simstudy.errors import recorded_warnings
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kriging.options import Kriged, Kriging
from simstudy.geostat.kriging.prediction import krige_at, leave_one_out
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import covariates_in
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.protocol import Fitted, Question, Targets, Traits
from simstudy.methods.stages import batch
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
        blocks &= not options.vecchia
        self.traits = Traits(
            preparation.scale,
            tuple(modeller.families),
            covariates=covariates_in(options.trend),
            simulates=options.is_global and not options.block,
            pools_groups=modeller.pools_groups,
            answers=frozenset(["signal", "block"] if blocks else ["signal"]),
            estimands=estimands_of(preparation, options, plug_in=uncertainty is None),
        )

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        prepared = self.preparation.apply(sample)
        return _Solved(self, sample, prepared, self.modeller(prepared.sample), streams).as_fitted()


@register("method", "kriging")
class KrigingMethod(Kriger):
    """Kriging under a fitted covariance model. It is the method of any config that names no other.

    Parameters
    ----------
    prepare
        Steps that prepare the values, in order.
    uncertainty
        Where intervals come from, in place of the kriging variance.
    estimator
        The estimator of the sample variogram, for a fit by least squares.
    """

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
        super().__init__(
            Preparation(prepare), modeller, kriging.approximated(fit.vecchia), uncertainty
        )
        idle = fit.idle(lags) | (uncertainty.idle if uncertainty else {})
        if cause := idle.get("estimator"):
            idle |= self.preparation.idle_weights(cause)
        if not kriging.measurement_error:
            idle["kriging.new_observation"] = "kriging.measurement_error"
        self.traits = replace(self.traits, asks=Question.of(kriging), idle=idle)
        is_ordinary = kriging == Kriging() and uncertainty is None
        self._batches = is_ordinary and getattr(modeller, "is_plain", False)

    def fit_batch(
        self, samples: Sequence[Survey], targets: Sequence[Targets], streams: Sequence[Streams]
    ) -> list[Fitted | None]:
        """Fits that have already kriged their targets, for the samples that allow it."""
        fits: list[Fitted | None] = [None] * len(samples)
        if not self._batches:
            return fits
        modeller: Any = self.modeller
        for (lattice, variance, *_), own in self._jobs(samples, targets).items():
            done = batch.fit_and_krige_all(modeller, [job for *_, job in own], lattice, variance)
            for (place, prepared, _), found in zip(own, done, strict=True):
                if found:
                    solved = _Solved(self, samples[place], prepared, found[0], streams[place])
                    solved.ready = targets[place], found[1]
                    fits[place] = solved.as_fitted()
        return fits

    def _jobs(
        self, samples: Sequence[Survey], targets: Sequence[Targets]
    ) -> dict[tuple[Any, ...], list[tuple[int, Prepared, batch.Job]]]:
        """In groups that one call can take. A sample that warns or fails is left out."""
        groups: dict[tuple[Any, ...], list[tuple[int, Prepared, batch.Job]]] = {}
        modeller: Any = self.modeller
        with recorded_warnings(UserWarning) as doubts:
            for place, (sample, wanted) in enumerate(zip(samples, targets, strict=True)):
                if any(wanted.question) or not batch.suits(sample, wanted.sites):
                    continue
                doubts.clear()
                try:
                    prepared = self.preparation.apply(sample)
                    job = batch.job_for(modeller, prepared.sample, wanted.sites)
                except Exception:  # `fit` meets it again, and it is recorded then.
                    continue
                if not doubts and prepared.sample.sites is sample.sites:
                    variance = wanted.variance or self.preparation.needs_variance
                    sizes = len(prepared.sample.values), len(wanted.sites), len(job.curve[0])
                    key = sample.sites.frame.lattice, variance, *sizes
                    groups.setdefault(key, []).append((place, prepared, job))
        return groups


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
    ready: tuple[Targets, Kriged] | None = None
    """Targets that were kriged along with the fit."""

    def as_fitted(self) -> Fitted:
        modelled, prepared, method = self.modelled, self.prepared, self.method
        # After a trend or a cleaner, a value would reach its own prediction through the shortcut.
        shortcut = method.preparation.pointwise and not (
            method.uncertainty or method.options.vecchia
        )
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
        if self.ready and self.ready[0] is targets:
            kriged = self.ready[1]
        else:
            options = _options_for(method.options, targets.question)
            variance = targets.variance or method.preparation.needs_variance
            kriged = krige_at(
                prepared.sample, self.modelled.model, targets.sites, options, variance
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
