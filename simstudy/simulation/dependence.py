"""The spatial structure of a simulated field."""

from dataclasses import dataclass

from simstudy.errors import InputError
from simstudy.geostat.arrays import Positive, Share
from simstudy.geostat.models import Model, Power, Structure, combine, named_model


@dataclass(frozen=True)
class Term:
    """One structure. A power model takes `exponent`, and rises by its partial sill at `range`."""

    model: str = "exponential"
    """The family of the covariance model."""
    range: Positive = 48.0
    """The practical range: the distance at which the correlation falls to exp(−3), about 0.05, or
    to 0 in a spherical model."""
    smoothness: Positive = 1.5
    """The smoothness of a Matérn model."""
    exponent: Positive = 1.0
    """The exponent of a power model, below 2. Such a model rises by its partial sill at `range`."""
    angle: float = 0.0
    """The direction of the longest range, in degrees clockwise from north."""
    ratio: Share = 1.0
    """The shortest range over the longest. At 1 the field is isotropic."""

    def __post_init__(self) -> None:
        self.structure(0.0, 1.0)

    @property
    def idle(self) -> dict[str, str]:
        others = {"matern": "smoothness", "power": "exponent"}
        idle = {key: "model" for model, key in others.items() if model != self.model}
        return idle | ({"angle": "ratio"} if self.ratio == 1 else {})

    def structure(self, nugget: float, partial_sill: float) -> Structure:
        shared = {"nugget": nugget, "angle": self.angle, "ratio": self.ratio}
        if self.model == "power":
            scale = partial_sill / self.range ** min(self.exponent, 2)
            return Power(scale=scale, exponent=self.exponent, **shared)
        return named_model(
            self.model, self.smoothness, partial_sill=partial_sill, range=self.range, **shared
        )


@dataclass(frozen=True)
class NestedTerm(Term):
    """A further structure, which takes `share` of the partial sill."""

    share: Share = 0.5
    """This structure's share of the partial sill."""


@dataclass(frozen=True)
class Dependence(Term):
    """The first structure, and any that are nested with it."""

    nested: tuple[NestedTerm, ...] = ()
    """Further structures, which are added to the first."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(term.share for term in self.nested) >= 1:
            raise InputError("the shares of the nested structures must add up to less than 1")

    @property
    def idle(self) -> dict[str, str]:
        return super().idle | {
            f"nested.{place}.{key}": f"nested.{place}.{cause}"
            for place, term in enumerate(self.nested)
            for key, cause in term.idle.items()
        }

    def with_variance(self, nugget: float, partial_sill: float) -> Model:
        own = 1 - sum(term.share for term in self.nested)
        others = [term.structure(0.0, term.share * partial_sill) for term in self.nested]
        return combine([self.structure(nugget, own * partial_sill), *others])
