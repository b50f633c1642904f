"""Methods judged by their worst loss over several worlds."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from simstudy.geostat.arrays import Floats
from simstudy.performance.measures import Measured

_RESAMPLES = 500


class Regret(NamedTuple):
    losses: list[Measured]
    """In each world: by how many percent its mean score passes that of the best method there."""
    worst: Measured
    clearly_behind: bool
    """Whether its worst loss passes the least one by more than Monte Carlo error explains."""


def regrets(scores: Mapping[str, Floats]) -> dict[str, Regret]:
    """From the least worst loss up. Each method has a row of replicates for each world.

    Where a method failed and others did not, it takes the worst of their scores. Errors come from
    resampling whole replicates, since worlds and methods share their random numbers.
    """
    scores = {method: own for method, own in scores.items() if np.isfinite(own).any()}
    table = np.array(list(scores.values()), ndmin=3)
    table = np.where(np.isnan(table), np.fmax.reduce(table, axis=0), table)
    table = table[:, :, np.isfinite(table).all(axis=(0, 1))]
    if not (count := table.shape[2]):
        return {}
    turns = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    means = table @ np.vstack([np.ones(count), turns]).T
    losses = 100 * (means / np.maximum(means.min(axis=0), 1e-300) - 1)
    worst = losses.max(axis=1)
    behind, critical = worst - worst[worst[:, 0].argmin()], stdtrit(count - 1, 0.975)

    def measured(resampled: Floats) -> Measured:
        return Measured(float(resampled[0]), float(resampled[1:].std()) if count > 1 else np.nan)

    found = {
        method: Regret(
            [measured(own) for own in losses[row]],
            measured(worst[row]),
            bool(behind[row, 0] > critical * behind[row, 1:].std()),
        )
        for row, method in enumerate(scores)
    }
    return dict(sorted(found.items(), key=lambda item: item[1].worst.value))
