"""How wrong a map is likely to be at its own targets."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from statistics import NormalDist

import numpy as np
import xarray as xr
from scipy.stats import wasserstein_distance

from simstudy.analysis.comparison import LEVEL, Validation
from simstudy.analysis.mapped import Mapped
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.design.spatial_folds import distances_to
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Split
from simstudy.geostat.survey import Survey

_ALIKE = 0.5
"""Folds match a map if the Wasserstein distance between the two distributions of distances is at
most this share of the map's mean."""
_MOST_SPLITS = 1000


@dataclass(frozen=True)
class Distances:
    """To the nearest site of the same group that a method has seen."""

    held_out: Floats
    mapped: Floats

    @classmethod
    def of(cls, survey: Survey, splits: Iterable[Split], targets: Sites) -> "Distances":
        sites, groups = survey.sites, [rows for _, rows in survey.group_rows()]
        held_out = [
            distances_to(sites.take(seen), sites.positions[np.intersect1d(rows, split.targets)])
            for split in islice(splits, _MOST_SPLITS)
            for rows in groups[:20]
            if len(seen := np.intersect1d(rows, split.sample))
        ]
        mapped = [distances_to(sites.take(rows), targets.positions) for rows in groups[:20]]
        return cls(np.concatenate(held_out), np.concatenate(mapped))

    @cached_property
    def match(self) -> bool:
        return bool(wasserstein_distance(self.held_out, self.mapped) <= _ALIKE * self.mapped.mean())

    @property
    def folds_fall_short(self) -> bool:
        return not self.match and bool(self.held_out.mean() < self.mapped.mean())


@dataclass(frozen=True)
class Claim:
    """The root mean squared error that is expected, with the ends of a 90% interval."""

    rmse: float
    lower: float
    upper: float
    among_sites: float
    """Without the targets that are extrapolated."""
    distances: Distances


def claim_for(mapped: Mapped, record: Validation, parts: Integers, distances: Distances) -> Claim:
    """The map's own variance, times the ratio of held-out errors to what the model expected there.

    Where the folds match the map, that is close to their RMSPE. Where they lie further apart, the
    model carries the ratio to the map's distances. Where they fall short, they say nothing of those
    distances, and the model stands alone. A map without variances has only the folds' RMSPE.
    """
    held, own = parts >= 0, mapped.predictions.standard_error**2
    squares, variances = record.squared_errors[held], record.variances[held]
    has_variances = bool(own.notnull().any() and variances.sum() > 0)
    if not has_variances:
        own, variances = (
            xr.ones_like(own).where(mapped.predictions.prediction.notnull()),
            np.ones(len(squares)),
        )
    ratio = squares.sum() / variances.sum()
    surprises = (squares - ratio * variances) / (squares.sum() or 1.0)
    # Errors in one part are alike where the sites are clustered.
    by_part = np.bincount(np.unique(parts[held], return_inverse=True)[1], surprises)
    spread = max(surprises @ surprises, by_part @ by_part * len(by_part) / max(len(by_part) - 1, 1))
    # A mean of few squares more often falls short than not: its log is low by half its variance.
    ratio *= math.exp(spread / 2)
    # The map's true error varies by chance as the folds' does, and more if it has fewer targets.
    spread *= 1 + max(1, len(squares) / max(1, int(own.count())))
    factor = math.exp(NormalDist().inv_cdf((1 + LEVEL) / 2) * math.sqrt(spread) / 2)
    own = own * (1.0 if has_variances and distances.folds_fall_short else ratio)
    inner = own.where(mapped.predictions.extrapolated == 0)
    rmse, among_sites = (math.sqrt(part.mean()) for part in (own, inner))
    return Claim(rmse, rmse / factor, rmse * factor, among_sites, distances)
