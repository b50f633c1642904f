"""What a kriging method's predictive distribution allows for."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from simstudy.geostat.kriging.options import Kriging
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


class Uncertainty(ABC):
    takes_blocks: ClassVar[bool] = False

    @property
    def idle(self) -> dict[str, str]:
        """Its settings that have no effect, each with the key that is the cause."""
        return {}

    @abstractmethod
    def predictor(self, setting: Setting) -> Predictor: ...


@register("uncertainty", "bootstrap")
@dataclass(frozen=True)
class ByBootstrap(Uncertainty):
    """The plug-in prediction, with errors from `draws` simulated and refitted samples."""

    draws: Draws = 100
    """The number of samples that are simulated and fitted again."""
    takes_blocks: ClassVar[bool] = True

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
class ByBayes(Prior, Uncertainty):
    """The posterior predictive distribution. Its options are those of the prior."""

    @property
    def idle(self) -> dict[str, str]:
        return {} if self.sill_freedom else {"uncertainty.sill": "uncertainty.sill_freedom"}

    def predictor(self, setting: Setting) -> Predictor:
        fixed = getattr(setting.modeller, "fixed", {})
        if self == ByBayes() and fixed.keys() >= setting.model.parameters().keys():
            return partial(_under_a_known_model, setting)
        prior = self.holding(fixed)
        posterior = Posterior(setting.sample, setting.model, setting.kriging, prior)

        def predict(targets: Sites) -> Prediction:
            mixture = posterior.predict(targets)
            # A back-transform takes the distribution as normal: the exponential of a t has no mean.
            return Prediction.of_moments(mixture.mean, mixture.variance, mixture.quantile)

        return predict


def _under_a_known_model(setting: Setting, targets: Sites) -> Prediction:
    """Only the mean is unknown then, and under its flat prior the posterior is kriging's."""
    kriged = krige_at(setting.sample, setting.model, targets, setting.kriging)
    return Prediction.of_moments(kriged.prediction, kriged.variance)


@register("uncertainty", "simulation")
@dataclass(frozen=True)
class BySimulation(Uncertainty):
    """The plug-in prediction, with the distribution of `draws` conditional simulations."""

    draws: Draws = 200
    """The number of conditional simulations."""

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
