"""The method that ignores space, against which the others can be judged."""

import math
from types import SimpleNamespace

import numpy as np

from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Targets, Traits
from simstudy.methods.stages.estimates import Estimate, Population
from simstudy.methods.stages.prediction import Prediction
from simstudy.registry import register
from simstudy.simulation.streams import Streams


@register("method", "mean")
class SampleMean:
    """The mean of the sample, everywhere.

    It takes all the variation for independent noise, which a block or the signal lacks.

    As an estimate of the population's mean, it has the variance of the sampling design.
    """

    traits = Traits(
        answers=frozenset(["block", "signal"]), estimands=frozenset(["population_mean"])
    )

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        mean, spread = sample.values.mean(), sample.values.var(ddof=1)

        def predict(targets: Targets) -> Prediction:
            variance = spread * ((not any(targets.question)) + 1 / len(sample))
            size = len(targets.sites)
            return Prediction(np.full(size, mean), np.full(size, variance))

        def population_mean(population: Population) -> Estimate:
            variance = spread * (1 / len(sample) + population.noise_share(len(sample)))
            if population.sampled == len(sample):  # The design drew it from this very population.
                variance = population.variance_of_mean(sample, len(population.sites))
            return Estimate(mean, math.sqrt(max(variance, 0.0)))

        return Fitted(predict, estimators=SimpleNamespace(population_mean=population_mean))
