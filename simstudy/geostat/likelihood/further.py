"""Searches that follow the first, and replace its peak only with one that is clearly higher."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize

from simstudy.geostat.arrays import Floats
from simstudy.geostat.likelihood.maximum import Height, Peak, climb, height_of
from simstudy.geostat.likelihood.search_space import Axis, Point

BETTER = 0.01
"""A further search replaces a peak only if it gains this much log-likelihood."""
UNFINISHED = "the search for the maximum did not finish: simplify the model, or hold a parameter"
_RINGS = ((0.5, 8), (0.25, 12), (0.12, 24), (0.05, 45), (0.02, 90))
"""Ratios of an anisotropy, each with the number of directions that are tried at it."""


def finish(height: Height, axes: Mapping[str, Axis], peak: Peak) -> Peak:
    """Go on from a climb that ended on a slope, for as long as that gains anything."""
    for _ in range(8):
        if peak.finished:
            break
        further = climb(height, axes, peak.point)
        if not (further.finished or further.height > peak.height + BETTER):
            further = _without_slopes(height, axes, peak)
        peak = further if further.height > peak.height + BETTER else peak._replace(finished=True)
    return peak


def _without_slopes(height: Height, axes: Mapping[str, Axis], peak: Peak) -> Peak:
    """Nelder and Mead's search, which rounding errors and singular matrices do not mislead."""

    def at(x: Floats) -> Point:
        return {**peak.point, **dict(zip(axes, x.tolist(), strict=True))}

    low, high = np.transpose([(axis.low, axis.high) for axis in axes.values()])
    first = np.array([peak.point[name] for name in axes])
    simplex = np.vstack([first, first + np.diag(np.where(first + 0.1 < high, 0.1, -0.1))])
    options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": BETTER / 10}
    end = minimize(
        lambda x: min(peak.height - height(at(x)), 1e9), first,
        method="Nelder-Mead", bounds=np.column_stack([low, high]), options=options,
    )  # fmt: skip
    return Peak(peak.height - end.fun, at(end.x), bool(end.success))


def across_ranges(
    height: Height, axes: Mapping[str, Axis], peak: Peak, name: str, variances: Sequence[str]
) -> Peak:
    """Scan the range `name` and the `variances` again, now that the other coordinates are known."""
    if name not in axes:
        return peak
    origin, line = peak.point, [peak]
    choices = [[origin[variance], *axes[variance].starts] for variance in variances]
    for start in axes[name].starts:
        if abs(start - origin[name]) > 0.15:
            grid = (dict(zip(variances, x, strict=True)) for x in itertools.product(*choices))
            line.append(_highest_of(height, [{**origin, **part, name: start} for part in grid]))
    line.sort(key=lambda start: start.point[name])
    starts = [start for start in _tops(line, "nearest") if start is not peak]
    return _climb_from(height, axes, peak, starts, 2.0)


def across_directions(height: Height, axes: Mapping[str, Axis], peak: Peak) -> Peak:
    """Try ever smaller ratios of an anisotropy, whose peaks are ever narrower in the angle."""
    origin = peak.point
    shares = [{"share": share} for share in axes["share"].starts[:2]] if "share" in axes else [{}]
    for ratio, count in _RINGS if "ratio" in axes else [(1.0, 90)]:
        thinner = {"ratio": math.log(ratio)} if "ratio" in axes else {}
        # Keeping the area within the range keeps about as many sites correlated.
        longer = (origin.get("ratio", 0.0) - math.log(ratio)) / 2
        shapes = [
            {
                name: min(max(min(origin[name], 0.5) + longer + step, axis.low), axis.high)
                for name, axis in axes.items()
                if name.startswith("range")
            }
            | share
            | thinner
            for share, step in itertools.product(shares, (-0.7, 0.0, 0.7))
        ]
        angles = [{"angle": k * math.pi / count} for k in range(count)] if "angle" in axes else [{}]
        ring = [
            _highest_of(height, [{**origin, **shape, **angle} for shape in shapes])
            for angle in angles
        ]
        if max(ring, key=height_of).height < peak.height - 15:
            break
        peak = _climb_from(height, axes, peak, _tops(ring, "wrap"), 4.0)
    return peak


def _highest_of(height: Height, points: Sequence[Point]) -> Peak:
    return max((Peak(height(point), point) for point in points), key=height_of)


def _tops(line: Sequence[Peak], ends: str) -> list[Peak]:
    """Those that are at least as high as both neighbours."""
    heights = np.array([start.height for start in line])
    return list(itertools.compress(line, heights >= maximum_filter(heights, 3, mode=ends)))


def _climb_from(
    height: Height, axes: Mapping[str, Axis], peak: Peak, starts: Sequence[Peak], depth: float
) -> Peak:
    """From the best three `starts`, if they lie less than `depth` below the peak."""
    for start in sorted(starts, key=height_of)[-3:]:
        if start.height > peak.height - depth:
            other = climb(height, axes, start.point)
            peak = other if other.height > peak.height + BETTER else peak
    return peak
