"""The semivariance in each lag class. A method's `variogram(lags)` gives a sample variogram."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from simstudy.errors import InputError
from simstudy.evaluation.estimand import Case, OfProcess
from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import semivariance_along
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.pairs import pairs_of
from simstudy.methods.stages.estimates import Estimate, Estimates
from simstudy.registry import register
from simstudy.simulation.protocol import Source

_MOST_CLASSES = 200


@register("estimand", "variogram")
class Variogram(OfProcess):
    """The semivariance in each lag class.

    The classes are the study's `lags`, fixed on the source's sites and named by their middles.

    The true value is the model's, at the mean distance of the sample's pairs in the class.
    """

    name = "variogram"
    uses = ("lags",)

    def __init__(self, *, source: Source, lags: Lags, label: str) -> None:
        if source.true_process is None:
            raise InputError("variogram needs a source that is simulated from a variogram")
        self.process = source.true_process
        if not lags.is_directed and any(s.ratio < 1 for s in self.process.model.structures):
            raise InputError("an anisotropic field has a variogram along a lags.direction only")
        classes = lags.resolve(source.sites)
        if classes.breadth > classes.width * (1 + 1e-9) or classes.number > _MOST_CLASSES:
            raise InputError(f"it takes up to {_MOST_CLASSES} lag classes that do not overlap")
        tops = classes.top + classes.width * np.arange(classes.number)
        middles = (np.maximum(tops - classes.breadth, 0) + np.minimum(tops, classes.reach)) / 2
        self.labels = [f"{label}({middle:.4g})" for middle in middles]
        self._tops = tops + classes.slack
        self._lags = replace(lags, cutoff=lags.cutoff_at(source.sites))

    def truth(self, case: Case, estimates: Estimates) -> Mapping[str, float]:
        distances = pairs_of(case.trial.sample, self._lags).distance
        true = semivariance_along(self.process.model, distances, self._lags.direction or 0.0)
        return dict.fromkeys(self.labels, math.nan) | self._by_label(distances, true)

    def estimate(self, case: Case) -> Estimates:
        distances, values, _ = case.fitted.estimators.variogram(self._lags)
        return {label: Estimate(own) for label, own in self._by_label(distances, values).items()}

    def _by_label(self, distances: Floats, values: Floats) -> dict[str, float]:
        places = self._tops.searchsorted(distances)
        return {self.labels[place]: value for place, value in zip(places, values, strict=True)}
