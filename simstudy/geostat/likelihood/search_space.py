"""The coordinates in which a covariance model is searched for, free of units.

A model is scale × (share + (1 − share) × shape), where the shape is 1 at a reference distance.
Along the ridge where range and partial sill grow together, the share then stays put.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simstudy.errors import InputError, counted
from simstudy.geostat import models
from simstudy.geostat.arrays import Floats
from simstudy.geostat.models import (
    Bounded,
    Exponential,
    Model,
    Power,
    Structure,
    combine,
    full_name,
)
from simstudy.geostat.solvers.tabulated import Tabulated, numbers_of, tables_of
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend
from simstudy.geostat.variogram.fitting import EXPONENT_BOUNDS, RANGE_BOUND
from simstudy.geostat.variogram.held import holding

Point = Mapping[str, float]

_SMALL = 1e-3
"""A share's coordinate is log(share + this), so that both 0 and small shares are in reach."""
_AT_BOUND = 1e-3
"""A search that ends this near to an axis's bound has run into it."""

_STEP = 1e-7
_VARIANCES = ("nugget", "partial_sill", "partial_sill_2", "scale")
_RANGES_TRIED: dict[type, int] = {Exponential: 6, models.Matern: 10, models.Gaussian: 16}
"""Other families get 30: a spherical likelihood has many local maxima in the range."""
_TABULATED = (Exponential, models.Matern, models.Gaussian, models.Spherical)


class Axis(NamedTuple):
    low: float
    high: float
    starts: Sequence[float]
    rugged: bool = False
    """Whether maxima along it can hide between the starts."""
    power: float = 0.0
    """The likelihood is most nearly quadratic in exp(power × coordinate); at 0, in itself."""

    def up_to(self, high: float) -> "Axis":
        return self._replace(high=high, starts=sorted({min(start, high) for start in self.starts}))

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def at_low(self, value: float) -> bool:
        return value < self.low + _AT_BOUND

    def at_high(self, value: float) -> bool:
        return value > self.high - _AT_BOUND

    def at_bound(self, value: float) -> bool:
        return self.at_low(value) or self.at_high(value)


Axes = Mapping[str, Axis]


def range_axis(size: int, count: int, rugged: bool = False) -> Axis:
    """For the log of a range over the largest distance among so many sites."""
    spacing = -math.log(2 * math.sqrt(size))
    step = (0.7 - spacing) / (count - 1)
    starts = [spacing - 1.1, *(spacing + k * step for k in range(count))]
    return Axis(spacing - 5, math.log(RANGE_BOUND), starts, rugged)


def share_axis(high: float, starts: Sequence[float], power: float) -> Axis:
    logs = [math.log(start + _SMALL) for start in starts]
    return Axis(math.log(_SMALL), math.log(high + _SMALL), logs, power=power)


def share_at(coordinate: Any) -> Any:
    share = np.exp(coordinate) - _SMALL
    return share * (share > 1e-15)


class SearchSpace:
    """The free coordinates of one or two `families`, with the parameters in `fixed` held."""

    def __init__(
        self,
        families: Sequence[Structure],
        survey: Survey,
        fixed: Point,
        anisotropic: bool,
        typical: float | None = None,
    ) -> None:
        """Given a `typical` variance, the scale is searched for and not profiled out."""
        if len(families) > (1 if any(isinstance(own, Power) for own in families) else 2):
            raise InputError("a likelihood takes one model, or two nested ones that have sills")
        self.families, self.fixed, self.diameter = families, fixed, survey.sites.diameter
        self.names = list(combine(list(families)).parameters())
        holding(families, fixed, anisotropy=True)  # This refuses unknown names and bad values.
        self.anisotropic = anisotropic
        self.names += ["angle", "ratio"] * anisotropic
        self.free = [name for name in self.names if name not in fixed]
        self.variances = [name for name in self.free if name in _VARIANCES]
        self._typical = typical or float(survey.values.var())
        self.profiles_scale = typical is None and not any(fixed.get(name) for name in _VARIANCES)
        """A variance that is held above zero leaves no common scale to profile out."""
        self.axes: dict[str, Axis] = {}
        if not self.profiles_scale:
            self.axes = {name: share_axis(1e3, (0.05, 0.4, 1.2), 0.5) for name in self.variances}
        elif not self.variances:
            raise InputError("fixed holds every variance at 0")
        elif len(self.variances) > 1:
            if "nugget" in self.variances:
                self.axes["share"] = share_axis(1.0, (0.02, 0.25, 0.65), 1.0)
            if {"partial_sill", "partial_sill_2"} <= set(self.variances):
                self.axes["split"] = Axis(0.0, 1.0, [0.5])
        self._add_shape_axes(len(survey))
        self.is_smooth = all(type(family) in _TABULATED for family in families)
        """Whether tables match its families to rounding. A user's function may have kinks."""
        self.screens = all(type(family) in (Exponential, models.Matern) for family in families)
        """Whether a few near sites can stand for the rest, so that a sketch finds the peak."""

    def _add_shape_axes(self, size: int) -> None:
        for name, family in zip(("range", "range_2"), self.families, strict=False):
            if name in self.free:
                count = _RANGES_TRIED.get(type(family), 30) if len(self.families) == 1 else 6
                axis = range_axis(size, count, rugged=type(family) is not Exponential)
                self.axes[name] = axis._replace(power=-1.0 * self.profiles_scale)
        if "exponent" in self.free:
            self.axes["exponent"] = Axis(*EXPONENT_BOUNDS, [0.4, 1.0, 1.6])
        if "angle" in self.free:
            self.axes["angle"] = Axis(-2 * math.pi, 3 * math.pi, [0.0])
        if "ratio" in self.free:
            self.axes["ratio"] = Axis(math.log(0.01), 0.0, [0.0])

    def at_bound(self, point: Point) -> bool:
        shapes = [name for name in ("range", "range_2", "exponent") if name in self.axes]
        flattest = "exponent" in self.axes and self.axes["exponent"].at_low(point["exponent"])
        return flattest or any(self.axes[name].at_high(point[name]) for name in shapes)

    def model(self, point: Point) -> Model:
        """The model at a point; where the scale is profiled out, up to that factor."""
        terms = self._terms(point)
        return combine([t.with_fitted(**{k: float(vars(t)[k]) for k in _fitted(t)}) for t in terms])

    def tabulated(self, points: Sequence[Point]) -> list[Tabulated]:
        """The models at many points, for the kernels."""
        rows = np.array([[point[name] for name in self.axes] for point in points])
        tables = self._tables
        return [Tabulated(tables, own) for own in self._numbers(rows)[:, None]]

    def with_derivatives(self, point: Point, names: Sequence[str]) -> Tabulated:
        """The model, and how its parameters change along each of the named axes."""
        steps = [_STEP if point[name] + _STEP < self.axes[name].high else -_STEP for name in names]
        rows = [
            [point[axis] + step * (axis == name) for axis in self.axes]
            for name, step in zip(["", *names], [0.0, *steps], strict=True)
        ]
        numbers = self._numbers(np.array(rows))
        numbers[1:] = (numbers[1:] - numbers[0]) / np.array(steps).reshape(-1, 1)
        return Tabulated(self._tables, numbers)

    @cached_property
    def _tables(self) -> Floats:
        return tables_of(self.families)

    def _numbers(self, rows: Floats) -> Floats:
        terms = self._terms(dict(zip(self.axes, rows.T, strict=True)))
        return numbers_of(combine(terms), len(rows))

    def _terms(self, point: Mapping[str, Any]) -> list[Structure]:
        """Coordinates may be arrays, and the parameters then are too."""
        parts = self._parts(point)
        nugget, terms = self.fixed.get("nugget", parts.get("nugget", 0.0)), []
        for index in range(len(self.families)):
            shape = self._shape(index, point)
            own = "scale" if isinstance(shape, Power) else "partial_sill"
            name = full_name(own, index)
            size = self.fixed.get(name)
            if size is None:
                size = parts[name] / shape.rise(np.array(self.diameter / 4))
            terms.append(shape.with_fitted(nugget=0.0 if index else nugget, **{own: size}))
        return terms

    def _parts(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """What each free variance adds to the semivariance at the reference distance."""
        if not self.profiles_scale:
            return {name: self._typical * share_at(point[name]) for name in self.variances}
        share = (
            share_at(point["share"]) if "share" in point else float(self.variances == ["nugget"])
        )
        rest = (1 - share) * (share < 1 - 1e-14)
        parts = dict.fromkeys(_VARIANCES, rest) | {"nugget": share}
        if "split" in point:
            parts["partial_sill"] = rest * (1 - point["split"])
            parts["partial_sill_2"] = rest * point["split"]
        return parts

    def _shape(self, index: int, point: Mapping[str, Any]) -> Structure:
        family, name, own = self.families[index], full_name("range", index), {}
        if isinstance(family, Bounded):
            own["range"] = self.fixed.get(name) or self.diameter * np.exp(point[name])
        else:
            own["exponent"] = self.fixed.get("exponent") or point["exponent"]
        if "angle" in point:
            own["angle"] = np.degrees(point["angle"]) % 180
        if "ratio" in point:
            own["ratio"] = np.exp(point["ratio"])
        own |= {name: self.fixed[name] for name in ("angle", "ratio") if name in self.fixed}
        return family.with_fitted(**own)


def _fitted(term: Structure) -> list[str]:
    return [*term.parameters(), "angle", "ratio"]


def check_enough(survey: Survey, space: SearchSpace, trend: Trend) -> None:
    sites = len(survey.sites.places()[0])
    if sites < len(space.free) + 2 or len(survey) <= len(space.free) + len(trend.names):
        raise InputError(
            f"{counted(sites, 'site')} are too few for {counted(len(trend.names), 'coefficient')} "
            f"and {counted(len(space.free), 'covariance parameter')}"
        )
