"""The figures by which the default recipe's map can be judged."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simstudy.analysis import evidence
from simstudy.analysis.recipes.default import Chosen
from simstudy.report.drawing import draw_values, map_panels
from simstudy.report.figures import GUIDE, Picture, colour, legend, panels, style
from simstudy.report.labels import Labels
from simstudy.report.prose import short
from simstudy.report.survey.data import draw_context, name_axes

_COMPASS = {0: "north", 45: "north-east", 90: "east", 135: "south-east"}


def checks(chosen: Chosen, labels: Labels) -> Iterator[Picture | None]:
    yield _residuals(chosen, labels.method(chosen.mapped.method))
    yield _calibration(chosen)
    yield _distances(chosen)
    yield _by_direction(chosen, labels.method(chosen.leader))


def validation_picture(chosen: Chosen, labels: Labels) -> Picture | None:
    if len(validations := chosen.comparison.validations) < 2:
        return None
    figure, (ax,) = panels(1, 0.9 + 0.2 * len(validations))
    best = next(iter(validations.values()))
    excess, error = np.array([own.excess_over(best) for own in validations.values()]).T
    ax.errorbar(excess, range(len(excess)), xerr=2 * error, linestyle="", **style(0))
    ax.axvline(0, **GUIDE)
    ax.set_yticks(range(len(excess)), [short(labels.method(m), 32) for m in validations])
    ax.set(xlabel="RMSPE above the best, %", ylim=(len(excess) - 0.5, -0.5))
    caption = "Bars span two standard errors either way."
    return Picture("validation", "Cross-validation", caption, figure)


def _residuals(chosen: Chosen, method: str) -> Picture:
    survey, predictions = chosen.comparison.folds.survey, chosen.record.predictions
    figure, (left, right) = map_panels(2, survey.sites)
    dense, middle = len(survey) > 2000, float(np.nanmean(predictions))
    left.scatter(
        predictions, survey.values, s=9, color=colour(0), alpha=0.6, lw=0, rasterized=dense
    )
    left.axline((middle, middle), slope=1, **GUIDE)
    left.set(xlabel="predicted when held out", ylabel="observed", title=short(method))
    label, rows = next(survey.group_rows())
    if len(rows := rows[np.isfinite(predictions[rows])]):
        errors = (survey.values - predictions)[rows]
        reach = float(np.percentile(np.abs(errors), 98)) or 1.0
        colours: Any = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
        draw_values(right, survey.sites.take(rows), errors, "observed − predicted", True, **colours)
    draw_context(right, chosen.area)
    name_axes(right, chosen.area, "" if label is None else f"{chosen.area.file.by} {label}")
    caption = "A patch of one colour among the residuals is something that the methods miss."
    return Picture("residuals", "Held-out values, and their residuals", caption, figure)


def _distances(chosen: Chosen) -> Picture:
    (figure, (ax,)), distances, lines = panels(1, 2.4), chosen.claim.distances, {}
    shares = np.linspace(0, 100, 201)
    named = {"held-out sites": distances.held_out, "the map's targets": distances.mapped}
    for index, (name, own) in enumerate(named.items()):
        look: Any = {"color": colour(index), "linestyle": "-" if index else "--"}
        (lines[name],) = ax.plot(np.percentile(own, shares), shares, **look)
    ax.set(xlabel="distance to the nearest site that was seen", ylabel="within that distance, %")
    ax.set_xlim(left=0)
    legend(figure, lines)
    caption = "Where the two curves agree, the folds test what the map has to do."
    return Picture("distances", "The distances of the folds and of the map", caption, figure)


def _calibration(chosen: Chosen) -> Picture | None:
    if not (covered := evidence.calibration(chosen.record, chosen.comparison.folds)):
        return None
    figure, (ax,) = panels(1, 2.6)
    ax.plot(100 * np.array(list(covered)), 100 * np.array(list(covered.values())), **style(0))
    ax.axline((0, 0), slope=1, **GUIDE)
    ax.set(xlabel="level of the interval, %", ylabel="held-out values within it, %")
    ax.set(xlim=(0, 101), ylim=(0, 101))
    caption = "Points below the line mean intervals that are too narrow."
    return Picture("calibration", "Do the intervals hold what they claim?", caption, figure)


def _by_direction(chosen: Chosen, leader: str) -> Picture | None:
    if len(curves := evidence.by_direction(chosen.fit)) < 2:
        return None
    figure, axes = panels(len(curves), 2.0, columns=4, sharex=True, sharey=True)
    for index, (ax, (angle, own)) in enumerate(zip(axes, curves.items(), strict=True)):
        ax.plot(own.sample.distance, own.sample.semivariance, linestyle="", **style(index, 3.5))
        ax.plot(own.distance, own.model, color=colour(index), linewidth=1)
        ax.set(title=f"{_COMPASS[angle]} ({angle}°)", xlabel="distance")
        ax.locator_params(nbins=3)
    axes[0].set(ylabel="semivariance", ylim=0)
    caption = (
        f"Pairs within 22.5° of each direction, under the model of {leader}, on its scale "
        "and less its trend."
    )
    return Picture("directional_variograms", "Variograms by direction", caption, figure)
