"""The counterparts of Curriero et al.'s Table 3 and Figures 2, 3, 4, 7 and 8."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simstudy.analysis.recipes.curriero2002 import DIRECTIONS, ESTIMATORS, HeldOut
from simstudy.errors import counted
from simstudy.geostat.layout import transect_through
from simstudy.report.drawing import draw_histogram, draw_values, frame_map, map_panels
from simstudy.report.figures import GUIDE, PAGE_WIDTH, Picture, colour, legend, panels, short, style
from simstudy.report.page import Page
from simstudy.report.survey import data, maps, models
from simstudy.report.tables import Table, number


def page(held: HeldOut) -> Page:
    area, reach = held.area, held.kept.sites.take(held.split.sample).diameter / 2
    caption = "Weighted least squares on the first sample; "
    caption += "a correlogram is scaled by the sample variance."
    title = "Figure 8. Fitted variograms"
    makers = _table3, _repeats_table, _repeats_picture, _figure2, _figure3, _figure4, _figure7
    exhibits: list[Table | Picture | None] = [
        *(make(held) for make in makers),
        models.variogram_picture("figure8", title, caption, held.fits, reach),
        models.models_table(held.fits),
        maps.map_picture(area, held.mapped),
        data.description_table(area),
    ]
    title = f"Median polish against non-ergodic estimators: {area.file.value}"
    lead = f"{data.lead(area)} The analysis and the numbering follow Curriero et al. (2002)."
    findings = [*_findings(held), data.portrait(area)]
    return Page(title, lead, findings, [*models.troubles(held.comparison, held.fits)], exhibits)


def _findings(held: HeldOut) -> Iterator[str]:
    validations, base = held.comparison.validations, held.comparison.validations[held.baseline]
    firsts = ", ".join(f"{m} {number(validations[m].rmspe_by_split[0])}" for m in held.fits)
    size = len(held.split.targets)
    yield f"On one hold-out of {size} sites, as in the paper, the RMSPE is: {firsts}."
    for label in list(held.fits)[1:]:
        excess, error = validations[label].excess_over(base)
        wins = np.count_nonzero(held.ratios(label) > 1)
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


def _headings(held: HeldOut) -> dict[str, str]:
    return {
        "rmspe": "RMSPE",
        "excess": f"above {held.baseline}, %",
        "low": "one split: 5% quantile",
        "high": "95% quantile",
        "baseline_wins": f"{held.baseline} wins, %",
    }


def _table3(held: HeldOut) -> Table:
    rows, (sample, targets) = [], held.split
    for label in held.fits:
        rmspe, ratio = held.comparison.validations[label].rmspe_by_split[0], held.ratios(label)[0]
        rows.append(({"method": label}, {"rmspe": rmspe, "excess": 100 * (ratio - 1)}))
    note = f"{len(targets)} sites set aside at random, and predicted from the other {len(sample)}."
    return Table("table3", "Table 3. Prediction error on one hold-out", note, rows, _headings(held))


def _repeats_table(held: HeldOut) -> Table:
    rows, base = [], held.comparison.validations[held.baseline]
    for label in held.fits:
        own = held.comparison.validations[label]
        against = {} if own is base else {"excess": own.excess_over(base), **held.luck(label)}
        rows.append(({"method": label}, {"rmspe": own.rmspe, **against}))
    note = (
        f"{counted(len(base.rmspe_by_split), 'hold-out')}, each with its own fits. They reuse "
        "the same data, so ± is a standard error over sites, which more hold-outs do not shrink."
    )
    title = "Is it the luck of one split?"
    return Table("repeated_holdouts", title, note, rows, _headings(held), {"excess": 1})


def _repeats_picture(held: HeldOut) -> Picture | None:
    if not (rivals := list(held.fits)[1:]):
        return None
    figure, axes = panels(len(rivals), 2.2, sharex=True)
    for ax, label in zip(axes, rivals, strict=True):
        draw_histogram(ax, held.ratios(label), f"RMSPE / that of {held.baseline}")
        ax.axvline(1, **GUIDE)
        ax.axvline(held.ratios(label)[0], color=colour(5), linewidth=1.5)
        ax.set_title(short(label))
    caption = "One ratio a hold-out. The solid line is the split of Table 3."
    return Picture("repeated_holdouts", "Efficiency ratios over the hold-outs", caption, figure)


def _figure2(held: HeldOut) -> Picture:
    survey, kept = held.area.survey, held.kept.sites.unwrapped
    figure, (left, right) = map_panels(2, survey.sites)
    draw_values(left, survey.sites, survey.values, short(held.area.file.value))
    roles: dict[str, tuple[Any, dict[str, Any]]] = {
        "sample": (kept[held.split.sample], {"facecolors": "none", "edgecolors": colour(0)}),
        "set aside": (kept[held.split.targets], {"color": colour(1)}),
        "excluded": (survey.sites.unwrapped[held.excluded], {"color": "black", "marker": "x"}),
    }
    size, drawn = float(np.clip(3000 / len(survey), 1, 20)), {}
    for role, (points, look) in roles.items():
        if len(points):
            drawn[role] = right.scatter(points[:, 0], points[:, 1], s=size, linewidths=0.7, **look)
    frame_map(right, survey.sites)
    for ax in (left, right):
        data.name_axes(ax, held.area)
    legend(figure, drawn)
    caption = "The values, and each site's part in the first split."
    return Picture("figure2", "Figure 2. The data and the hold-out", caption, figure)


def _figure3(held: HeldOut) -> Picture:
    figure, (left, right) = panels(2, 2.3)
    draw_histogram(left, held.kept.values[held.split.sample], held.area.file.value)
    draw_histogram(right, held.polish.residuals, "median-polish residual")
    return Picture("figure3", "Figure 3. Values and residuals", "Of the first sample.", figure)


def _figure4(held: HeldOut) -> Picture | None:
    sample, file = held.kept.take(held.split.sample[:5000]), held.area.file
    if held.area.description.on_one_line or transect_through(sample.sites.unwrapped):
        return None  # Sites on one line span no surface.
    figure = Figure(figsize=(PAGE_WIDTH, 3.3))
    trend = held.polish.trend(sample.coordinates)
    surfaces = {short(file.value): sample.values, "median-polish trend": trend}
    (x, y), both = sample.sites.unwrapped.T, np.concatenate([sample.values, trend])
    low, high = both.min(), both.max()
    for place, (title, heights) in enumerate(surfaces.items(), start=1):
        ax: Any = figure.add_subplot(1, 2, place, projection="3d", proj_type="ortho")
        ax.plot_trisurf(x, y, heights, cmap="viridis", vmin=low, vmax=high, linewidth=0)
        data.name_axes(ax, held.area, title)
        ax.set_zlim(low, high)
        ax.locator_params(nbins=3)
    figure.subplots_adjust(left=0, right=0.95, bottom=0.1, top=0.92, wspace=0.05)
    caption = "Of the first sample, on one scale."
    return Picture("figure4", "Figure 4. The surface and its trend", caption, figure)


def _figure7(held: HeldOut) -> Picture:
    figure, axes = panels(3, 2.4)
    styles = {direction: style(index, 3) for index, direction in enumerate(DIRECTIONS)}
    for (estimator, direction), own in held.directional.items():
        axes[ESTIMATORS.index(estimator)].plot(own.distance, own.semivariance, **styles[direction])
    titles = "traditional", *ESTIMATORS[1:]
    labels = "semivariance", "C(0) − C(h)", "1 − correlation"
    for ax, title, label in zip(axes, titles, labels, strict=True):
        ax.set(title=title, xlabel="distance", ylabel=label, xlim=0, ylim=min(0, ax.dataLim.y0))
    legend(figure, {f"{direction}°": Line2D([], [], **own) for direction, own in styles.items()})
    caption = (
        "Directions are clockwise from north, ± 22.5°. Curves that part ways point to a trend "
        "or to anisotropy."
    )
    return Picture("figure7", "Figure 7. Directional estimates", caption, figure)
