"""Figures of the models for several variables and for time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simstudy.analysis.study_area import StudyArea
from simstudy.geostat.multivariate.space_time_variogram import space_time_variogram
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.protocol import Fitted
from simstudy.report.figures import Picture, colour, legend, marker, panels, short


def model_pictures(area: StudyArea, fit: Fitted) -> Iterator[Picture]:
    if "cross_variograms" in fit.details:
        names = [area.file.value, *area.survey.companions]
        yield _cross_variograms(names, *fit.details["cross_variograms"])
    if "space_time" in fit.details:
        yield _in_time(*fit.details["space_time"])


def _cross_variograms(names: list[str], variograms: Any, model: Any) -> Picture:
    figure, axes = panels(len(variograms), 2.3)
    for ax, ((i, j), sample) in zip(axes, variograms.items(), strict=True):
        distance = np.linspace(1e-6, 1.05, 200) * sample.distance.max()
        ax.plot(sample.distance, sample.semivariance, "o", markersize=3, color=colour(0))
        ax.plot(distance, model.semivariance(distance)[i, j], color=colour(0), linewidth=1)
        ax.axhline(0, color="#777777", linewidth=0.5)
        ax.set(
            title=short(" × ".join(dict.fromkeys([names[i], names[j]]))),
            xlabel="distance",
            ylabel="semivariance",
        )
    caption = "With the linear model of coregionalisation, on the scale that the method models."
    return Picture("cross_variograms", "Variograms and cross-variograms", caption, figure)


def _in_time(table: Any, model: Any) -> Picture:
    figure, (ax,) = panels(1, 3.0)
    classes = space_time_variogram(table, Lags(cutoff="half_diameter", classes=8), 3)
    samples, lines = [sample for sample in classes if len(sample["pairs"])], {}
    distance = np.linspace(1e-6, 1.05, 200) * max(sample["distance"].max() for sample in samples)
    for index, sample in enumerate(samples):
        lag = float(sample["time_lag"].mean())
        (lines[f"time lag {lag:.3g}"],) = ax.plot(
            sample["distance"],
            sample["semivariance"],
            marker(index),
            markersize=3,
            color=colour(index),
        )
        ax.plot(distance, model.semivariance(distance, lag), color=colour(index), linewidth=1)
    ax.set(xlabel="distance", ylabel="semivariance", ylim=0)
    legend(figure, list(lines.values()), list(lines))
    caption = (
        "The lines are the separable model, which was fitted by likelihood and not to these points."
    )
    return Picture("space_time_variogram", "The space-time variogram", caption, figure)
