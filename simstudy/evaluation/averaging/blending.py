"""One prediction from those of several methods."""

from collections.abc import Mapping, Sequence

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status
from simstudy.methods.protocol import Fitted, Targets
from simstudy.methods.stages.prediction import Prediction


def blend(parts: Sequence[Prediction], weights: Floats) -> Prediction:
    """`weights` has an entry for each part, or a row with an entry for each target.

    The variance is the parts' own on average, plus their disagreement. Quantiles are averaged,
    which keeps their skew, and then spread out to that variance.
    """
    if len(parts) == 1:
        return parts[0]
    weights, values = weights.reshape(len(parts), -1), np.array([part.value for part in parts])
    value = (weights * values).sum(axis=0)
    spread = [part for part in parts if part.variance is not None]
    shares = weights[[part.variance is not None for part in parts]]
    if not shares.any():
        return Prediction(value)
    shares = (shares + 1e-300) / (shares + 1e-300).sum(axis=0)
    within = (shares * np.array([part.variance for part in spread])).sum(axis=0)
    variance = within + (weights * (values - value) ** 2).sum(axis=0)
    stretch = np.sqrt(variance / np.where(within > 0, within, np.inf))

    def quantiles(probability: float) -> Floats:
        reaches = np.array([part.quantile(probability) - part.value for part in spread])
        return np.asarray(value + stretch * (shares * reaches).sum(axis=0))

    return Prediction(value, variance, quantiles)


def blend_fits(fits: Mapping[str, Fitted], weights: Mapping[str, float]) -> Fitted:
    """Of those that have a weight. Its details are those of the first that has any."""
    members = [fits[label] for label in weights]
    shares = np.array(list(weights.values()))
    if len(members) == 1:
        return members[0]
    able = [fit for fit in members if fit.simulate]

    def predict(targets: Targets) -> Prediction:
        return blend([fit.predict(targets) for fit in members], shares)

    def simulate(sites: Sites, draws: int) -> Floats:
        """Those of the first member that can, moved from its prediction to the average's."""
        first, targets = able[0], Targets(sites)
        assert first.simulate is not None
        return first.simulate(sites, draws) + predict(targets).value - first.predict(targets).value

    is_doubtful = any(fit.status == Status.DOUBTFUL for fit in members)
    status = Status.DOUBTFUL if is_doubtful else members[shares.argmax()].status
    details = next((fit.details for fit in members if fit.details), {})
    return Fitted(predict, status, details=details, simulate=simulate if able else None)
