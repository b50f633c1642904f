"""How a Gaussian field becomes values. `mean`, `partial_sill` and `nugget` describe that field."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, NonNegative, Positive
from simstudy.geostat.models import Bounded, Model
from simstudy.registry import register
from simstudy.simulation.streams import Stage, Streams


@register("distribution", "normal")
@dataclass(frozen=True)
class Distribution:
    """The Gaussian field itself."""

    mean: float = 0.0
    """The mean of the Gaussian field, which is the log of lognormal values or of expected
    counts."""
    partial_sill: NonNegative = 25.0
    """The variance of the Gaussian field's spatially correlated part."""
    nugget: NonNegative = 5.0
    """The variance of the Gaussian field's part that is independent from site to site."""
    standardised: bool = field(default=False, kw_only=True)
    """Whether each replicate's field has exactly its mean and its sill as mean and variance."""
    scale: ClassVar[str | None] = "raw"
    """Where the Gaussian field lies: on the "raw" or "log" scale of the values, or in a "link"."""

    def __post_init__(self) -> None:
        if not self.partial_sill + self.nugget:
            raise InputError("nugget and partial_sill are both 0, so the field would not vary")

    def values(self, gaussian: Floats, streams: Streams) -> Floats:
        return gaussian

    def signal(self, latent: Floats) -> Floats:
        """The values without nugget or counting error, from the Gaussian field without nugget."""
        return latent if self.scale == "raw" else np.exp(latent)

    def model_for_kriging(self, model: Model, sloping: bool) -> Model:
        """The true variogram of what is kriged, given the Gaussian field's."""
        if self.scale is None:
            raise InputError("true_model does not know the covariance of this distribution")
        return model


@register("distribution", "lognormal")
@dataclass(frozen=True)
class Lognormal(Distribution):
    """The exponential of the field."""

    partial_sill: NonNegative = 1.0
    nugget: NonNegative = 0.2
    scale: ClassVar[str | None] = "log"

    def values(self, gaussian: Floats, streams: Streams) -> Floats:
        return np.exp(gaussian)


@register("distribution", "shifted_lognormal")
@dataclass(frozen=True)
class ShiftedLognormal(Lognormal):
    """The exponential of the field less a `shift`, and never below any `least` value."""

    shift: float = 0.0
    """The amount that is subtracted from every value."""
    least: float | None = None
    """The lowest value: any below it is raised to it."""
    scale: ClassVar[str | None] = None

    def values(self, gaussian: Floats, streams: Streams) -> Floats:
        return np.clip(np.exp(gaussian) - self.shift, self.least, np.inf)


@register("distribution", "poisson")
@dataclass(frozen=True)
class Poisson(Distribution):
    """Counts whose expectation is the exponential of the field."""

    mean: float = 1.0
    partial_sill: NonNegative = 1.0
    nugget: NonNegative = 0.0
    scale: ClassVar[str | None] = "link"

    def values(self, gaussian: Floats, streams: Streams) -> Floats:
        return streams(Stage.COUNTS).poisson(np.exp(gaussian)).astype(np.float64)

    @property
    def overdispersion(self) -> float:
        """The variance of a count with expectation λ is λ + overdispersion × λ²."""
        return 0.0

    def model_for_kriging(self, model: Model, sloping: bool) -> Model:
        """The exact variogram of the counts, given that of a stationary field."""
        if sloping or math.isinf(model.sill):
            raise InputError("counts with a trend or a power model have no true variogram")
        if len({structure.anisotropy for structure in model.structures}) > 1:
            raise InputError("counts have no true model when the structures differ in anisotropy")
        level = math.exp(self.mean + model.sill / 2)
        variance = level + level**2 * (math.exp(model.sill) * (1 + self.overdispersion) - 1)
        structured = level**2 * math.expm1(self.partial_sill)
        first = model.structures[0]
        return _OfCounts(
            variance - structured, structured, angle=first.angle, ratio=first.ratio, function=model
        )


@register("distribution", "negative_binomial")
@dataclass(frozen=True)
class NegativeBinomial(Poisson):
    """Counts with expectation λ, the exponential of the field, and variance λ + λ² / size."""

    size: Positive = 2.0
    """The dispersion parameter. The smaller it is, the more the counts vary."""

    def values(self, gaussian: Floats, streams: Streams) -> Floats:
        chance = self.size / (self.size + np.exp(gaussian))
        return streams(Stage.COUNTS).negative_binomial(self.size, chance).astype(np.float64)

    @property
    def overdispersion(self) -> float:
        return 1 / self.size


@dataclass(frozen=True, repr=False)
class _OfCounts(Bounded):
    """The covariance of exp(Y) is proportional to exp(C(h)) − 1, where C is that of Y."""

    function: Model = field(kw_only=True)

    def correlation(self, u: Floats) -> Floats:
        def covariance(distance: Floats) -> Floats:
            return np.asarray(sum(term.decay(distance, 0) for term in self.function.structures))

        return np.asarray(np.expm1(covariance(u)) / (np.expm1(covariance(np.zeros(1))) or 1.0))

    def parameters(self) -> dict[str, float]:
        return {"nugget": self.nugget, "partial_sill": self.partial_sill}
