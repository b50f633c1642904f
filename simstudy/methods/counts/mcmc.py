"""Counts by the posterior of a spatial GLMM."""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from simstudy.geostat.counts.families import Family
from simstudy.geostat.counts.mcmc.prior import Glmm, GlmmPrior
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend
from simstudy.methods.counts.glmm import predictor_of, traits_of_glmm
from simstudy.methods.protocol import Fitted, exposure_at
from simstudy.methods.stages.estimates import Estimate, Estimates
from simstudy.methods.stages.modelling import Fit
from simstudy.registry import register
from simstudy.simulation.streams import Stage, Streams


@register("method", "mcmc")
class Mcmc:
    """The posterior of the model of `glmm`, by MCMC. Its estimates are medians.

    Parameters
    ----------
    family
        The distribution of the counts.
    nugget
        Whether the field has a part that is independent from site to site.
    draws
        The number of draws that each chain keeps.
    chains
        The number of chains.
    prior
        The priors of the coefficients and of the covariance.
    """

    def __init__(
        self,
        *,
        family: Literal["poisson", "binomial"] = "poisson",
        nugget: bool = False,
        draws: Annotated[int, Ge(10), Le(1_000_000)] = 1000,
        chains: Annotated[int, Ge(1), Le(100)] = 4,
        prior: GlmmPrior = GlmmPrior(),  # noqa: B008
        fit: Fit,
        kriging: Kriging,
    ) -> None:
        self._family, self._families, self._trend = Family(family), fit.families(), kriging.trend
        self._fixed = ({} if nugget else {"nugget": 0.0}) | fit.fixed
        self._settings, self.traits = (prior, draws, chains), traits_of_glmm(fit, kriging, "fixed")

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        from simstudy.geostat.counts.mcmc.posterior import sample_posterior  # It is slow to import.

        exposure, trend = exposure_at(sample.sites), Trend(self._trend, sample.sites)
        glmm = Glmm(sample, exposure, self._family, trend, self._families, self._fixed)
        posterior = sample_posterior(glmm, *self._settings, streams(Stage.METHOD))
        draws = posterior._scalars.items()
        found = [(name, Estimate.of_draws(np.median(own), own, "linear")) for name, own in draws]
        estimators = _Estimators(dict(found[: len(trend.names)]), dict(found[len(trend.names) :]))
        return Fitted(
            predictor_of(posterior._forecast),
            posterior.status,
            {**self._fixed, **{name: own.value for name, own in estimators.of_field.items()}},
            details={"family": self._family.name, "posterior": posterior.summary},
            estimators=estimators,
        )


class _Estimators(NamedTuple):
    of_trend: Estimates
    of_field: Estimates

    def coefficients(self) -> Estimates:
        return self.of_trend

    def covariance(self) -> Estimates:
        return self.of_field
