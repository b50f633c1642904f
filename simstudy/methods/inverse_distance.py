"""Inverse distance weighting."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from simstudy.geostat.arrays import Count, Floats, NonNegative
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.resources.memory import CHUNK
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Targets, Traits
from simstudy.methods.stages.prediction import Prediction
from simstudy.registry import register
from simstudy.simulation.streams import Streams


@register("method", "inverse_distance")
@dataclass(frozen=True)
class InverseDistance:
    """The mean of all sites, or of the nearest `neighbors`, weighted by distance^−power.

    A target at a sampled site gets the value there.
    """

    power: NonNegative = 2.0
    """How fast a site's weight falls with its distance."""
    neighbors: Count | None = None
    """Use only so many of the nearest sites."""
    traits = Traits(gives_variance=False, answers=frozenset(["signal"]))

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        return Fitted(partial(self._predict, sample))

    def _predict(self, sample: Survey, targets: Targets) -> Prediction:
        from simstudy.geostat.neighbors import Neighbors  # It needs a slow part of SciPy.

        search = Neighbors(sample.sites) if self.neighbors else None
        count, value = self.neighbors or len(sample), np.empty(len(targets.sites))
        for part, chunk in in_chunks(targets.sites, max(1, CHUNK // 16 // count)):
            near = search.nearest(chunk.positions, count) if search else slice(None)
            weights = self._weights(sample.sites.positions[near], chunk)
            value[part] = (weights * sample.values[near]).sum(axis=1) / weights.sum(axis=1)
        return Prediction(value)

    def _weights(self, positions: Floats, targets: Sites) -> Floats:
        distances = np.linalg.norm(positions - targets.positions[:, None], axis=-1)
        same = distances <= targets.frame.resolution
        distances[same] = 1.0
        # Measured in the shortest distance, no power overflows.
        weights = (distances.min(axis=1, keepdims=True) / distances) ** self.power
        return np.asarray(np.where(same.any(axis=1, keepdims=True), same, weights))
