"""All that is true of a simulated field, apart from where it lies."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, all_finite
from simstudy.geostat.models import Model
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import survey_at
from simstudy.simulation.covariates import Covariate, standardise
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.distributions import Distribution
from simstudy.simulation.gaussian import GaussianFields
from simstudy.simulation.mean import Mean
from simstudy.simulation.streams import Stage, Streams
from simstudy.simulation.world import World


@dataclass(frozen=True)
class Process:
    distribution: Distribution
    dependence: Dependence
    trend: Mean = field(default_factory=Mean)
    covariates: Mapping[str, Covariate] = field(default_factory=dict)

    def __post_init__(self) -> None:
        spatial = self.distribution.partial_sill and math.isfinite(self.model.sill)
        if self.is_confounded and not spatial:
            raise InputError("a covariate's correlation needs a field with a partial sill")
        if self.distribution.standardised and math.isinf(self.model.sill):
            raise InputError("a standardised field needs a model with a sill")

    @cached_property
    def model(self) -> Model:
        """Of the Gaussian field."""
        distribution = self.distribution
        return self.dependence.with_variance(distribution.nugget, distribution.partial_sill)

    @cached_property
    def is_confounded(self) -> bool:
        """Whether a covariate is correlated with the field."""
        return any(covariate.correlation for covariate in self.covariates.values())

    def world(
        self,
        noise: Floats,
        fields: GaussianFields,
        centre: Floats,
        streams: Streams,
        smooth: Floats | None = None,
    ) -> World:
        """The world about a Gaussian field with mean 0. `smooth` is that field less its nugget."""
        whole = noise
        if self.distribution.standardised:
            whole = math.sqrt(self.model.sill) * standardise(noise)

        def spatial() -> Floats:
            own = smooth
            if own is None:
                own = fields.without_nugget(self.model, noise, streams(Stage.NUGGET))
            return own if whole is noise else whole + (own - noise) * whole.std() / noise.std()

        sites = self.with_covariates(fields, streams, spatial)
        mean = self.mean_at(sites, centre, whole, streams)
        values = self.values(whole + mean, streams)
        return World(survey_at(sites, values), lambda: spatial() + mean)

    def with_covariates(
        self, fields: GaussianFields, streams: Streams, spatial: Callable[[], Floats] | None = None
    ) -> Sites:
        """Each covariate has its own stream, so that adding one changes no other."""
        if not self.covariates:
            return fields.sites
        shared = None
        if spatial and self.is_confounded:
            shared = spatial() / math.sqrt(self.distribution.partial_sill)
        columns = {
            name: covariate.draw(fields, streams(Stage.COVARIATES, name), shared)
            for name, covariate in self.covariates.items()
        }
        return replace(fields.sites, covariates={**fields.sites.covariates, **columns})

    def mean_at(
        self, sites: Sites, centre: Floats, noise: Floats, streams: Streams
    ) -> Floats | float:
        return self.distribution.mean + self.trend.at(sites, centre, noise, streams)

    def values(self, gaussian: Floats, streams: Streams) -> Floats:
        """What is observed of a Gaussian field with its mean, or of a row for each of several."""
        values = self.distribution.values(gaussian, streams)
        if not all_finite(values.reshape(-1)):
            raise InputError("the field overflows: its mean, sill or trend is too large for exp")
        return values

    def coefficients(self, centre: Floats) -> dict[str, float]:
        """The true ones, by the names of a trend's terms. Each class is set against the first.

        Beside a mean function, only the slopes that the trend names are known.
        """
        trend, is_linear = self.trend, self.trend.function is None
        intercept = self.distribution.mean - float(np.dot(centre, [trend.x, trend.y]))
        found = {name: slope for name, slope in (("x", trend.x), ("y", trend.y)) if slope}
        for name, covariate in self.covariates.items():
            if covariate.classes and (is_linear or name in trend.effects):
                first, *others = trend.effects.get(name, (0.0,) * covariate.classes)
                found |= {f"{name}[{k}]": effect - first for k, effect in enumerate(others, 2)}
                intercept += first
            elif is_linear or name in trend.slopes:
                found[name] = trend.slopes.get(name, 0.0)
        found |= {name: slope for name, slope in trend.slopes.items() if name not in found}
        is_known = is_linear and trend.effects.keys() <= self.covariates.keys()
        return {"intercept": intercept} | found if is_known else found
