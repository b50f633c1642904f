"""Preparation steps. Each changes the sample, and undoes itself on the way back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

from simstudy.geostat.arrays import Mask, NonNegative, Share
from simstudy.geostat.preparation.transforms import BackTransform, Transform
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.methods.interface import Prediction
from simstudy.registry import register


class Prepared(NamedTuple):
    sample: Survey
    undo: Callable[[Prediction, Sites, bool], Prediction] | None = None
    """Takes the prediction, its targets, and whether a variance is wanted."""
    flagged: Mask | None = None


class Step(Protocol):
    pointwise: ClassVar[bool]
    """Whether each prepared value depends on its own observation alone."""

    def apply(self, sample: Survey) -> Prepared: ...


@register("step", "log")
@dataclass(frozen=True)
class Log:
    """log(z + shift)."""

    shift: float = 0.0
    back: BackTransform = "unbiased"
    pointwise: ClassVar[bool] = True

    @property
    def transform(self) -> Transform:
        return Transform(0.0, self.shift)

    def apply(self, sample: Survey) -> Prepared:
        return Prepared(sample.with_values(self.transform.forward(sample.values)), self._undo)

    def _undo(self, inner: Prediction, targets: Sites, variance: bool) -> Prediction:
        assert inner.kriged is not None
        transform = self.transform
        value = transform.prediction(inner.kriged, self.back)
        if not variance:
            return Prediction(value)
        return Prediction(
            value,
            transform.squared_error(inner.kriged, value),
            lambda probability: transform.backward(inner.quantile(probability)),
        )


@register("step", "power")
@dataclass(frozen=True)
class Root(Log):
    """(z + shift)^power."""

    power: Share = 0.5

    @property
    def transform(self) -> Transform:
        return Transform(self.power, self.shift)


@register("step", "box_cox")
@dataclass(frozen=True)
class BoxCox(Log):
    """((z + shift)^power − 1) / power, or the log at power 0."""

    power: NonNegative = 0.5

    def __post_init__(self) -> None:
        Transform(self.power, self.shift)

    @property
    def transform(self) -> Transform:
        return Transform(self.power, self.shift, box_cox=True)
