"""Several species' counts as one mixed model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.effects import Effects
from simstudy.geostat.counts.families import Family
from simstudy.geostat.counts.laplace import Laplace, Maximum
from simstudy.geostat.counts.species.coupling import Coupling
from simstudy.geostat.counts.stacked_field import Shared, Stack, StackedField
from simstudy.geostat.counts.zeros import Spread
from simstudy.geostat.likelihood.search_space import Point, range_axis
from simstudy.geostat.models import Structure
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend, TrendTerms


class Community:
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
