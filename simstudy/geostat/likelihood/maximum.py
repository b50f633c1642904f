"""The search for a likelihood's maximum: a grid of starts, then quasi-Newton steps."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.ndimage import generate_binary_structure, maximum_filter
from scipy.optimize import minimize

from simstudy.geostat.arrays import Floats
from simstudy.geostat.likelihood.search_space import Axis, Point

Height = Callable[[Point], float]
"""A log-likelihood; −inf where it does not exist."""

TIE = 1e-6
_STEP = 1e-6


class Peak(NamedTuple):
    height: float
    point: Point
    finished: bool = True
    """False if the likelihood may still rise from here."""


def height_of(peak: Peak) -> float:
    return peak.height


def _without(axes: Mapping[str, Axis], *names: str) -> dict[str, Axis]:
    return {name: axis for name, axis in axes.items() if name not in names}


def climb(height: Height, axes: Mapping[str, Axis], start: Point) -> Peak:
    """The nearest maximum along `axes`. Other coordinates of `start` are held."""
    best = Peak(height(start), start)
    if not axes or math.isinf(best.height):
        return best
    base = best.height

    def depth(x: Floats) -> float:
        nonlocal best
        point = {**start, **dict(zip(axes, x.tolist(), strict=True))}
        value = height(point)
        if value > best.height:
            best = Peak(value, point)
        return base - value if math.isfinite(value) else 1e3

    def depth_and_slope(x: Floats) -> tuple[float, Floats]:
        here, slope = depth(x), np.empty(len(x))
        for index, axis in enumerate(axes.values()):
            moved, step = x.copy(), _STEP if x[index] + _STEP <= axis.high else -_STEP
            moved[index] += step
            slope[index] = (depth(moved) - here) / step
        return here, slope

    bounds = [(axis.low, axis.high) for axis in axes.values()]
    first = np.clip([start[name] for name in axes], *np.transpose(bounds))
    options = {"ftol": 1e-8, "gtol": 1e-4, "maxls": 10}
    end = minimize(
        depth_and_slope, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    uphill = np.clip(end.x - end.jac, *np.transpose(bounds)) - end.x
    return best._replace(finished=bool(np.abs(uphill).max() < 0.01))


def maximise(height: Height, axes: Mapping[str, Axis]) -> Peak:
    """Climb from the best starts that are at least as high as their neighbours on the grid."""
    grid = itertools.product(*(axis.starts for axis in axes.values()))
    starts = [
        Peak(height(point), point) for point in (dict(zip(axes, x, strict=True)) for x in grid)
    ]
    heights = np.reshape(
        [start.height for start in starts], [len(a.starts) for a in axes.values()] or 1
    )
    around = maximum_filter(
        heights, footprint=generate_binary_structure(heights.ndim, 1), mode="nearest"
    )
    peaks = sorted(
        itertools.compress(starts, (heights >= around).flat), key=lambda peak: -peak.height
    )
    level = _without(axes, "angle", "ratio")
    rivals = [peak for peak in peaks[:4] if peak.height >= peaks[0].height - 3]
    best = max((climb(height, level, peak.point) for peak in rivals), key=height_of)
    for name, side in itertools.product([n for n in level if level[n].rugged], (-1, 1)):
        # On a flat surface another peak can lie to either side, under a start that is no peak.
        aside = [start for start in starts if side * (start.point[name] - best.point[name]) > 0.5]
        rival = max(aside, key=height_of, default=None)
        if rival and rival.height > best.height - 1:
            on_ridge = climb(height, _without(level, name), rival.point)
            other = climb(height, level, on_ridge.point)
            best = other if other.height > best.height + TIE else best
    if len(level) < len(axes):
        best = _with_anisotropy(height, axes, best)
    for name in ("range", "range_2"):
        if name in axes and best.point[name] > 0:
            # Past the survey's own size the surface is nearly flat: see if it rises to the end.
            far = climb(height, _without(axes, name), {**best.point, name: axes[name].high})
            best = far if far.height > best.height - TIE else best
    return best


def _with_anisotropy(height: Height, axes: Mapping[str, Axis], isotropic: Peak) -> Peak:
    """At a ratio of 1 the angle has no slope, so start from several directions."""
    start = dict(isotropic.point)
    if "ratio" in axes:
        start["ratio"] = math.log(0.5)
    if "range" in axes:
        start["range"] = min(start["range"] + 0.35, axes["range"].high)
    starts = [start | {"angle": k * math.pi / 6} for k in range(6)] if "angle" in axes else [start]
    climbed = [climb(height, axes, point) for point in sorted(starts, key=height)[-2:]]
    return max([isotropic, *climbed], key=height_of)
