"""One prediction from those of several methods."""

from collections.abc import Mapping, Sequence

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status
from simstudy.methods.protocol import Fitted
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
    """Of those that have a weight."""
    members = [fits[label] for label in weights]
    shares = np.array(list(weights.values()))
    if len(members) == 1:
        return members[0]
    able = [(fit.simulate, own) for fit, own in zip(members, shares, strict=True) if fit.simulate]

    def simulate(sites: Sites, draws: int) -> Floats:
        """Each method that can simulate makes its share of the draws."""
        totals = np.cumsum([0, *(own for _, own in able)])
        counts = np.diff(np.rint(draws * totals / totals[-1]).astype(int))
        # The methods have the same random numbers, so each takes other rows.
        fields = [draw(sites, draws) for (draw, _), n in zip(able, counts, strict=True) if n]
        return np.array(fields)[np.repeat(np.arange(len(fields)), counts[counts > 0]), range(draws)]

    is_doubtful = any(fit.status == Status.DOUBTFUL for fit in members)
    return Fitted(
        lambda targets: blend([fit.predict(targets) for fit in members], shares),
        Status.DOUBTFUL if is_doubtful else members[shares.argmax()].status,
        simulate=simulate if able else None,
    )
