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
from simstudy.geostat.likelihood.further import UNFINISHED, across_directions, finish
from simstudy.geostat.likelihood.maximum import TIE, Peak, climb, maximise
from simstudy.geostat.likelihood.search_space import Point, SearchSpace, check_enough
from simstudy.geostat.likelihood.surface import Surface
from simstudy.geostat.models import Model, Power, Structure, combine
from simstudy.geostat.status import SILL_BOUND, Status, doubted
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend, TrendTerms

Criterion = Literal["ml", "reml"]


@dataclass(frozen=True)
class ModelEstimate:
    model: Model
    log_likelihood: float
    status: Status
    surface: Surface
    space: SearchSpace
    point: Point

    def parameters(self) -> dict[str, float]:
        first = self.model.structures[0]
        everything = self.model.parameters() | {"angle": first.angle, "ratio": first.ratio}
        return {name: everything[name] for name in self.space.names}

    def interval(self, name: str, level: float) -> tuple[float, float]:
        """The values at which the profile likelihood has fallen by half the χ² quantile.

        An end that the data do not bound is the parameter's own limit, such as 0 or infinity.
        """
        floor = self.log_likelihood - NormalDist().inv_cdf((1 + level) / 2) ** 2 / 2
        estimate, space = self.parameters()[name], self.space
        logarithmic = name not in ("angle", "exponent")
        if name == "angle":
            limits = reach = (estimate - 90, estimate + 90)
        elif name in ("exponent", "ratio"):
            limits, reach = (
                ((0.0, 2.0), (0.01, 1.99)) if name == "exponent" else ((0.0, 1.0), (0.01, 1.0))
            )
        elif name.startswith("range"):
            axis = space.axes[name]
            limits, reach = (
                (0.0, math.inf),
                (space.diameter * math.exp(axis.low), space.diameter * math.exp(axis.high)),
            )
        else:
            typical = float(self.model.semivariance(space.diameter))
            typical /= space.diameter ** self.parameters()["exponent"] if name == "scale" else 1
            limits, reach = (0.0, math.inf), (1e-5 * typical, max(estimate, 30 * typical))
        to_axis, from_axis = (math.log, math.exp) if logarithmic else (float, float)

        def excess(x: float) -> float:
            held = SearchSpace(
                space.families,
                self.surface.survey,
                {**space.fixed, name: from_axis(x)},
                "angle" in space.names,
            )
            return max(_highest(self.surface, held, self.point).height - floor, -1e3)

        centre = to_axis(min(max(estimate, reach[0]), reach[1]))
        if excess(centre) < 0:  # The estimate lies beyond the reach of the search.
            return limits[0], limits[1]
        lower, upper = (
            limit
            if excess(to_axis(end)) > 0
            else from_axis(brentq(excess, centre, to_axis(end), xtol=1e-3))
            for limit, end in zip(limits, reach, strict=True)
        )
        return lower, upper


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
    height = partial(_height, surface, space)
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
        flat = (
            height({**point, **{name: space.axes[name].low for name in ranges}}) > peak.height - TIE
        )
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
    first = survey.sites.first_at_same_place
    if first is None or (survey.values != survey.values[first]).any():
        return survey
    kept = np.unique(first)
    warn(
        f"left out {counted(len(survey) - len(kept), 'row')} that only repeat a site and its value"
    )
    return survey.take(kept)


def _height(surface: Surface, space: SearchSpace, point: Point) -> float:
    return surface.evaluate(space.model(point), space.profiles_scale).log_likelihood


def _highest(surface: Surface, space: SearchSpace, near: Point | None = None) -> Peak:
    height = partial(_height, surface, space)
    best = maximise(height, space.axes)
    if near is None:
        return best
    start = {
        name: min(max(near.get(name, axis.starts[0]), axis.low), axis.high)
        for name, axis in space.axes.items()
    }
    return max(best, climb(height, space.axes, start), key=lambda peak: peak.height)
