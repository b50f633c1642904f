"""The method that ignores space, against which the others can be judged."""

import numpy as np

from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Targets, Traits
from simstudy.methods.stages.prediction import Prediction
from simstudy.registry import register
from simstudy.simulation.streams import Streams


@register("method", "mean")
class SampleMean:
    """It takes all the variation for independent noise, which a block or the signal lacks."""

    traits = Traits(answers=frozenset(["block", "signal"]))

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        mean, spread = sample.values.mean(), sample.values.var(ddof=1)

        def predict(targets: Targets) -> Prediction:
            variance = spread * ((not any(targets.question)) + 1 / len(sample))
            size = len(targets.sites)
            return Prediction(np.full(size, mean), np.full(size, variance))

        return Fitted(predict)
