"""Maximum likelihood and REML estimates of a covariance model, and their intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from simstudy.errors import InputError, counted, unknown, warn
from simstudy.geostat.arrays import Floats
from simstudy.geostat.likelihood.ascent import Peak, Terrain, climb
from simstudy.geostat.likelihood.maximum import (
    TIE,
    UNFINISHED,
    across_directions,
    finish,
    maximise,
    profile_ends,
)
from simstudy.geostat.likelihood.search_space import Axes, Point, SearchSpace, check_enough
from simstudy.geostat.likelihood.surface import Surface
from simstudy.geostat.models import Model, Power, Structure, combine
from simstudy.geostat.solvers.ordering import SKETCH_NEIGHBORS
from simstudy.geostat.solvers.protocol import Solved, coefficients_from
from simstudy.geostat.status import SILL_BOUND, Status, doubted
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend, TrendTerms
from simstudy.geostat.variogram.fitting import EXPONENT_BOUNDS

Criterion = Literal["ml", "reml"]
Ends = tuple[float, float]

_LIMITS_AND_REACH = {"exponent": ((0.0, 2.0), EXPONENT_BOUNDS), "ratio": ((0.0, 1.0), (0.01, 1.0))}

_SINGLE_PEAK_FROM = 2000
"""With more values than this, a profile likelihood is taken to have one peak."""

_SKETCH_FROM = 250
"""With more values than this, a sketch chooses where the climb starts."""

_CLEAR = 25.0
"""A peak that stands this far above a pure nugget's log-likelihood is no accident of a sketch."""


@dataclass(frozen=True)
class ModelEstimate:
    model: Model
    log_likelihood: float
    status: Status
    surface: Surface
    space: SearchSpace
    point: Point
    solved: Solved
    """Under the model at `point`, whose variances are `scale` times too small."""
    scale: float

    def coefficients(self) -> tuple[Floats, Floats]:
        """For the standardised trend, with their covariance matrix."""
        estimate, root = coefficients_from(self.solved.triangle)
        return self.surface.coefficients(estimate, math.sqrt(self.scale) * root)

    def parameters(self) -> dict[str, float]:
        """With the angle and the ratio, if the fit is anisotropic."""
        metric = self.model.structures[0].anisotropy
        is_shown = self.space.anisotropic or metric.ratio < 1
        return self.model.parameters() | (metric._asdict() if is_shown else {})

    def interval(self, name: str, level: float) -> Ends:
        """The values at which the profile likelihood has fallen by half the χ² quantile.

        An end that the data do not bound is the parameter's own limit, such as 0 or infinity.
        """
        estimate, space = self.parameters()[name], self.space
        limits, reach = self._limits_and_reach(name, estimate)
        logarithmic = name not in ("angle", "exponent")
        to_axis, from_axis = (math.log, math.exp) if logarithmic else (float, float)

        def fall(x: float) -> float:
            fixed = {**space.fixed, name: from_axis(x)}
            held = SearchSpace(space.families, self.surface.survey, fixed, space.anisotropic)
            return self.log_likelihood - self._highest(held)

        centre = to_axis(min(max(estimate, reach[0]), reach[1]))
        ends = profile_ends(fall, centre, (to_axis(reach[0]), to_axis(reach[1])), level)
        lower, upper = (
            limit if end is None else from_axis(end)
            for limit, end in zip(limits, ends, strict=True)
        )
        return lower, upper

    def _highest(self, held: SearchSpace) -> float:
        """The maximum with a parameter held. A small survey also gets a search from all starts."""
        terrain, axes = self.surface.terrain(held), held.axes
        start = {name: a.clip(self.point.get(name, a.starts[0])) for name, a in axes.items()}
        near = climb(terrain, axes, start).height
        is_enough = len(self.surface.survey) > _SINGLE_PEAK_FROM and math.isfinite(near)
        return near if is_enough else max(near, _summit(self.surface, held).height)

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
    neighbors: int | None = None,
) -> ModelEstimate:
    """With a known `mean` there is no trend to estimate, and REML is the same as ML."""
    if criterion not in get_args(Criterion):
        raise unknown("method", criterion, get_args(Criterion))
    if criterion == "ml" and isinstance(families[0], Power):
        raise InputError("the power model describes differences only, so it needs REML, not ML")
    if mean is not None and isinstance(families[0], Power):
        raise InputError("the power model describes differences only, so it takes no known mean")
    survey = without_copies(survey, fixed)
    space = SearchSpace(families, survey, fixed, anisotropic)
    check_enough(survey, space, Trend(trend, survey.sites))
    surface = Surface(survey, trend, criterion == "reml", mean, neighbors)
    if anisotropic or any(family.ratio < 1 for family in families):
        survey.sites.check_directions()
    peak = _summit(surface, space, thorough=True)
    point, flat = peak.point, False
    has_repeats = survey.sites.first_at_same_place is not None  # They correlate at any range.
    if math.isfinite(peak.height) and (
        has_repeats or peak.height < surface.of_white_noise + _CLEAR
    ):
        point, flat = _unless_flat(surface.terrain(space), space, peak)
    model = space.model(point)
    if (solved := surface.solver.solve(model) or _as_searched(surface, space, point)) is None:
        raise InputError(
            "the covariance matrix is singular throughout: let the model have a nugget"
        )
    scale = surface.scale(solved.sums, space.profiles_scale)
    log_likelihood = surface.height(solved.sums, space.profiles_scale)
    model = combine([term.scaled(scale) for term in model.structures])
    status = _status(surface, space, peak, model, scale * solved.smallest, flat)
    return ModelEstimate(model, log_likelihood, status, surface, space, point, solved, scale)


def _as_searched(surface: Surface, space: SearchSpace, point: Point) -> Solved | None:
    """On the edge of singularity, rounding may fail the model's formula and pass its table."""
    if not space.is_smooth:
        return None
    tabulated = space.with_derivatives(point, list(space.axes))
    found = surface.solver.slopes(tabulated, surface.restricted, space.profiles_scale)
    return found.solved if found else None


def _summit(surface: Surface, space: SearchSpace, thorough: bool = False) -> Peak:
    """The highest peak. On many sites, a cheap sketch of the likelihood shows where to climb."""
    terrain, axes = surface.terrain(space), space.axes

    def search(over: Terrain, axes: Axes) -> Peak:
        peak = maximise(over, axes)
        if thorough and math.isfinite(peak.height) and axes.keys() & {"angle", "ratio"}:
            peak = across_directions(over, axes, peak)
        return finish(over, axes, peak) if thorough else peak

    is_costly = (surface.neighbors or math.inf) > SKETCH_NEIGHBORS
    if axes and space.screens and is_costly and len(surface.survey) > _SKETCH_FROM:
        sketch = surface.terrain(space, surface.solver_with(SKETCH_NEIGHBORS))
        step = 2 if len(surface.survey) > 5 * _SINGLE_PEAK_FROM else 1
        coarse = {name: axis._replace(starts=axis.starts[::step]) for name, axis in axes.items()}
        rough = search(replace(sketch, tolerance=1e-3), coarse)
        if rough.height > surface.of_white_noise + _CLEAR:
            peak = finish(terrain, axes, climb(terrain, axes, rough.point))
            if math.isfinite(peak.height):
                return peak
    return search(terrain, axes)


def _unless_flat(terrain: Terrain, space: SearchSpace, peak: Peak) -> tuple[Point, bool]:
    """The peak's point, and whether no range helps. A pure nugget wins a tie."""
    axes, ranges = space.axes, [name for name in space.names if name.startswith("range")]
    if "share" in axes:
        alone = {name: axis.starts[0] for name, axis in axes.items()} | {
            "share": axes["share"].high
        }
        if terrain.height(alone) > peak.height - TIE:
            return alone, True
    if ranges and all(name in axes for name in ranges):
        shortest = {name: axes[name].low for name in ranges}
        return peak.point, terrain.height({**peak.point, **shortest}) > peak.height - TIE
    return peak.point, False


def _status(
    surface: Surface, space: SearchSpace, peak: Peak, model: Model, smallest: float, flat: bool
) -> Status:
    """`smallest` is the matrix's least eigenvalue, and `flat` says that no range helps."""
    variance = float(surface.rows[-1] @ surface.rows[-1]) / len(surface.survey)
    swollen = bool(space.variances) and model.sill > SILL_BOUND / 10 * variance
    expected = surface.expected_variance(model) if swollen else variance
    if doubt := absurdity(expected / variance, smallest / surface.residual_variance):
        return doubted(doubt)
    if flat:
        return Status.NO_STRUCTURE
    if not peak.finished:
        return doubted(UNFINISHED)
    if "ratio" in space.axes and space.axes["ratio"].at_low(peak.point["ratio"]):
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


def without_copies(survey: Survey, fixed: Point) -> Survey:
    """If repeats never differ, the likelihood grows without bound as the nugget shrinks."""
    if fixed.get("nugget"):
        return survey
    kept, place = survey.sites.places()
    copies = len(survey) - len(kept)
    if not copies or (survey.values != survey.values[kept][place]).any():
        return survey
    repeat = "repeats" if copies == 1 else "repeat"
    warn(f"left out {counted(copies, 'row')} that only {repeat} a site and its value")
    return survey.take(kept)
