"""Limits that keep predictions possible, and near to the data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Method, Targets, Traits
from simstudy.methods.stages.prediction import LEVELS, WEIGHTS, Prediction
from simstudy.simulation.streams import Streams

Ends = tuple[float | None, float | None]

_LEVELS, _WEIGHTS = LEVELS[::5], WEIGHTS[::5] / WEIGHTS[::5].sum()


@dataclass(frozen=True)
class Limits:
    low: float = -math.inf
    high: float = math.inf
    slack: float = 0.0
    """How much further a quantile or a simulation may go than a prediction. Limits without
    any are strict, and only cut off what passes them."""

    @classmethod
    def possible(cls, values: Floats, given: Ends | None = None) -> "Limits":
        """Unless they are `given`: amounts are never negative, and presences are 0 or 1."""
        are_presences = np.isin(values, (0, 1)).all()
        low, high = given or (0.0 if values.min() >= 0 else None, 1.0 if are_presences else None)
        return cls(-math.inf if low is None else low, math.inf if high is None else high)

    @classmethod
    def near(cls, values: Floats) -> "Limits":
        """A prediction may pass the values by a quarter of their span, a quantile by all of it."""
        span = float(np.ptp(values))
        return cls(values.min() - span / 4, values.max() + span / 4, 3 * span / 4)

    def on(self, inner: Prediction) -> Prediction:
        value, variance = self._without_tail(inner)
        ends = inner.bounds
        return Prediction(
            np.clip(value, self.low, self.high),
            variance,
            None if variance is None else lambda chance: self._loosely(inner.quantile(chance)),
            bounds=ends and (self._loosely(ends[0]), self._loosely(ends[1]), ends[2]),
        )

    def around(self, fit: Fitted) -> Fitted:
        again, draw = fit.with_sample, fit.simulate

        def predict(targets: Targets) -> Prediction:
            wanted = replace(targets, variance=True) if self.slack else targets
            return self.on(fit.predict(wanted))

        return replace(
            fit,
            predict=predict,
            with_sample=again and (lambda sample: self.around(again(sample))),
            leave_one_out=None,
            simulate=draw and (lambda sites, draws: self._loosely(draw(sites, draws))),
        )

    def _without_tail(self, inner: Prediction) -> tuple[Floats, Floats | None]:
        """The mean and the variance, less what they owe to values above the limit.

        Far from the sites, most of a back-transformed mean can come from such values.
        """
        value, variance = inner.value, inner.variance
        if variance is None or not self.slack:
            return value, variance
        if not (passes := inner.quantile(_LEVELS[-1]) > self.high).any():
            return value, variance
        quantiles = np.array([inner.quantile(level) for level in _LEVELS])
        rises = np.maximum(quantiles - self.low, 1e-300)
        cut, whole = _WEIGHTS @ np.minimum(rises, self.high - self.low), _WEIGHTS @ rises
        # Where little is cut, a quadrature that falls a little short must not lower the value.
        lowered = self.low + cut * np.clip((value - self.low) / whole, 1.0, 1.03)
        value = np.where(passes, np.minimum(value, np.minimum(lowered, self.high)), value)
        spread = _WEIGHTS @ (self._loosely(quantiles) - value) ** 2
        return value, np.where(passes, np.minimum(variance, spread), variance)

    def _loosely(self, values: Floats) -> Floats:
        return np.clip(values, self.low - self.slack, self.high + self.slack)


@dataclass(frozen=True)
class Limited:
    """A method within each of some limits in turn."""

    method: Method
    limits: Sequence[Limits]

    @property
    def traits(self) -> Traits:
        return self.method.traits

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        fit = self.method.fit(sample, streams)
        for limits in self.limits:
            fit = limits.around(fit)
        return fit
