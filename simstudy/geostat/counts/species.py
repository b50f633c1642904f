"""Counts of several species, whose fields are correlated and share one range."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from simstudy.errors import InputError, counted, unknown
from simstudy.geostat.arrays import Dataset, Floats, as_dataset, check_level
from simstudy.geostat.counts.coupling import STRONGEST, Coupling
from simstudy.geostat.counts.effects import Effects
from simstudy.geostat.counts.families import Family, FamilyName
from simstudy.geostat.counts.forecast import Forecast, check_reach, forecasts_at
from simstudy.geostat.counts.laplace import Laplace, Maximum
from simstudy.geostat.counts.stacked_field import Shared, Stack, StackedField
from simstudy.geostat.counts.zeros import Spread, sane_maximum
from simstudy.geostat.likelihood.ascent import climb, curvature_at
from simstudy.geostat.likelihood.fit import MixedFit
from simstudy.geostat.likelihood.maximum import profile_ends
from simstudy.geostat.likelihood.search_space import Point, range_axis
from simstudy.geostat.models import Bounded, Structure
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status, doubted
from simstudy.geostat.survey import Survey, check_one_group, locate_targets
from simstudy.geostat.trend import Trend, TrendTerms
from simstudy.progress import progress_of

MOST_SPECIES, MOST_COUNTS = 8, 5000


class _Community:
    """The species' counts, stacked, and the coordinates of the search."""

    def __init__(
        self,
        surveys: Mapping[str, Survey],
        structure: Structure,
        family: Family,
        exposures: Sequence[Floats],
        nugget: bool,
        terms: TrendTerms,
    ) -> None:
        self.names, first = list(surveys), next(iter(surveys.values()))
        everywhere = np.vstack([own.coordinates for own in surveys.values()])
        frame = Sites.at(everywhere, geographic=first.geographic)
        self.sites = [frame.locate(own.coordinates, own.covariates) for own in surveys.values()]
        self.trends = [Trend(terms, own) for own in self.sites]
        self.stack = Stack(self.sites, structure)
        self.rows = _slices(self.sites)
        self._terms = _slices([trend.names for trend in self.trends])
        counts = np.concatenate([own.values for own in surveys.values()])
        basis = block_diag(*(t.at(own) for t, own in zip(self.trends, self.sites, strict=True)))
        self.laplace = Laplace(family, counts, np.concatenate(exposures), basis)
        typical = np.array([max(self.laplace.rough[own].var(), 0.1) for own in self.rows])
        self.field = Coupling("field", typical * self.laplace.unit**2, 0.6)
        self.noise = replace(self.field, name="nugget", start=0.2) if nugget else None
        self.diameter = self.stack.sites.diameter
        self.axes = {"range": range_axis(max(map(len, self.sites)), 6), **self.field.axes}
        self.axes |= self.noise.axes if self.noise else {}

    def shared(self, point: Point, field: Coupling | None = None) -> Shared:
        sills = (field or self.field).matrix(point)
        nugget = self.noise.matrix(point) if self.noise else 0 * sills
        return Shared(sills, nugget, self.diameter * math.exp(point["range"]))

    def effects(self, field: Coupling | None = None) -> Effects:
        return self.stack.effects(partial(self.shared, field=field))

    def predictor(self, maximum: Maximum, which: int, targets: Sites) -> tuple[Floats, Floats]:
        """The mean and the variance of one species' η, without its nugget."""
        basis = np.zeros((len(self.laplace.basis), len(targets)))
        basis[self._terms[which]] = self.trends[which].at(targets)
        field = StackedField(self.stack, self.shared(maximum.peak.point))
        return field.predict_variable(which, maximum, self.laplace.basis, targets, basis)

    def spreads(self, maximum: Maximum) -> list[Spread]:
        shared, found = self.shared(maximum.peak.point), []
        for which, (sites, rows) in enumerate(zip(self.sites, self.rows, strict=True)):
            sill, nugget = shared.partial_sill[which, which], shared.nugget[which, which]
            own = self.stack.family.with_fitted(
                nugget=nugget, partial_sill=sill, range=shared.range
            )
            between = float(own.semivariance(self.diameter / math.sqrt(2 * len(sites))))
            eta, variance = self.predictor(maximum, which, sites)
            found.append(Spread(eta, variance + nugget, between, rows))
        return found


def _slices(parts: Sequence[Sites] | Sequence[list[str]]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, parts)]).tolist())]


@dataclass(frozen=True, eq=False, repr=False)
class SpeciesFit(MixedFit):
    """Its matrices have a row and a column for each species, on the scale of the link."""

    species: list[str]
    partial_sill: Floats
    nugget: Floats
    range: float
    family: FamilyName
    _community: _Community
    _maximum: Maximum

    def _heading(self) -> str:
        pairs = [
            f"correlation of {self.species[i]} and {self.species[j]}: {self.correlation[i, j]:.3f} "
            f"± {self.correlation_error[i, j]:.3f}"
            for i, j in self._pairs
        ]
        sills = ", ".join(f"{own:.4g}" for own in self.partial_sill.diagonal())
        title = f"{self.family} GLMM of {len(self.species)} species"
        return "\n".join([title, f"range {self.range:.6g}; partial sills {sills}", *pairs])

    @property
    def _pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.species)), 2))

    @property
    def correlation(self) -> Floats:
        """Between the species' fields, without any nugget. That of their counts is weaker."""
        return self._community.field.correlation(self._maximum.peak.point)

    @cached_property
    def correlation_error(self) -> Floats:
        """Standard errors, from the observed information. They are NaN for a correlation at its
        bound, and rough near it: `intervals` are better there."""
        own, point = self._community, self._maximum.peak.point
        terrain, axes = own.laplace.terrain(own.effects()), own.laplace.with_own_axes(own.axes)
        names, information = curvature_at(terrain, axes, point)
        moved = [own.field.correlation({**point, name: point[name] + 1e-6}) for name in names]
        slopes = (np.array(moved) - self.correlation) / 1e-6
        covariance = np.linalg.pinv(information, 1e-10, hermitian=True)
        variance = np.einsum("aij,ab,bij->ij", slopes, covariance, slopes)
        errors = np.sqrt(np.where(variance > 1e-12, variance, np.nan))
        np.fill_diagonal(errors, 0.0)
        return errors

    def intervals(self, level: float = 0.95) -> Dataset:
        """Profile-likelihood intervals of the correlations: `estimate`, `standard_error`, `lower`
        and `upper` by `pair`."""
        check_level(level)
        with progress_of(len(self._pairs), "intervals", "pairs") as bar:
            rows = []
            for pair in self._pairs:
                own = self.correlation[pair], self.correlation_error[pair]
                rows.append((*own, *self._interval(pair, level)))
                bar.update()
        columns = zip(
            ("estimate", "standard_error", "lower", "upper"), np.array(rows).T, strict=True
        )
        labels = [f"{self.species[i]}, {self.species[j]}" for i, j in self._pairs]
        return as_dataset("pair", dict(columns)).assign_coords(pair=labels)

    def _interval(self, pair: tuple[int, int], level: float) -> tuple[float, float]:
        own, peak = self._community, self._maximum.peak
        field, name, start = own.field.led_by(pair, peak.point)
        terrain, axes = own.laplace.terrain(own.effects(field)), own.laplace.with_own_axes(own.axes)
        del axes[name]
        terrain, found = replace(terrain, tolerance=1e-3), {math.atanh(start[name]): start}

        def fall(z: float) -> float:
            """Fisher's z makes the profile nearly quadratic. It climbs from the nearest so far."""
            nearest = found[min(found, key=lambda known: abs(known - z))]
            height, found[z], _ = climb(terrain, axes, {**nearest, name: math.tanh(z)})
            return peak.height - height

        reach = math.atanh(STRONGEST)
        lower, upper = profile_ends(fall, math.atanh(start[name]), (-reach, reach), level)
        return math.tanh(-math.inf if lower is None else lower), math.tanh(
            math.inf if upper is None else upper
        )

    def predict(
        self,
        targets: ArrayLike | Survey,
        *,
        species: int | str = 0,
        covariates: Mapping[str, ArrayLike] | None = None,
        exposure: ArrayLike | None = None,
        level: float = 0.9,
        exceed: float | None = None,
    ) -> Dataset:
        """As for one species, from the counts of all. `species` is a name, or a place from 0."""
        is_place = isinstance(species, int | np.integer) and 0 <= species < len(self.species)
        if not is_place and species not in self.species:
            raise unknown("species", species, self.species)
        which = int(species) if is_place else self.species.index(str(species))
        sites = locate_targets(self._community.sites[which], targets, covariates)
        return forecasts_at(partial(self._forecast, which=which), sites, exposure, level, exceed)

    def _forecast(
        self, targets: Sites, exposure: Floats, signal: bool = False, which: int = 0
    ) -> Forecast:
        own, family = self._community, self._maximum.family
        family.check_exposure(exposure)
        eta, variance = own.predictor(self._maximum, which, own.sites[which].locate(targets))
        variance += (not signal) * self.nugget[which, which]
        check_reach(family, eta, variance, float(own.laplace.rough[own.rows[which]].max()))
        return Forecast(family, eta, variance, exposure, signal)


def estimate_species(
    surveys: Mapping[str, Survey],
    families: Sequence[Structure],
    family: Family,
    exposures: Sequence[Floats],
    nugget: bool,
    terms: TrendTerms,
) -> SpeciesFit:
    _check(surveys, families, family, exposures)
    own = _Community(surveys, families[0], family, exposures, nugget, terms)
    if len(own.laplace.counts) <= len(own.axes) + len(own.laplace.basis) or not own.diameter:
        raise InputError(f"the sites are too few for {len(own.axes)} covariance parameters")
    pairs = zip(own.names, own.trends, strict=True)
    names = [f"{term} of {name}" for name, trend in pairs for term in trend.names]
    variances = [*own.field.variances, *(own.noise.variances if own.noise else ())]
    with progress_of(None, "several species", "steps") as bar:
        effects = own.effects().counted_by(bar.update)
        maximum, doubts = sane_maximum(
            own.laplace, effects, own.axes, variances, own.spreads, names
        )
    point, status = maximum.peak.point, Status.CONVERGED
    if point["range"] > own.axes["range"].high - 1e-3:
        status = Status.RANGE_AT_BOUND
    for doubt in [*doubts, *own.field.doubts(point, own.names)]:
        status = doubted(doubt)
    change, height = (
        block_diag(*(trend.to_user_units() for trend in own.trends)),
        maximum.mode.log_likelihood,
    )
    errors = np.sqrt(np.einsum("ij,jk,ik->i", change, maximum.covariance, change))
    facts = names, change @ maximum.coefficients, errors, height, 2 * (len(point) - height), status
    return SpeciesFit(*facts, own.names, *own.shared(point), family.name, own, maximum)


def _check(
    surveys: Mapping[str, Survey],
    families: Sequence[Structure],
    family: Family,
    exposures: Sequence[Floats],
) -> None:
    if not 1 <= len(surveys) <= MOST_SPECIES:
        raise InputError(f"give the surveys of 1 to {MOST_SPECIES} species, not {len(surveys)}")
    if len(families) > 1 or not isinstance(families[0], Bounded):
        raise InputError("several species share one model with a sill")
    if family.name == "negative_binomial":
        raise InputError("for several species, take the Poisson family with nugget=True")
    if len({own.geographic for own in surveys.values()}) > 1:
        raise InputError("either all the surveys are geographic, or none is")
    if (size := sum(map(len, surveys.values()))) > MOST_COUNTS:
        raise InputError(
            f"several species may have {MOST_COUNTS:,} counts in all, not {size:,}: take fewer "
            "species or sites"
        )
    require_room(6 * size * size, f"a GLMM of {size:,} counts", "take fewer species or sites")
    for (name, survey), exposure in zip(surveys.items(), exposures, strict=True):
        try:
            check_one_group(survey, "fit")
            family.check_estimable(survey.values, exposure)
            if len(survey) < 4:
                raise InputError(f"{counted(len(survey), 'site')} are too few")
        except InputError as error:
            raise InputError(f"species {name}: {error}") from None
