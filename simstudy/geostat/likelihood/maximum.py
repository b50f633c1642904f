"""The search for a likelihood's maximum: a grid of starts, then quasi-Newton steps.

The further searches that may follow replace the first peak only with one that is clearly higher.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import compress, product
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy.ndimage import generate_binary_structure, maximum_filter
from scipy.optimize import minimize

from simstudy.geostat.arrays import Floats
from simstudy.geostat.likelihood.search_space import Axes, Axis, Point

Height = Callable[[Point], float]
"""A log-likelihood; −inf where it does not exist."""

TIE = 1e-6
_STEP = 1e-6
_HEIGHT = attrgetter("height")
BETTER = 0.01
"""A further search replaces a peak only if it gains this much log-likelihood."""
UNFINISHED = "the search for the maximum did not finish: simplify the model, or hold a parameter"
_RINGS = ((0.5, 8), (0.25, 12), (0.12, 24), (0.05, 45), (0.02, 90))
"""Ratios of an anisotropy, each with the number of directions that are tried at it."""


class Peak(NamedTuple):
    height: float
    point: Point
    finished: bool = True
    """False if the likelihood may still rise from here."""


def _without(axes: Axes, *names: str) -> dict[str, Axis]:
    return {name: axis for name, axis in axes.items() if name not in names}


def _moved(point: Point, axes: Iterable[str], x: Iterable[float]) -> Point:
    """The point with other coordinates along `axes`."""
    return {**point, **dict(zip(axes, map(float, x), strict=True))}


def climb(height: Height, axes: Axes, start: Point) -> Peak:
    """The nearest maximum along `axes`. Other coordinates of `start` are held."""
    best = Peak(height(start), start)
    if not axes or math.isinf(best.height):
        return best
    base = best.height

    def depth(x: Floats) -> float:
        nonlocal best
        point = _moved(start, axes, x)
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
    search = partial(minimize, depth_and_slope, first, jac=True, method="L-BFGS-B", bounds=bounds)
    end = search(options={"ftol": 1e-8, "gtol": 1e-4, "maxls": 10})
    uphill = np.clip(end.x - end.jac, *np.transpose(bounds)) - end.x
    return best._replace(finished=bool(np.abs(uphill).max() < 0.01))


def maximise(height: Height, axes: Axes) -> Peak:
    """Climb from the best starts that are at least as high as their neighbours on the grid."""
    grid = product(*(axis.starts for axis in axes.values()))
    starts = [Peak(height(point), point) for point in (_moved({}, axes, x) for x in grid)]
    shape = [len(axis.starts) for axis in axes.values()] or [1]
    peaks = sorted(_tops(starts, shape, "nearest"), key=_HEIGHT, reverse=True)
    level = _without(axes, "angle", "ratio")
    rivals = [peak for peak in peaks[:4] if peak.height >= peaks[0].height - 3]
    best = max((climb(height, level, peak.point) for peak in rivals), key=_HEIGHT)
    for name, side in product([n for n in level if level[n].rugged], (-1, 1)):
        # On a flat surface another peak can lie to either side, under a start that is no peak.
        aside = [start for start in starts if side * (start.point[name] - best.point[name]) > 0.5]
        rival = max(aside, key=_HEIGHT, default=None)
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


def _with_anisotropy(height: Height, axes: Axes, isotropic: Peak) -> Peak:
    """At a ratio of 1 the angle has no slope, so start from several directions."""
    start = dict(isotropic.point)
    if "ratio" in axes:
        start["ratio"] = math.log(0.5)
    if "range" in axes:
        start["range"] = min(start["range"] + 0.35, axes["range"].high)
    starts = [start | {"angle": k * math.pi / 6} for k in range(6)] if "angle" in axes else [start]
    climbed = [climb(height, axes, point) for point in sorted(starts, key=height)[-2:]]
    return max([isotropic, *climbed], key=_HEIGHT)


def finish(height: Height, axes: Axes, peak: Peak) -> Peak:
    """Go on from a climb that ended on a slope, for as long as that gains anything."""
    for _ in range(8):
        if peak.finished:
            break
        further = climb(height, axes, peak.point)
        if not (further.finished or further.height > peak.height + BETTER):
            further = _without_slopes(height, axes, peak)
        peak = further if further.height > peak.height + BETTER else peak._replace(finished=True)
    return peak


def _without_slopes(height: Height, axes: Axes, peak: Peak) -> Peak:
    """Nelder and Mead's search, which rounding errors and singular matrices do not mislead."""
    bounds = np.array([(axis.low, axis.high) for axis in axes.values()])
    first = np.array([peak.point[name] for name in axes])
    simplex = np.vstack([first, first + np.diag(np.where(first + 0.1 < bounds[:, 1], 0.1, -0.1))])
    options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": BETTER / 10}

    def depth(x: Floats) -> float:
        return min(peak.height - height(_moved(peak.point, axes, x)), 1e9)

    end = minimize(depth, first, method="Nelder-Mead", bounds=bounds, options=options)
    return Peak(peak.height - end.fun, _moved(peak.point, axes, end.x), bool(end.success))


def across_ranges(
    height: Height, axes: Axes, peak: Peak, name: str, variances: Sequence[str]
) -> Peak:
    """Scan the range `name` and the `variances` again, now that the other coordinates are known."""
    if name not in axes:
        return peak
    origin, line = peak.point, [peak]
    choices = [[origin[variance], *axes[variance].starts] for variance in variances]
    for start in axes[name].starts:
        if abs(start - origin[name]) > 0.15:
            grid = [_moved(origin, [name, *variances], x) for x in product([start], *choices)]
            line.append(_highest_of(height, grid))
    line.sort(key=lambda start: start.point[name])
    starts = [start for start in _tops(line, [len(line)], "nearest") if start is not peak]
    return _climb_from(height, axes, peak, starts, 2.0)


def across_directions(height: Height, axes: Axes, peak: Peak) -> Peak:
    """Try ever smaller ratios of an anisotropy, whose peaks are ever narrower in the angle."""
    origin, ranges = peak.point, [name for name in axes if name.startswith("range")]
    shares = [{"share": share} for share in axes["share"].starts[:2]] if "share" in axes else [{}]
    for ratio, count in _RINGS if "ratio" in axes else [(1.0, 90)]:
        thinner = {"ratio": math.log(ratio)} if "ratio" in axes else {}
        # Keeping the area within the range keeps about as many sites correlated.
        longer = (origin.get("ratio", 0.0) - math.log(ratio)) / 2
        shapes = [
            {name: axes[name].clip(min(origin[name], 0.5) + longer + step) for name in ranges}
            for step in (-0.7, 0.0, 0.7)
        ]
        tried = [{**origin, **shape, **share, **thinner} for share in shares for shape in shapes]
        angles = [{"angle": k * math.pi / count} for k in range(count)] if "angle" in axes else [{}]
        ring = [_highest_of(height, [point | angle for point in tried]) for angle in angles]
        if max(ring, key=_HEIGHT).height < peak.height - 15:
            break
        peak = _climb_from(height, axes, peak, _tops(ring, [len(ring)], "wrap"), 4.0)
    return peak


def _highest_of(height: Height, points: Sequence[Point]) -> Peak:
    return max((Peak(height(point), point) for point in points), key=_HEIGHT)


def _tops(grid: Sequence[Peak], shape: Sequence[int], ends: str) -> list[Peak]:
    """Those that are at least as high as their neighbours along every axis of the grid."""
    heights = np.reshape([start.height for start in grid], shape)
    around = maximum_filter(heights, footprint=generate_binary_structure(len(shape), 1), mode=ends)
    return list(compress(grid, (heights >= around).flat))


def _climb_from(
    height: Height, axes: Axes, peak: Peak, starts: Sequence[Peak], depth: float
) -> Peak:
    """From the best three `starts`, if they lie less than `depth` below the peak."""
    for start in sorted(starts, key=_HEIGHT)[-3:]:
        if start.height > peak.height - depth:
            other = climb(height, axes, start.point)
            peak = other if other.height > peak.height + BETTER else peak
    return peak
