"""The search for a likelihood's maximum: a grid of starts, then climbs from the best.

The further searches that may follow replace the first peak only with one that is clearly higher.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import compress, product
from operator import attrgetter
from statistics import NormalDist
from typing import Literal

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.likelihood.ascent import Peak, Terrain, climb, moved
from simstudy.geostat.likelihood.search_space import Axes, Axis, Point

_HEIGHT = attrgetter("height")

TIE = 1e-6
"""Log-likelihoods that differ by less than this are equal."""

BETTER = 0.01
"""A further search replaces a peak only if it gains this much log-likelihood."""
UNFINISHED = "the search for the maximum did not finish: simplify the model, or hold a parameter"
_RINGS = ((0.5, 8), (0.25, 12), (0.12, 24), (0.05, 45), (0.02, 90))
"""Ratios of an anisotropy, each with the number of directions that are tried at it."""


def _without(axes: Axes, *names: str) -> dict[str, Axis]:
    return {name: axis for name, axis in axes.items() if name not in names}


def maximise(terrain: Terrain, axes: Axes) -> Peak:
    """Climb from the best starts that are at least as high as their neighbours on the grid."""
    grid = product(*(axis.starts for axis in axes.values()))
    starts = terrain.scan([dict(zip(axes, x, strict=True)) for x in grid])
    shape = [len(axis.starts) for axis in axes.values() if len(axis.starts) > 1] or [1]
    peaks = sorted(_tops(starts, shape, "clip"), key=_HEIGHT, reverse=True)
    level = _without(axes, "angle", "ratio")
    rivals = [peak for peak in peaks[:4] if peak.height >= peaks[0].height - 3]
    best = max((climb(terrain, level, peak.point) for peak in rivals), key=_HEIGHT)
    for name, side in product([n for n in level if level[n].rugged], (-1, 1)):
        # On a flat surface another peak can lie to either side, under a start that is no peak.
        aside = [start for start in starts if side * (start.point[name] - best.point[name]) > 0.5]
        rival = max(aside, key=_HEIGHT, default=None)
        if rival and rival.height > best.height - 1:
            on_ridge = climb(terrain, _without(level, name), rival.point)
            other = climb(terrain, level, on_ridge.point)
            best = other if other.height > best.height + TIE else best
    if len(level) < len(axes):
        best = _with_anisotropy(terrain, axes, best)
    return _to_the_end(terrain, axes, best)


def _to_the_end(terrain: Terrain, axes: Axes, peak: Peak) -> Peak:
    """Past the survey's own size the surface is nearly flat: see if it rises to the end."""
    for name in ("range", "range_2"):
        if name in axes and 0 < peak.point[name] < axes[name].high:
            far = climb(terrain, _without(axes, name), {**peak.point, name: axes[name].high})
            peak = far if far.height > peak.height - TIE else peak
    return peak


def _with_anisotropy(terrain: Terrain, axes: Axes, isotropic: Peak) -> Peak:
    """At a ratio of 1 the angle has no slope, so start from several directions."""
    start = dict(isotropic.point)
    if "ratio" in axes:
        start["ratio"] = math.log(0.5)
    if "range" in axes:
        start["range"] = min(start["range"] + 0.35, axes["range"].high)
    starts = [start | {"angle": k * math.pi / 6} for k in range(6)] if "angle" in axes else [start]
    climbed = [
        climb(terrain, axes, own.point) for own in sorted(terrain.scan(starts), key=_HEIGHT)[-2:]
    ]
    return max([isotropic, *climbed], key=_HEIGHT)


def finish(terrain: Terrain, axes: Axes, peak: Peak) -> Peak:
    """Go on from a climb that ended on a slope, for as long as that gains anything."""
    for _ in range(8):
        if peak.finished:
            break
        further = climb(terrain, axes, peak.point)
        if not (further.finished or further.height > peak.height + BETTER):
            further = _without_slopes(terrain, axes, peak)
        peak = further if further.height > peak.height + BETTER else peak._replace(finished=True)
    return peak


def _without_slopes(terrain: Terrain, axes: Axes, peak: Peak) -> Peak:
    """Nelder and Mead's search, which rounding errors and singular matrices do not mislead."""
    from scipy.optimize import minimize  # It is slow to import.

    bounds = np.array([(axis.low, axis.high) for axis in axes.values()])
    first = np.array([peak.point[name] for name in axes])
    simplex = np.vstack([first, first + np.diag(np.where(first + 0.1 < bounds[:, 1], 0.1, -0.1))])
    options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": BETTER / 10}

    def depth(x: Floats) -> float:
        return min(peak.height - terrain.height(moved(peak.point, axes, x)), 1e9)

    end = minimize(depth, first, method="Nelder-Mead", bounds=bounds, options=options)
    return Peak(peak.height - end.fun, moved(peak.point, axes, end.x), bool(end.success))


def across_ranges(
    terrain: Terrain, axes: Axes, peak: Peak, name: str, variances: Sequence[str]
) -> Peak:
    """Scan the range `name` and the `variances` again, now that the other coordinates are known."""
    if name not in axes:
        return peak
    origin, line = peak.point, [peak]
    choices = [[origin[variance], *axes[variance].starts] for variance in variances]
    for start in axes[name].starts:
        if abs(start - origin[name]) > 0.15:
            grid = [moved(origin, [name, *variances], x) for x in product([start], *choices)]
            line.append(_highest_of(terrain, grid))
    line.sort(key=lambda start: start.point[name])
    starts = [start for start in _tops(line, [len(line)], "clip") if start is not peak]
    return _climb_from(terrain, axes, peak, starts, 2.0)


def across_directions(terrain: Terrain, axes: Axes, peak: Peak) -> Peak:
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
        ring = [_highest_of(terrain, [point | angle for point in tried]) for angle in angles]
        if max(ring, key=_HEIGHT).height < peak.height - 15:
            break
        peak = _climb_from(terrain, axes, peak, _tops(ring, [len(ring)], "wrap"), 4.0)
    return peak


def profile_ends(
    fall: Callable[[float], float], centre: float, reach: tuple[float, float], level: float
) -> list[float | None]:
    """Where a profile log-likelihood has fallen by half the χ² quantile, to either side of its
    peak at `centre`. None for an end that lies beyond the `reach`."""
    from scipy.optimize import brentq  # It is slow to import.

    @cache
    def excess(x: float) -> float:
        """The root of a fall is nearly linear."""
        return NormalDist().inv_cdf((1 + level) / 2) - math.sqrt(2 * min(max(fall(x), 0), 1e3))

    if excess(centre) < 0:  # The estimate itself lies beyond the reach.
        return [None, None]
    return [None if excess(end) > 0 else brentq(excess, centre, end, xtol=1e-3) for end in reach]


def _highest_of(terrain: Terrain, points: Sequence[Point]) -> Peak:
    return max(terrain.scan(points), key=_HEIGHT)


def _tops(grid: Sequence[Peak], shape: Sequence[int], ends: Literal["clip", "wrap"]) -> list[Peak]:
    """Those that are at least as high as their neighbours along every axis of the grid."""
    heights = np.reshape([start.height for start in grid], shape)
    is_top = np.ones(shape, bool)
    for (axis, size), side in product(enumerate(shape), (-1, 1)):
        if size > 1:
            is_top &= heights >= heights.take(np.arange(side, size + side), axis, mode=ends)
    return list(compress(grid, is_top.flat))


def _climb_from(
    terrain: Terrain, axes: Axes, peak: Peak, starts: Sequence[Peak], depth: float
) -> Peak:
    """From the best three `starts`, if they lie less than `depth` below the peak."""
    for start in sorted(starts, key=_HEIGHT)[-3:]:
        if start.height > peak.height - depth:
            other = climb(terrain, axes, start.point)
            peak = other if other.height > peak.height + BETTER else peak
    return peak
