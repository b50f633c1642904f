"""What a recipe's predictive distribution allows for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, NamedTuple, Protocol

import numpy as np
from annotated_types import Ge, Le

from simstudy.geostat.kriging.options import Kriged, Kriging
from simstudy.geostat.kriging.prediction import krige_at
from simstudy.geostat.kriging.simulation import simulate_at
from simstudy.geostat.likelihood.bayes import Posterior, Prior
from simstudy.geostat.likelihood.bootstrap import Bootstrap
from simstudy.geostat.models import Model
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.methods.stages.modelling import Modeller
from simstudy.methods.stages.prediction import Prediction
from simstudy.registry import register

Draws = Annotated[int, Ge(2), Le(100_000)]
Predictor = Callable[[Sites], Prediction]


class Setting(NamedTuple):
    """A prepared sample with its model."""

    sample: Survey
    model: Model
    kriging: Kriging
    modeller: Modeller
    rng: np.random.Generator


class Uncertainty(Protocol):
    def predictor(self, setting: Setting) -> Predictor: ...


@register("uncertainty", "bootstrap")
@dataclass(frozen=True)
class ByBootstrap:
    """The plug-in prediction, with errors from `draws` simulated and refitted samples."""

    draws: Draws = 100

    def predictor(self, setting: Setting) -> Predictor:
        sample, model, kriging, modeller, rng = setting
        bootstrap = Bootstrap(
            sample, model, kriging, lambda other: modeller(other).model, self.draws, rng
        )

        def predict(targets: Sites) -> Prediction:
            mixture, kriged = bootstrap.predict(targets), krige_at(sample, model, targets, kriging)
            return Prediction(kriged.prediction, mixture.variance, mixture.quantile, kriged)

        return predict


@register("uncertainty", "bayes")
class ByBayes(Prior):
    """The posterior predictive distribution. Its options are those of the prior."""

    def predictor(self, setting: Setting) -> Predictor:
        prior = self.holding(getattr(setting.modeller, "fixed", {}))
        posterior = Posterior(setting.sample, setting.model, setting.kriging, prior)

        def predict(targets: Sites) -> Prediction:
            mixture = posterior.predict(targets)
            # A back-transform takes the distribution as normal: the exponential of a t has no mean.
            mean, variance = mixture.mean, mixture.variance
            return Prediction(
                mean, variance, mixture.quantile, Kriged(mean, mean, variance, 0 * mean)
            )

        return predict


@register("uncertainty", "simulation")
@dataclass(frozen=True)
class BySimulation:
    """The plug-in prediction, with the distribution of `draws` conditional simulations."""

    draws: Draws = 200

    def predictor(self, setting: Setting) -> Predictor:
        sample, model, kriging, _, rng = setting

        def predict(targets: Sites) -> Prediction:
            kriged = krige_at(sample, model, targets, kriging)
            fields = simulate_at(sample, model, targets, kriging, self.draws, rng)
            return Prediction(
                kriged.prediction,
                fields.var(axis=0, ddof=1),
                lambda probability: np.quantile(fields, probability, axis=0, method="weibull"),
                kriged,
                fields,
            )

        return predict
