"""Variogram models. A new family is one correlation function."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, as_floats, check_number
from simstudy.registry import find, register

PARAMETERS = ("nugget", "partial_sill", "range", "scale", "exponent")
"""Of all the built-in families."""


class Anisotropy(NamedTuple):
    """The longest range points `angle` degrees clockwise from north; across it, `ratio` of that."""

    angle: float = 0.0
    ratio: float = 1.0

    def stretch(self, vectors: Floats) -> Floats:
        """The vectors in a space where the model is isotropic."""
        if self.ratio == 1:
            return vectors
        sine, cosine = math.sin(math.radians(self.angle)), math.cos(math.radians(self.angle))
        stretched = vectors.copy()
        stretched[:, 0] = (cosine * vectors[:, 0] - sine * vectors[:, 1]) / self.ratio
        stretched[:, 1] = sine * vectors[:, 0] + cosine * vectors[:, 1]
        return stretched


class Model(ABC):
    """A variogram model. The sum of two models is a nested model."""

    if TYPE_CHECKING:

        @property
        def nugget(self) -> float: ...

    @property
    @abstractmethod
    def structures(self) -> tuple["Structure", ...]:
        """The terms of the model: one, unless it is nested."""

    @property
    def sill(self) -> float:
        """Nugget plus partial sill. Infinite for the power model."""
        return sum([structure.level(math.inf) for structure in self.structures])

    def semivariance(self, distance: ArrayLike) -> Floats:
        """γ(h), which is 0 at h = 0. With anisotropy, h runs along the longest range."""
        h = np.abs(as_floats(distance, "distance"))
        total = sum(structure.nugget + structure.rise(h) for structure in self.structures)
        return np.where(h == 0, 0.0, total)[()]

    def covariance(self, distance: ArrayLike) -> Floats:
        """C(h) = sill − γ(h)."""
        if math.isinf(self.sill):
            raise InputError("the power model has no sill, and so no covariance")
        return self.sill - self.semivariance(distance)

    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """The parameters that a fit estimates."""

    def __add__(self, other: "Model") -> "Nested":
        if not isinstance(other, Model):
            return NotImplemented
        return Nested(self.structures + other.structures)


@dataclass(frozen=True, repr=False)
class Structure(Model):
    """A nugget and one spatially correlated term."""

    nugget: float
    _: KW_ONLY
    angle: float = 0.0
    ratio: float = 1.0

    def __post_init__(self) -> None:
        check_number(self.nugget, "nugget", at_least=0)
        check_number(self.angle, "angle")
        check_number(self.ratio, "ratio", above=0)
        if self.ratio > 1:
            raise InputError(f"ratio is the shortest range over the longest, not {self.ratio}")

    @property
    def structures(self) -> tuple["Structure", ...]:
        return (self,)

    @property
    def anisotropy(self) -> Anisotropy:
        return Anisotropy(self.angle, self.ratio)

    def with_fitted(self, **parameters: float) -> Self:
        """A copy with other parameters, which the caller knows to be valid."""
        model = object.__new__(type(self))
        vars(model).update(vars(self), **parameters)
        return model

    @abstractmethod
    def rise(self, distance: Floats) -> Floats:
        """γ(h) without the nugget."""

    @abstractmethod
    def level(self, span: float) -> float:
        """A constant A for which A − γ(h) is a valid covariance up to the distance `span`."""

    @abstractmethod
    def decay(self, distance: Floats, span: float) -> Floats:
        """That covariance without the nugget, as a fresh array."""

    @abstractmethod
    def scaled(self, factor: float) -> "Structure":
        """The model of values whose variance is `factor` times as large."""

    def __repr__(self) -> str:
        hidden = {"function", *(("angle", "ratio") if self.ratio == 1 else ())}
        shown = sorted(fields(self), key=lambda entry: entry.kw_only is True)
        text = [f"{f.name}={getattr(self, f.name):.6g}" for f in shown if f.name not in hidden]
        return f"{type(self).__name__}({', '.join(text)})"


@dataclass(frozen=True, repr=False)
class Bounded(Structure):
    """γ(h) = nugget + partial_sill × (1 − correlation(h / range))."""

    nugget: float = 0.0
    partial_sill: float = 1.0
    range: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self.partial_sill, "partial_sill", at_least=0)
        check_number(self.range, "range", above=0)

    @abstractmethod
    def correlation(self, u: Floats) -> Floats:
        """The correlation at u = h / range."""

    def rise(self, distance: Floats) -> Floats:
        return self.partial_sill * (1 - self.correlation(distance / self.range))

    def level(self, span: float) -> float:
        return self.nugget + self.partial_sill

    def decay(self, distance: Floats, span: float) -> Floats:
        return self.partial_sill * self.correlation(distance / self.range)

    def scaled(self, factor: float) -> "Bounded":
        return replace(self, nugget=factor * self.nugget, partial_sill=factor * self.partial_sill)

    def parameters(self) -> dict[str, float]:
        return {"nugget": self.nugget, "partial_sill": self.partial_sill, "range": self.range}


@register("model", "exponential")
class Exponential(Bounded):
    """Correlation exp(−3h / range) (Curriero et al. 2002, eq. 11).

    >>> round(float(Exponential(nugget=0.5, partial_sill=2, range=3).semivariance(1)), 6)
    1.764241
    """

    def correlation(self, u: Floats) -> Floats:
        return np.exp(-3 * u)


@register("model", "spherical")
class Spherical(Bounded):
    """Correlation 1 − 1.5u + 0.5u³ at u = h / range, and 0 beyond the range."""

    def correlation(self, u: Floats) -> Floats:
        within = np.minimum(u, 1.0)
        return 1 - within * (1.5 - 0.5 * within * within)


@register("model", "gaussian")
class Gaussian(Bounded):
    """Correlation exp(−3h² / range²)."""

    def correlation(self, u: Floats) -> Floats:
        return np.exp(-3 * u * u)


@register("model", "matern")
@dataclass(frozen=True, repr=False)
class Matern(Bounded):
    """Correlation 2¹⁻ᵛ xᵛ Kᵥ(x) / Γ(ν), with x scaled so that it is exp(−3) at the range.

    `smoothness` ν lies between 0.05 and 20; ½ gives the exponential model.
    """

    smoothness: float = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self.smoothness, "smoothness", at_least=0.05)
        if self.smoothness > 20:
            raise InputError("smoothness must be at most 20: use the Gaussian model, its limit")

    def correlation(self, u: Floats) -> Floats:
        return _matern(self.smoothness, _matern_reach(self.smoothness) * u)


def _matern(smoothness: float, x: Any) -> Floats:
    from scipy.special import k1, kv

    if smoothness in (0.5, 1.5, 2.5):  # A hundred times faster than the Bessel function.
        return np.asarray((1 + x * (smoothness > 1) + x * x / 3 * (smoothness > 2)) * np.exp(-x))
    with np.errstate(invalid="ignore", over="ignore"):
        bessel = k1(x) if smoothness == 1 else kv(smoothness, x)
        value = 2 ** (1 - smoothness) / math.gamma(smoothness) * x**smoothness * bessel
    return np.asarray(np.where(np.isfinite(value), np.minimum(value, 1.0), x < 1))


@cache
def _matern_reach(smoothness: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(lambda x: _matern(smoothness, x) - math.exp(-3), 1e-3, 50, xtol=1e-15))


@dataclass(frozen=True, repr=False)
class Custom(Bounded):
    """A model made of a user's registered correlation function."""

    function: Callable[[Floats], Floats] = field(kw_only=True)

    def correlation(self, u: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(u == 0, 1.0, self.function(u))


@register("model", "power")
@dataclass(frozen=True, repr=False)
class Power(Structure):
    """γ(h) = nugget + scale × h^exponent, with the exponent between 0 and 2. It has no sill."""

    nugget: float = 0.0
    scale: float = 1.0
    exponent: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self.scale, "scale", at_least=0)
        check_number(self.exponent, "exponent", above=0)
        if self.exponent >= 2:
            raise InputError(f"exponent must be below 2, not {self.exponent}")

    def rise(self, distance: Floats) -> Floats:
        return np.asarray(self.scale * distance**self.exponent)

    def level(self, span: float) -> float:
        # A − hᵉ is positive definite within a ball once A passes a bound that grows like
        # 1 / (2 − e). Kriging with an unknown mean does not depend on A.
        if math.isinf(span):
            return math.inf
        return self.nugget + 4 * self.scale * math.pow(span, self.exponent) / (2 - self.exponent)

    def decay(self, distance: Floats, span: float) -> Floats:
        return self.level(span) - self.nugget - self.rise(distance)

    def scaled(self, factor: float) -> "Power":
        return replace(self, nugget=factor * self.nugget, scale=factor * self.scale)

    def parameters(self) -> dict[str, float]:
        return {"nugget": self.nugget, "scale": self.scale, "exponent": self.exponent}


@dataclass(frozen=True, repr=False)
class Nested(Model):
    """A sum of structures, each with its own range and anisotropy."""

    terms: tuple[Structure, ...]

    @property
    def structures(self) -> tuple[Structure, ...]:
        return self.terms

    @property
    def nugget(self) -> float:
        return sum(term.nugget for term in self.terms)

    def parameters(self) -> dict[str, float]:
        """The whole nugget, the first term's parameters, then `range_2` and so on."""
        named = {**self.terms[0].parameters(), "nugget": self.nugget}
        for number, term in enumerate(self.terms[1:], start=2):
            own = term.parameters()
            named |= {f"{name}_{number}": own[name] for name in own if name != "nugget"}
        return named

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))


def combine(structures: list[Structure]) -> Model:
    """The sum of one or more structures."""
    return structures[0] if len(structures) == 1 else Nested(tuple(structures))


def named_model(name: str, smoothness: float | None = None, **parameters: float) -> Structure:
    """A model of the registered family `name`. Only a Matérn uses `smoothness`."""
    family = find("model", name)
    if not isinstance(family, type):
        return Custom(function=family, **parameters)
    if smoothness is not None and issubclass(family, Matern):
        parameters["smoothness"] = smoothness
    model: Structure = family(**parameters)
    return model


def named_models(names: object, smoothness: float, **parameters: float) -> list[Structure]:
    """The terms of one family's name, or of a list of them for a nested model."""
    listed: list[Any] = list(names) if isinstance(names, list | tuple) else [names]
    if not 1 <= len(listed) <= 3:
        raise InputError("model must name one family, or list up to three")
    return [named_model(name, smoothness, **parameters) for name in listed]


def check_model(model: object) -> None:
    if not isinstance(model, Model):
        hint = "pass its .model" if hasattr(model, "model") else "use Exponential(...) or the like"
        raise InputError(f"expected a variogram model, not {type(model).__name__}: {hint}")
