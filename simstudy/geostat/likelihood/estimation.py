"""Maximum likelihood and REML estimates of a covariance model, and their intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Literal, get_args

import numpy as np
from scipy.optimize import brentq

from simstudy.errors import InputError, counted, unknown, warn
from simstudy.geostat.likelihood.maximum import (
    TIE,
    UNFINISHED,
    Peak,
    across_directions,
    climb,
    finish,
    maximise,
)
from simstudy.geostat.likelihood.search_space import Point, SearchSpace, check_enough
from simstudy.geostat.likelihood.surface import Surface
from simstudy.geostat.models import Model, Power, Structure, combine
from simstudy.geostat.status import SILL_BOUND, Status, doubted
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend, TrendTerms

Criterion = Literal["ml", "reml"]
Ends = tuple[float, float]

_LIMITS_AND_REACH = {"exponent": ((0.0, 2.0), (0.01, 1.99)), "ratio": ((0.0, 1.0), (0.01, 1.0))}


@dataclass(frozen=True)
class ModelEstimate:
    model: Model
    log_likelihood: float
    status: Status
    surface: Surface
    space: SearchSpace
    point: Point

    def parameters(self) -> dict[str, float]:
        return self.model.parameters() | self.model.structures[0].anisotropy._asdict()

    def interval(self, name: str, level: float) -> Ends:
        """The values at which the profile likelihood has fallen by half the χ² quantile.

        An end that the data do not bound is the parameter's own limit, such as 0 or infinity.
        """
        floor = self.log_likelihood - NormalDist().inv_cdf((1 + level) / 2) ** 2 / 2
        estimate, space = self.parameters()[name], self.space
        limits, reach = self._limits_and_reach(name, estimate)
        logarithmic = name not in ("angle", "exponent")
        to_axis, from_axis = (math.log, math.exp) if logarithmic else (float, float)

        def excess(x: float) -> float:
            fixed = {**space.fixed, name: from_axis(x)}
            held = SearchSpace(space.families, self.surface.survey, fixed, space.anisotropic)
            return max(_highest(self.surface, held, self.point).height - floor, -1e3)

        centre = to_axis(min(max(estimate, reach[0]), reach[1]))
        if excess(centre) < 0:  # The estimate lies beyond the reach of the search.
            return limits
        lower, upper = (
            limit if excess(end) > 0 else from_axis(brentq(excess, centre, end, xtol=1e-3))
            for limit, end in zip(limits, map(to_axis, reach), strict=True)
        )
        return lower, upper

    def _limits_and_reach(self, name: str, estimate: float) -> tuple[Ends, Ends]:
        """The parameter's own limits, and the part between them that is searched."""
        diameter = self.space.diameter
        if name == "angle":
            return (estimate - 90, estimate + 90), (estimate - 90, estimate + 90)
        if name in _LIMITS_AND_REACH:
            return _LIMITS_AND_REACH[name]
        if name.startswith("range"):
            axis = self.space.axes[name]
            return (0.0, math.inf), (diameter * math.exp(axis.low), diameter * math.exp(axis.high))
        typical = float(self.model.semivariance(diameter))
        typical /= diameter ** self.parameters()["exponent"] if name == "scale" else 1
        return (0.0, math.inf), (1e-5 * typical, max(estimate, 30 * typical))


def estimate_model(
    survey: Survey,
    families: Sequence[Structure],
    criterion: Criterion,
    trend: TrendTerms,
    fixed: Point,
    anisotropic: bool,
    mean: float | None = None,
) -> ModelEstimate:
    """With a known `mean` there is no trend to estimate, and REML is the same as ML."""
    if criterion not in get_args(Criterion):
        raise unknown("method", criterion, get_args(Criterion))
    if criterion == "ml" and isinstance(families[0], Power):
        raise InputError("the power model describes differences only, so it needs REML, not ML")
    if mean is not None and isinstance(families[0], Power):
        raise InputError("the power model describes differences only, so it takes no known mean")
    survey = survey if fixed.get("nugget") else _without_copies(survey)
    space = SearchSpace(families, survey, fixed, anisotropic)
    check_enough(survey, space, Trend(trend, survey.sites))
    surface = Surface(survey, trend, criterion == "reml", mean)
    peak = _highest(surface, space)
    if math.isinf(peak.height):
        raise InputError(
            "the covariance matrix is singular throughout: let the model have a nugget"
        )
    height = partial(surface.height, space)
    if space.axes.keys() & {"angle", "ratio"}:
        peak = across_directions(height, space.axes, peak)
    peak = finish(height, space.axes, peak)
    point, flat = peak.point, False
    if "share" in space.axes:
        nugget_alone = {**point, "share": space.axes["share"].high}
        if flat := height(nugget_alone) > peak.height - TIE:
            point = nugget_alone | {n: a.starts[0] for n, a in space.axes.items() if n != "share"}
    ranges = [name for name in space.names if name.startswith("range")]
    if ranges and not flat and all(name in space.axes for name in ranges):
        shortest = {name: space.axes[name].low for name in ranges}
        flat = height({**point, **shortest}) > peak.height - TIE
    model = space.model(point)
    log_likelihood, scale, _, smallest = surface.evaluate(model, space.profiles_scale)
    model = combine([term.scaled(scale) for term in model.structures])
    status = _status(surface, space, peak, model, scale * smallest, flat)
    return ModelEstimate(model, log_likelihood, status, surface, space, point)


def _status(
    surface: Surface, space: SearchSpace, peak: Peak, model: Model, smallest: float, flat: bool
) -> Status:
    """`smallest` is the matrix's least eigenvalue, and `flat` says that no range helps."""
    variance = float(np.mean(surface.rows[-1] ** 2))
    swollen = bool(space.variances) and model.sill > SILL_BOUND / 10 * variance
    expected = surface.expected_variance(model) if swollen else variance
    if doubt := absurdity(expected / variance, smallest / surface.residual_variance):
        return doubted(doubt)
    if flat:
        return Status.NO_STRUCTURE
    if not peak.finished:
        return doubted(UNFINISHED)
    if "ratio" in space.axes and peak.point["ratio"] < space.axes["ratio"].low + 1e-3:
        return doubted(
            "the anisotropy's ratio ran to its bound of 0.01, which a few sites in a line can "
            "cause: hold the ratio, fit without anisotropy, or look for a trend"
        )
    unreached = "range" in space.axes and swollen and model.sill > SILL_BOUND * variance
    return Status.RANGE_AT_BOUND if unreached or space.at_bound(peak.point) else Status.CONVERGED


def absurdity(expected: float, smallest: float) -> str:
    """What is wrong with a fit that expects this variance of the data, and whose covariance matrix
    has this least eigenvalue, both as multiples of the data's own variance. Empty if nothing is."""
    advice = "allow for a nugget, or take a rougher model such as the exponential"
    if expected > SILL_BOUND / 5:
        return (
            f"the fitted model expects {expected:.2g} times the variance that the data have, as "
            f"when close sites differ more than it allows: {advice}"
        )
    if smallest < 1e-9:
        return f"the fitted covariance matrix is nearly singular: {advice}"
    return ""


def _without_copies(survey: Survey) -> Survey:
    """If repeats never differ, the likelihood grows without bound as the nugget shrinks."""
    kept, place = survey.sites.places()
    copies = len(survey) - len(kept)
    if not copies or (survey.values != survey.values[kept][place]).any():
        return survey
    warn(f"left out {counted(copies, 'row')} that only repeat a site and its value")
    return survey.take(kept)


def _highest(surface: Surface, space: SearchSpace, near: Point | None = None) -> Peak:
    height = partial(surface.height, space)
    best = maximise(height, space.axes)
    if near is None:
        return best
    start = {name: axis.clip(near.get(name, axis.starts[0])) for name, axis in space.axes.items()}
    return max(best, climb(height, space.axes, start), key=lambda peak: peak.height)
