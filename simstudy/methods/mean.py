"""The method that ignores space, against which the others can be judged."""

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.registry import register


@register("method", "mean")
def sample_mean(sample: Survey, targets: Sites) -> dict[str, Floats]:
    variance = sample.values.var(ddof=1) * (1 + 1 / len(sample))
    return {
        "prediction": np.full(len(targets), sample.values.mean()),
        "variance": np.full(len(targets), variance),
    }
