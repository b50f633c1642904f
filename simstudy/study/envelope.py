"""Whether a study's simulations look like the survey that they imitate."""

from pathlib import Path
from typing import Any

import numpy as np

from simstudy.evaluation.replicate import Scenario
from simstudy.files.reading import Reading
from simstudy.files.surveys import load_survey
from simstudy.geostat.resources.threads import one_thread
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.estimators import estimate
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.pairs import Pairs

_SIMULATIONS = 199
_BINS = 12


def points_inside(curves: dict[str, Any]) -> tuple[int, int]:
    """How many of the survey's points lie inside one envelope, and how many there are."""
    points = list(zip(curves["lower"], curves["observed"], curves["upper"], strict=True))
    return sum(lower <= observed <= upper for lower, observed, upper in points), len(points)


def envelopes(path: str, scenario: Scenario) -> dict[str, Any]:
    """The survey's histogram and variogram, with the central 95% of those of simulated samples.

    Each simulated variogram is scaled to the survey's variance. A few large values set the level of
    a skewed sample's, which would otherwise widen the envelope until any shape fitted within it.
    """
    survey = load_survey(Path(path), Reading()).survey
    low, high = np.quantile(survey.values, [0, 0.98])
    whole = (survey.values == np.rint(survey.values)).all()
    step = max(1.0, np.ceil((high - low + 1) / _BINS)) if whole else (high - low) / _BINS or 1.0
    edges = low - 0.5 * whole + step * np.arange(_BINS + 1)
    lags = Lags(survey.sites.diameter / 20, survey.sites.diameter / 2, min_pairs=6)
    real = estimate(Pairs(survey, lags), "matheron")

    def histogram(sample: Survey) -> np.ndarray:
        counts, _ = np.histogram(np.clip(sample.values, edges[0], edges[-1]), edges)
        return np.asarray(counts / len(sample))

    histograms, variograms = [], []
    with one_thread():
        for replicate in range(_SIMULATIONS):
            sample = scenario.trial(replicate).first.sample
            own = estimate(Pairs(sample, lags), "matheron")
            histograms.append(histogram(sample))
            level = survey.values.var() / (sample.values.var() or 1.0)
            variograms.append(level * np.interp(real.distance, own.distance, own.semivariance))

    def curves(
        along: np.ndarray, observed: np.ndarray, simulated: list[np.ndarray]
    ) -> dict[str, Any]:
        lower, upper = np.quantile(simulated, [0.025, 0.975], axis=0).tolist()
        return {
            "along": along.tolist(),
            "observed": observed.tolist(),
            "lower": lower,
            "upper": upper,
        }

    return {
        "histogram": curves((edges[1:] + edges[:-1]) / 2, histogram(survey), histograms),
        "variogram": curves(real.distance, real.semivariance, variograms),
    }
