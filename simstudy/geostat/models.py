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
        """Evaluate the semivariance γ(h), which is 0 at h = 0.

        Parameters
        ----------
        distance : float or array_like
            The distances h. With anisotropy, they run along the longest range.

        Returns
        -------
        float or numpy.ndarray
            γ, and not 2γ, in the shape of `distance`.
        """
        h = np.abs(as_floats(distance, "distance"))
        total = sum(structure.nugget + structure.rise(h) for structure in self.structures)
        return np.where(h == 0, 0.0, total)[()]

    def covariance(self, distance: ArrayLike) -> Floats:
        """Evaluate the covariance C(h) = sill − γ(h).

        Parameters
        ----------
        distance : float or array_like
            The distances h. With anisotropy, they run along the longest range.

        Returns
        -------
        float or numpy.ndarray
            The covariances, in the shape of `distance`.

        Raises
        ------
        InputError
            For a power model, which has no sill.
        """
        if math.isinf(self.sill):
            raise InputError("the power model has no sill, and so no covariance")
        return self.sill - self.semivariance(distance)

    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """List the parameters that a fit estimates.

        Returns
        -------
        dict of str to float
            `nugget`, `partial_sill` and `range`; or for a power model, `nugget`, `scale` and
            `exponent`. A nested model's later terms add `partial_sill_2`, `range_2` and so on.
        """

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
    """The exponential variogram model.

    Above distance 0, ``γ(h) = nugget + partial_sill × (1 − exp(−3h / range))``. The sum of two
    models, ``a + b``, is a nested model.

    Parameters
    ----------
    nugget : float, optional
        The jump of the semivariance just above distance 0, in squared units of the values.
    partial_sill : float, optional
        The variance of the correlated part. It excludes the nugget.
    range : float, optional
        The practical range, at which the correlation is exp(−3), or about 0.05. It is 3 times the θ
        of a correlation written as exp(−h / θ).
    angle : float, optional
        The direction of the longest range, in degrees clockwise from north.
    ratio : float, optional
        The shortest range over the longest. The default, 1, is isotropic.

    Attributes
    ----------
    sill : float
        The nugget plus the partial sill.

    References
    ----------
    Curriero, F. C., Hohn, M. E., Liebhold, A. M. and Lele, S. R. (2002). A statistical evaluation
    of non-ergodic variogram estimators. *Environmental and Ecological Statistics*. Equation 11.

    Examples
    --------
    At the range, the covariance has fallen to 2 exp(−3).

    >>> import simstudy as ss
    >>> model = ss.Exponential(nugget=0.5, partial_sill=2, range=30)
    >>> model.covariance([0, 30]).round(4)
    array([2.5   , 0.0996])
    >>> (model + ss.Spherical(partial_sill=1, range=100)).sill
    3.5
    """

    def correlation(self, u: Floats) -> Floats:
        return np.exp(-3 * u)


@register("model", "spherical")
class Spherical(Bounded):
    """The spherical variogram model.

    Above distance 0, ``γ(h) = nugget + partial_sill × (1.5u − 0.5u³)``, where u is h / range up to
    the range and 1 beyond it. The sum of two models, ``a + b``, is a nested model.

    Parameters
    ----------
    nugget : float, optional
        The jump of the semivariance just above distance 0, in squared units of the values.
    partial_sill : float, optional
        The variance of the correlated part. It excludes the nugget.
    range : float, optional
        The distance at which the correlation reaches 0.
    angle : float, optional
        The direction of the longest range, in degrees clockwise from north.
    ratio : float, optional
        The shortest range over the longest. The default, 1, is isotropic.

    Attributes
    ----------
    sill : float
        The nugget plus the partial sill.

    References
    ----------
    Cressie, N. A. C. (1993). *Statistics for Spatial Data*, revised edition. Wiley.

    Examples
    --------
    Halfway to the range, the model has risen by 11/16 of its partial sill.

    >>> import simstudy as ss
    >>> ss.Spherical(nugget=1, partial_sill=16, range=10).semivariance([0, 5, 10, 20])
    array([ 0., 12., 17., 17.])
    """

    def correlation(self, u: Floats) -> Floats:
        within = np.minimum(u, 1.0)
        return 1 - within * (1.5 - 0.5 * within * within)


@register("model", "gaussian")
class Gaussian(Bounded):
    """The Gaussian variogram model, for very smooth fields.

    Above distance 0, ``γ(h) = nugget + partial_sill × (1 − exp(−3h² / range²))``. Without a nugget,
    its kriging equations are often ill-conditioned. The sum of two models, ``a + b``, is a nested
    model.

    Parameters
    ----------
    nugget : float, optional
        The jump of the semivariance just above distance 0, in squared units of the values.
    partial_sill : float, optional
        The variance of the correlated part. It excludes the nugget.
    range : float, optional
        The practical range, at which the correlation is exp(−3), or about 0.05.
    angle : float, optional
        The direction of the longest range, in degrees clockwise from north.
    ratio : float, optional
        The shortest range over the longest. The default, 1, is isotropic.

    Attributes
    ----------
    sill : float
        The nugget plus the partial sill.

    References
    ----------
    Cressie, N. A. C. (1993). *Statistics for Spatial Data*, revised edition. Wiley.

    Examples
    --------
    The correlation is exp(−3/4) at half the range, and exp(−3) at the range.

    >>> import simstudy as ss
    >>> ss.Gaussian(partial_sill=1, range=10).covariance([5, 10]).round(4)
    array([0.4724, 0.0498])
    """

    def correlation(self, u: Floats) -> Floats:
        return np.exp(-3 * u * u)


@register("model", "matern")
@dataclass(frozen=True, repr=False)
class Matern(Bounded):
    """The Matérn variogram model, whose smoothness can be chosen.

    Above distance 0, ``γ(h) = nugget + partial_sill × (1 − ρ)``, with the correlation
    ``ρ = 2^(1 − ν) x^ν K(ν, x) / Γ(ν)``. K is the modified Bessel function of the second kind, and
    x is the distance, scaled so that ρ is exp(−3) at the range. The sum of two models, ``a + b``,
    is a nested model.

    Parameters
    ----------
    nugget : float, optional
        The jump of the semivariance just above distance 0, in squared units of the values.
    partial_sill : float, optional
        The variance of the correlated part. It excludes the nugget.
    range : float, optional
        The practical range, at which the correlation is exp(−3) whatever the smoothness.
    smoothness : float, optional
        ν, from 0.05 to 20. The exponential model has 0.5, and the Gaussian is the limit as ν grows.
    angle : float, optional
        The direction of the longest range, in degrees clockwise from north.
    ratio : float, optional
        The shortest range over the longest. The default, 1, is isotropic.

    Attributes
    ----------
    sill : float
        The nugget plus the partial sill.

    References
    ----------
    Cressie, N. A. C. (1993). *Statistics for Spatial Data*, revised edition. Wiley.

    Examples
    --------
    With a smoothness of 0.5, the correlations are exp(−1) and exp(−3). A smoother field is more
    alike nearby, but has the same correlation at the range.

    >>> import simstudy as ss
    >>> ss.Matern(range=30, smoothness=0.5).covariance([10, 30]).round(2)
    array([0.37, 0.05])
    >>> ss.Matern(range=30, smoothness=1.5).covariance([10, 30]).round(2)
    array([0.53, 0.05])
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
    """The power variogram model, which never levels off.

    Above distance 0, ``γ(h) = nugget + scale × h^exponent``. It has no covariance, and its `sill`
    is infinite. The sum of two models, ``a + b``, is a nested model.

    Parameters
    ----------
    nugget : float, optional
        The jump of the semivariance just above distance 0, in squared units of the values.
    scale : float, optional
        The rise above the nugget at distance 1.
    exponent : float, optional
        Above 0 and below 2. The linear model has 1.
    angle : float, optional
        The direction in which the model rises slowest, in degrees clockwise from north.
    ratio : float, optional
        Distances across that direction are divided by this. The default, 1, is isotropic.

    References
    ----------
    Cressie, N. A. C. (1993). *Statistics for Spatial Data*, revised edition. Wiley.

    Examples
    --------
    >>> import simstudy as ss
    >>> ss.Power(nugget=1, scale=2, exponent=0.5).semivariance([0, 4, 9])
    array([0., 5., 7.])
    """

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
        for number, term in enumerate(self.terms[1:], start=1):
            own = term.parameters()
            named |= {full_name(name, number): own[name] for name in own if name != "nugget"}
        return named

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))


def full_name(name: str, term: int) -> str:
    """What the whole model calls a parameter of its term number `term`, counted from 0."""
    return f"{name}_{term + 1}" if term else name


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
