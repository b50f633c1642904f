"""What a kriging method estimates, under the model that it fitted."""

import math
from dataclasses import dataclass, replace

from simstudy.geostat.covariances import semivariance_along
from simstudy.geostat.kriging.means import coefficients_of, krige_population_mean
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.likelihood.information import standard_errors
from simstudy.geostat.models import Anisotropy
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.estimators import SampleVariogram
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.pairs import pairs_of
from simstudy.methods.stages.estimates import Estimate, Estimates, Population, by_term, positive
from simstudy.methods.stages.modelling import Modelled, Modeller
from simstudy.methods.stages.steps import Preparation


def estimands_of(preparation: Preparation, options: Kriging, plug_in: bool) -> frozenset[str]:
    """The estimators of the mean take the model as known, so only a `plug_in` method has them."""
    of_mean = plug_in and not preparation.detrends
    offered = {
        "covariance": True,
        "variogram": True,
        "coefficients": of_mean and options.mean is None,
        "population_mean": of_mean and options.is_global and preparation.scale == "raw",
    }
    return frozenset(name for name, has in offered.items() if has)


@dataclass(slots=True)
class KrigedEstimates:
    """Each method is named for an estimand. `sample` is the prepared one."""

    sample: Survey
    modelled: Modelled
    modeller: Modeller
    options: Kriging

    def coefficients(self) -> Estimates:
        options = replace(self.options, block=None)
        return by_term(*coefficients_of(self.sample, self.modelled.model, options))

    def population_mean(self, population: Population) -> Estimate:
        options, model = replace(self.options, block=None), self.modelled.model
        mean, variance = krige_population_mean(
            self.sample,
            model,
            options,
            population.sites,
            population.signal,
            population.sampled == len(self.sample),
        )
        return Estimate(mean, math.sqrt(variance))

    def covariance(self) -> Estimates:
        """Only a likelihood gives standard errors."""
        model, fit = self.modelled.model, self.modelled.likelihood
        if fit is None:
            return {}
        free = {name: fit.parameters()[name] for name in fit.space.free}
        errors = standard_errors(fit.surface, model, free)
        return {
            name: (Estimate if name == "angle" else positive)(value, errors[name])
            for name, value in free.items()
        }

    def variogram(self, lags: Lags) -> SampleVariogram:
        """The sample variogram, if the method works from one; otherwise its model's."""
        if of_sample := getattr(self.modeller, "variogram", None):
            variogram: SampleVariogram = of_sample(self.sample, lags, Anisotropy())
            return variogram
        pairs = pairs_of(self.sample, lags)
        modelled = semivariance_along(self.modelled.model, pairs.distance, lags.direction or 0.0)
        return SampleVariogram(pairs.distance, modelled, pairs.count)
