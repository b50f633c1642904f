"""What every method offers: fit(sample), then predict(targets)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Protocol

import numpy as np

from simstudy.geostat.arrays import Floats, Mask
from simstudy.geostat.kriging.options import Kriged
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status
from simstudy.geostat.survey import Survey
from simstudy.simulation.streams import Streams


@dataclass
class Prediction:
    """One entry a target."""

    value: Floats
    variance: Floats | None = None
    """None if it was not asked for, or the method has none."""
    quantiles: Callable[[float], Floats] | None = None
    """The predictive quantile function, where the errors are not normal."""
    kriged: Kriged | None = None
    """What an unbiased back-transform needs."""

    @classmethod
    def of(cls, kriged: Kriged, variance: bool) -> "Prediction":
        return cls(kriged.prediction, kriged.variance if variance else None, None, kriged)

    def quantile(self, probability: float) -> Floats:
        if self.quantiles:
            return self.quantiles(probability)
        assert self.variance is not None
        return self.value + NormalDist().inv_cdf(probability) * np.sqrt(self.variance)

    def shifted(self, by: Floats) -> "Prediction":
        value = self.value + by
        kriged = self.kriged and self.kriged._replace(prediction=value, mean=self.kriged.mean + by)
        quantiles = self.quantiles and (lambda probability: self.quantile(probability) + by)
        return Prediction(value, self.variance, quantiles, kriged)


def concatenate(parts: Sequence[Prediction]) -> Prediction:
    if len(parts) == 1:
        return parts[0]
    value = np.concatenate([part.value for part in parts])
    variances = [part.variance for part in parts if part.variance is not None]
    if len(variances) < len(parts):
        return Prediction(value)
    return Prediction(
        value,
        np.concatenate(variances),
        lambda probability: np.concatenate([part.quantile(probability) for part in parts]),
    )


class Fitted(Protocol):
    """A method that has seen a sample."""

    status: Status
    parameters: Mapping[str, float]

    @property
    def flagged(self) -> Mask | None:
        """The rows of the sample that were taken for outliers, if the method looks for any."""

    def predict(self, targets: Sites, variance: bool) -> Prediction: ...


class Method(Protocol):
    def fit(self, sample: Survey, streams: Streams) -> Fitted: ...
