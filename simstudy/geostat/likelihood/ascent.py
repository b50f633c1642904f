"""The climb from a point to the nearest maximum of a likelihood."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernels.ascent import next_point
from simstudy.geostat.likelihood.search_space import Axes, Point

_STEP = 1e-6
_LONGEST_STEP = 2.0


class Peak(NamedTuple):
    height: float
    point: Point
    finished: bool = True
    """False if the likelihood may still rise from here."""


class Slope(NamedTuple):
    height: float
    gradient: Floats
    information: Floats


@dataclass(frozen=True)
class Terrain:
    """A log-likelihood, which is −inf where it does not exist. Only `height` is required."""

    height: Callable[[Point], float]
    heights: Callable[[Sequence[Point]], Iterable[float]] | None = None
    """At many points, more quickly. They only choose starts, so they may be a little off."""
    slope: Callable[[Point, Sequence[str]], Slope | None] | None = None
    """Along the named axes."""
    tolerance: float = 1e-7
    """Scoring ends with a step that promises to gain less than this."""
    last_step: float = 0.01
    """That step must also be shorter than this, unless it fails."""

    def scan(self, points: Sequence[Point]) -> list[Peak]:
        heights = self.heights(points) if self.heights else map(self.height, points)
        return list(map(Peak, heights, points))


def tolerance_for(size: int) -> float:
    """A gain that is as good as none, in the log-likelihood of so many values."""
    return 1e-9 * max(size, 100)


def moved(point: Point, axes: Iterable[str], x: Iterable[float]) -> Point:
    """The point with other coordinates along `axes`."""
    return {**point, **dict(zip(axes, map(float, x), strict=True))}


def climb(terrain: Terrain, axes: Axes, start: Point) -> Peak:
    """The nearest maximum along `axes`. Other coordinates of `start` are held."""
    if not axes:
        return Peak(terrain.height(start), start)
    first = np.array([axis.clip(start[name]) for name, axis in axes.items()])
    limits = np.array([(axis.low, axis.high, axis.power) for axis in axes.values()]).T.copy()
    search = _by_scoring if terrain.slope else _by_differences
    return search(terrain, list(axes), start, first, limits)


def curvature_at(
    terrain: Terrain, axes: Axes, point: Point, step: float = 1e-4
) -> tuple[list[str], Floats]:
    """The axes on which a peak is not at a bound, and the observed information about those."""
    assert terrain.slope is not None
    names = [name for name, axis in axes.items() if not axis.at_bound(point[name])]
    points = [point, *({**point, name: point[name] + step} for name in names)]
    slopes = [terrain.slope(own, names) for own in points]
    here, *aside = (own.gradient if own else np.full(len(names), np.nan) for own in slopes)
    falls = (here - np.reshape(aside, (len(names), len(names)))) / step
    return names, (falls + falls.T) / 2


def _by_scoring(
    terrain: Terrain, names: list[str], start: Point, x: Floats, limits: Floats
) -> Peak:
    """Fisher scoring in a trust region. The last two steps correct the information."""
    assert terrain.slope is not None
    if (here := terrain.slope(moved(start, names, x), names)) is None:
        return Peak(-math.inf, start)
    history, radius = np.zeros((2, 4, len(x))), 1.0
    for _ in range(100):
        further, gain, length = next_point((x, *here[1:]), history, limits, radius)
        if math.isnan(gain) or radius < 1e-5:
            break
        point = moved(start, names, further.tolist())
        if gain < terrain.tolerance and length < min(terrain.last_step, radius):
            return Peak(here.height + gain, point)  # So small a step needs no check.
        there = terrain.slope(point, names)
        if there and (there.height > here.height or length < 0.1):
            history[0], history[1] = history[1], (x, here.gradient, further, there.gradient)
        if there and there.height > here.height:
            is_good = there.height - here.height > gain / 2
            x, here, radius = further, there, min(radius * (1 + is_good), _LONGEST_STEP)
        elif gain < terrain.tolerance:
            return Peak(here.height, moved(start, names, x))
        else:
            radius = length / 3
    return Peak(here.height, moved(start, names, x), finished=False)


def _by_differences(
    terrain: Terrain, names: list[str], start: Point, first: Floats, limits: Floats
) -> Peak:
    """Quasi-Newton steps, with slopes from differences."""
    from scipy.optimize import minimize  # It is slow to import.

    best, (low, high, _) = Peak(base := terrain.height(start), start), limits
    if math.isinf(base):
        return best

    def depth(x: Floats) -> float:
        nonlocal best
        point = moved(start, names, x)
        value = terrain.height(point)
        if value > best.height:
            best = Peak(value, point)
        return base - value if math.isfinite(value) else 1e3

    def depth_and_slope(x: Floats) -> tuple[float, Floats]:
        here, steps = depth(x), np.where(x + _STEP <= high, _STEP, -_STEP)
        return here, (np.array([depth(x + step) for step in np.diag(steps)]) - here) / steps

    options, bounds = {"ftol": 1e-8, "gtol": 1e-4, "maxls": 10}, np.column_stack([low, high])
    end = minimize(
        depth_and_slope, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    uphill = np.clip(end.x - end.jac, low, high) - end.x
    return best._replace(finished=bool(np.abs(uphill).max() < 0.01))
