"""Preparation steps. Each changes the sample, and undoes itself on the way back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from simstudy.geostat.arrays import Mask, NonNegative, Positive, Share
from simstudy.geostat.preparation.declustering import decluster
from simstudy.geostat.preparation.outliers import clean
from simstudy.geostat.preparation.polish import median_polish
from simstudy.geostat.preparation.transforms import BackTransform, Transform
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.methods.stages.prediction import Prediction
from simstudy.registry import register


class Prepared(NamedTuple):
    sample: Survey
    undo: Callable[[Prediction, Sites], Prediction] | None = None
    flagged: Mask | None = None
    facts: Mapping[str, float] | None = None
    """Stored beside the model's parameters."""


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

    def _undo(self, inner: Prediction, targets: Sites) -> Prediction:
        assert inner.kriged is not None
        transform = self.transform
        value = transform.prediction(inner.kriged, self.back)
        if inner.variance is None:
            return Prediction(value)
        return Prediction(
            value,
            transform.squared_error(inner.kriged._replace(variance=inner.variance), value),
            lambda probability: transform.backward(inner.quantile(probability)),
            fields=None if inner.fields is None else transform.backward(inner.fields),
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


@register("step", "median_polish")
@dataclass(frozen=True)
class Polish:
    """Take out a median-polish trend. The variance on the way back is that of the residuals."""

    cell: Positive | None = None
    pointwise: ClassVar[bool] = False

    def apply(self, sample: Survey) -> Prepared:
        residuals = np.empty(len(sample))
        for _, rows in sample.group_rows():
            polish = median_polish(sample.take(rows), self.cell)
            residuals[rows] = polish.residuals

        def undo(inner: Prediction, targets: Sites) -> Prediction:
            # Kriging takes one group at a time, so the last polish is then the only one.
            return inner.shifted(polish.trend(targets.coordinates))

        return Prepared(sample.with_values(residuals), undo)


@register("step", "clean_outliers")
@dataclass(frozen=True)
class Clean:
    """Park et al.'s cleaner. Where their threshold is undefined, nothing is flagged."""

    threshold: Positive | None = None
    pointwise: ClassVar[bool] = False

    def apply(self, sample: Survey) -> Prepared:
        cleaned = clean(sample, self.threshold)
        thresholds = [cleaned.threshold] if sample.groups is None else cleaned.threshold.values()
        defined = float(np.mean([threshold is not None for threshold in thresholds]))
        return Prepared(cleaned.survey, None, cleaned.outliers, {"threshold_defined": defined})


@register("step", "decluster")
@dataclass(frozen=True)
class Decluster:
    """Weight the variogram's pairs by cell declustering."""

    cell: Positive | None = None
    pointwise: ClassVar[bool] = True

    def apply(self, sample: Survey) -> Prepared:
        return Prepared(decluster(sample, self.cell))


def idle_weights(steps: tuple[Step, ...], cause: str) -> dict[str, str]:
    """Where no variogram is estimated, the steps that only weight its pairs."""
    weighting = [place for place, step in enumerate(steps) if isinstance(step, Decluster)]
    return dict.fromkeys(
        ["prepare"] if len(steps) == len(weighting) > 0 else [f"prepare.{p}" for p in weighting],
        cause,
    )


def apply_steps(steps: tuple[Step, ...], sample: Survey) -> list[Prepared]:
    """The sample as it is, and after each step."""
    stages = [Prepared(sample)]
    for step in steps:
        stages.append(step.apply(stages[-1].sample))
    return stages


def undo_steps(stages: list[Prepared], prediction: Prediction, targets: Sites) -> Prediction:
    for stage in reversed(stages):
        if stage.undo:
            prediction = stage.undo(prediction, targets)
    return prediction
