"""Preparation steps. Each changes the sample, and undoes itself on the way back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, ClassVar

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Mask, NonNegative, Positive, Share
from simstudy.geostat.kriging.transforms import BackTransform, Transform
from simstudy.geostat.preparation.declustering import decluster
from simstudy.geostat.preparation.outliers import clean
from simstudy.geostat.preparation.polish import median_polish
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.methods.stages.prediction import Prediction
from simstudy.registry import PartOf, register

Undo = Callable[[Prediction, Sites], Prediction]


def _as_it_is(prediction: Prediction, targets: Sites) -> Prediction:
    return prediction


@dataclass(slots=True)
class Prepared:
    sample: Survey
    undo: Undo = _as_it_is
    flagged: Mask | None = None
    facts: dict[str, float] = field(default_factory=dict)
    """Stored beside the model's parameters."""


class Step(ABC):
    pointwise: ClassVar[bool] = False
    """Whether each prepared value depends on its own observation alone."""
    detrends: ClassVar[bool] = False
    """Whether it takes out a trend, so that the prepared values say nothing of the mean."""
    only_weights: ClassVar[bool] = False
    """Whether it leaves the values alone, and weights the pairs of a variogram."""

    @property
    def transform(self) -> Transform | None:
        """The transform of the values, if the step is one."""
        return None

    @property
    def scale(self) -> str | None:
        """What it makes of raw values: "raw", "log", or None for any other scale."""
        if self.transform is None:
            return "raw"
        return "log" if self.transform == Transform(box_cox=self.transform.box_cox) else None

    @property
    def needs_variance(self) -> bool:
        """Whether the way back needs the kriging variance."""
        return False

    @abstractmethod
    def apply(self, sample: Survey) -> Prepared: ...


Steps = Annotated[tuple[Step, ...], PartOf("step", several=True)]


class Preparation:
    """Steps that are taken in order, and undone in reverse."""

    def __init__(self, steps: tuple[Step, ...]) -> None:
        if sum(step.transform is not None for step in steps) > 1:
            raise InputError("prepare may hold one transform only")
        scales = [step.scale for step in steps if step.scale != "raw"] or ["raw"]
        self.steps, self.scale = steps, scales[0] if len(scales) == 1 else None
        self.pointwise = all(step.pointwise for step in steps)
        self.detrends = any(step.detrends for step in steps)
        self.needs_variance = any(step.needs_variance for step in steps)

    def apply(self, sample: Survey) -> Prepared:
        whole = Prepared(sample)
        for step in self.steps:
            own = step.apply(whole.sample)
            flagged = own.flagged if whole.flagged is None else whole.flagged
            undo = partial(_in_turn, own.undo, whole.undo)
            whole = Prepared(own.sample, undo, flagged, whole.facts | own.facts)
        return whole

    def idle_weights(self, cause: str) -> dict[str, str]:
        """The keys of the steps that have no effect where no variogram is estimated."""
        keys = [f"prepare.{place}" for place, step in enumerate(self.steps) if step.only_weights]
        return dict.fromkeys(["prepare"] if keys and len(keys) == len(self.steps) else keys, cause)


def _in_turn(first: Undo, second: Undo, prediction: Prediction, targets: Sites) -> Prediction:
    return second(first(prediction, targets), targets)


@register("step", "log")
@dataclass(frozen=True)
class Log(Step):
    """The transform log(z + shift)."""

    shift: float = 0.0
    """The amount that is added to every value before the transform."""
    back: BackTransform = "unbiased"
    """The way back to the original scale: `unbiased` aims at the mean, and `plain` gives a
    median."""
    pointwise: ClassVar[bool] = True

    @property
    def transform(self) -> Transform:
        return Transform(0.0, self.shift)

    @property
    def needs_variance(self) -> bool:
        return self.back == "unbiased"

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
    """The transform (z + shift)^power."""

    power: Share = 0.5
    """The exponent: 0.5 is the square root."""

    @property
    def transform(self) -> Transform:
        return Transform(self.power, self.shift)


@register("step", "box_cox")
@dataclass(frozen=True)
class BoxCox(Log):
    """The transform ((z + shift)^power − 1) / power, or the log at power 0."""

    power: NonNegative = 0.5
    """The exponent."""

    @property
    def transform(self) -> Transform:
        return Transform(self.power, self.shift, box_cox=True)


@register("step", "median_polish")
@dataclass(frozen=True)
class Polish(Step):
    """Take out a median-polish trend. The variance on the way back is that of the residuals."""

    cell: Positive | None = None
    """The side of the squares that put scattered sites into rows and columns. Sites on a lattice
    need none."""
    detrends: ClassVar[bool] = True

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
class Clean(Step):
    """Park et al.'s cleaner. Where their threshold is undefined, nothing is flagged."""

    threshold: Positive | None = None
    """Their M: how far a value may lie from the median. By default it comes from their
    appendix."""

    def apply(self, sample: Survey) -> Prepared:
        cleaned = clean(sample, self.threshold)
        thresholds = [cleaned.threshold] if sample.groups is None else cleaned.threshold.values()
        facts = {"threshold_defined": float(np.mean([own is not None for own in thresholds]))}
        return Prepared(cleaned.survey, flagged=cleaned.outliers, facts=facts)


@register("step", "decluster")
@dataclass(frozen=True)
class Decluster(Step):
    """Weight the variogram's pairs by cell declustering."""

    cell: Positive | None = None
    """The side of a cell. By default it is 1.5 times the spacing of as many evenly spread sites."""
    pointwise: ClassVar[bool] = True
    only_weights: ClassVar[bool] = True

    def apply(self, sample: Survey) -> Prepared:
        return Prepared(decluster(sample, self.cell))
