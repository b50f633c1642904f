"""The search for a likelihood's maximum: a grid of starts, then quasi-Newton steps."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from simstudy.geostat.arrays import Floats
from simstudy.geostat.likelihood.space import Axis, Point

Height = Callable[[Point], float]
"""A log-likelihood; −inf where it does not exist."""

TIE = 1e-6
_STEP = 1e-6


class Peak(NamedTuple):
    height: float
    point: Point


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
    minimize(depth_and_slope, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return best


def maximise(height: Height, axes: Mapping[str, Axis]) -> Peak:
    """Climb from the best start, and from other ranges that the grid shows as rival peaks."""
    grid = itertools.product(*(axis.starts for axis in axes.values()))
    by_range: dict[float, Peak] = {}
    for point in (dict(zip(axes, values, strict=True)) for values in grid):
        here, key = Peak(height(point), point), point.get("range", 0.0)
        if key not in by_range or here.height > by_range[key].height:
            by_range[key] = here
    ridge = list(by_range.values())
    peaks = [
        p
        for i, p in enumerate(ridge)
        if p.height >= max(q.height for q in ridge[max(i - 1, 0) : i + 2])
    ]
    peaks.sort(key=lambda peak: -peak.height)
    level = {name: axis for name, axis in axes.items() if name not in ("angle", "ratio")}
    rivals = [peak for peak in peaks[:4] if peak.height >= peaks[0].height - 3]
    best = max((climb(height, level, peak.point) for peak in rivals), key=lambda peak: peak.height)
    if len(level) < len(axes):
        best = _with_anisotropy(height, axes, best)
    for name in ("range", "range_2"):
        if name in axes and best.point[name] > 0:
            # Past the survey's own size the surface is nearly flat: see if it rises to the end.
            others = {other: axis for other, axis in axes.items() if other != name}
            far = climb(height, others, {**best.point, name: axes[name].high})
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
    return max([isotropic, *climbed], key=lambda peak: peak.height)
