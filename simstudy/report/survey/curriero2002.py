"""The counterparts of Curriero et al.'s Table 3 and Figures 2, 3, 4, 7 and 8."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simstudy.analysis.recipes.curriero2002 import DIRECTIONS, ESTIMATORS, HeldOut
from simstudy.errors import counted
from simstudy.geostat.layout import transect_through
from simstudy.report.drawing import draw_values, frame_map, map_panels
from simstudy.report.figures import PAGE_WIDTH, Picture, colour, legend, marker, panels, short
from simstudy.report.page import Page
from simstudy.report.survey import data as common
from simstudy.report.survey import maps
from simstudy.report.tables import Rows, Table, number


def page(held: HeldOut) -> Page:
    area, sample = held.area, held.kept.take(held.split.sample)
    exhibits: list[Table | Picture] = [
        *_table3(held),
        *_repeats_table(held),
        *_repeats_picture(held),
        _figure2(held),
        _figure3(held),
        *_figure4(held),
        _figure7(held),
        *common.variogram_picture(
            "figure8", "Figure 8. Fitted variograms",
            "Weighted least squares on the first sample; a correlogram is scaled by the sample "
            "variance.",
            held.fits, sample.sites.diameter / 2,
        ),
        *common.models_table(held.fits),
        maps.map_picture(area, held.mapped),
        common.description_table(area),
    ]  # fmt: skip
    title = f"Median polish against non-ergodic estimators: {area.file.value}"
    lead = f"{common.lead(area)} The analysis and the numbering follow Curriero et al. (2002)."
    findings = [*_findings(held), common.portrait(area)]
    return Page(title, lead, findings, common.troubles(held.comparison), exhibits)


def _findings(held: HeldOut) -> Iterator[str]:
    validations, base = held.comparison.validations, held.comparison.validations[held.baseline]
    firsts = ", ".join(
        f"{label} {number(validations[label].rmspe_by_split[0])}" for label in held.fits
    )
    yield (
        f"On one hold-out of {len(held.split.targets)} sites, as in the paper, the RMSPE is: "
        f"{firsts}."
    )
    for label in [label for label in held.fits if label != held.baseline]:
        excess, error = validations[label].excess_over(base)
        wins = int((base.rmspe_by_split < validations[label].rmspe_by_split).sum())
        verdict = "more than" if abs(excess) > 2 * error else "within"
        yield (
            f"Over {counted(len(base.rmspe_by_split), 'hold-out')}, the RMSPE of {label} is "
            f"{abs(excess):.1f}% {'above' if excess > 0 else 'below'} that of {held.baseline}, "
            f"which is {verdict} two standard errors ({2 * error:.1f}%). "
            f"{held.baseline} won {wins} of them."
        )
    if held.excluded.any():
        listed = ", ".join(f"{value:g}" for value in held.area.survey.values[held.excluded][:10])
        yield f"Excluded as extreme, from the scores and the map too: {listed}."


def _table3(held: HeldOut) -> Iterator[Table]:
    rows, validations = Rows(), held.comparison.validations
    for label in held.fits:
        rmspe = float(validations[label].rmspe_by_split[0])
        rows.start({"method": label})
        rows.add("rmspe", rmspe, "RMSPE")
        rows.add(
            "excess",
            100 * (rmspe / validations[held.baseline].rmspe_by_split[0] - 1),
            f"above {held.baseline}, %",
        )
    note = (
        f"{len(held.split.targets)} sites set aside at random, and predicted from the other "
        f"{len(held.split.sample)}."
    )
    yield from rows.table("table3", "Table 3. Prediction error on one hold-out", note)


def _repeats_table(held: HeldOut) -> Iterator[Table]:
    rows, base = Rows(), held.comparison.validations[held.baseline]
    for label in held.fits:
        own = held.comparison.validations[label]
        rows.start({"method": label})
        rows.add("rmspe", own.rmspe, "RMSPE")
        if own is not base:
            excesses = 100 * (own.rmspe_by_split / base.rmspe_by_split - 1)
            rows.add("excess", own.excess_over(base), f"above {held.baseline}, %", decimals=1)
            rows.add("low", float(np.quantile(excesses, 0.05)), "one split: 5% quantile")
            rows.add("high", float(np.quantile(excesses, 0.95)), "95% quantile")
            rows.add(
                "baseline_wins", 100 * float(np.mean(excesses > 0)), f"{held.baseline} wins, %"
            )
    note = (
        f"{counted(len(base.rmspe_by_split), 'hold-out')}, each with its own fits. They reuse "
        "the same data, so ± is a standard error over sites, which more hold-outs do not shrink."
    )
    yield from rows.table("repeated_holdouts", "Is it the luck of one split?", note)


def _repeats_picture(held: HeldOut) -> Iterator[Picture]:
    base = held.comparison.validations[held.baseline].rmspe_by_split
    if rivals := [label for label in held.fits if label != held.baseline]:
        figure, axes = panels(len(rivals), 2.2, sharex=True)
        for ax, label in zip(axes, rivals, strict=True):
            ratios = held.comparison.validations[label].rmspe_by_split / base
            common.draw_histogram(ax, ratios, f"RMSPE / that of {held.baseline}")
            ax.axvline(1, color="#777777", linewidth=0.7, linestyle="--")
            ax.axvline(ratios[0], color=colour(5), linewidth=1.5)
            ax.set_title(short(label))
        caption = "One ratio a hold-out. The solid line is the split of Table 3."
        yield Picture("repeated_holdouts", "Efficiency ratios over the hold-outs", caption, figure)


def _figure2(held: HeldOut) -> Picture:
    survey, file = held.area.survey, held.area.file
    figure, (left, right) = map_panels(2, survey.sites)
    draw_values(left, survey.sites, survey.values, short(file.value))
    roles: dict[str, tuple[Any, dict[str, Any]]] = {
        "sample": (
            held.kept.sites.unwrapped[held.split.sample],
            {"facecolors": "none", "edgecolors": colour(0)},
        ),
        "set aside": (held.kept.sites.unwrapped[held.split.targets], {"color": colour(1)}),
        "excluded": (survey.sites.unwrapped[held.excluded], {"color": "black", "marker": "x"}),
    }
    size = float(np.clip(3000 / len(survey), 1, 20))
    drawn = {
        role: right.scatter(points[:, 0], points[:, 1], s=size, linewidths=0.7, **style)
        for role, (points, style) in roles.items()
        if len(points)
    }
    frame_map(right, survey.sites)
    for ax in (left, right):
        ax.set(xlabel=short(file.x), ylabel=short(file.y))
    legend(figure, list(drawn.values()), list(drawn))
    return Picture(
        "figure2",
        "Figure 2. The data and the hold-out",
        "The values, and each site's part in the first split.",
        figure,
    )


def _figure3(held: HeldOut) -> Picture:
    figure, (left, right) = panels(2, 2.3)
    common.draw_histogram(left, held.kept.values[held.split.sample], held.area.file.value)
    common.draw_histogram(right, held.polish.residuals, "median-polish residual")
    return Picture("figure3", "Figure 3. Values and residuals", "Of the first sample.", figure)


def _figure4(held: HeldOut) -> Iterator[Picture]:
    sample, file = held.kept.take(held.split.sample[:5000]), held.area.file
    if held.area.description.on_one_line or transect_through(sample.sites.unwrapped):
        return  # Sites on one line span no surface.
    figure = Figure(figsize=(PAGE_WIDTH, 3.3))
    surfaces = {
        short(file.value): sample.values,
        "median-polish trend": held.polish.trend(sample.coordinates),
    }
    limits = (min(map(np.min, surfaces.values())), max(map(np.max, surfaces.values())))
    for place, (title, heights) in enumerate(surfaces.items(), start=1):
        ax: Any = figure.add_subplot(1, 2, place, projection="3d", proj_type="ortho")
        ax.plot_trisurf(
            *sample.sites.unwrapped.T,
            heights,
            cmap="viridis",
            vmin=limits[0],
            vmax=limits[1],
            linewidth=0,
        )
        ax.set(title=title, xlabel=short(file.x), ylabel=short(file.y), zlim=limits)
        ax.locator_params(nbins=3)
    figure.subplots_adjust(left=0, right=0.95, bottom=0.1, top=0.92, wspace=0.05)
    yield Picture(
        "figure4",
        "Figure 4. The surface and its trend",
        "Of the first sample, on one scale.",
        figure,
    )


def _figure7(held: HeldOut) -> Picture:
    figure, axes = panels(3, 2.4)
    styles: list[Any] = [
        {"color": colour(i), "marker": marker(i), "markersize": 3, "linewidth": 1} for i in range(4)
    ]
    for (estimator, direction), variogram in held.directional.items():
        style = styles[DIRECTIONS.index(direction)]
        axes[ESTIMATORS.index(estimator)].plot(variogram.distance, variogram.semivariance, **style)
    for ax, title, label in zip(
        axes,
        ("traditional", *ESTIMATORS[1:]),
        ("semivariance", "C(0) − C(h)", "1 − correlation"),
        strict=True,
    ):
        ax.set(title=title, xlabel="distance", ylabel=label, xlim=0, ylim=min(0, ax.dataLim.y0))
    legend(figure, [Line2D([], [], **style) for style in styles], [f"{d}°" for d in DIRECTIONS])
    caption = (
        "Directions are clockwise from north, ± 22.5°. Curves that part ways point to a trend "
        "or to anisotropy."
    )
    return Picture("figure7", "Figure 7. Directional estimates", caption, figure)
