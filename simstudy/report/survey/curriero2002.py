"""The counterparts of Curriero et al.'s Table 3 and Figures 2, 3, 4, 7 and 8."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from simstudy.analysis.recipes.curriero2002 import DIRECTIONS, ESTIMATORS, HeldOut
from simstudy.errors import counted
from simstudy.geostat.layout import transect_through
from simstudy.report.drawing import draw_histogram, draw_values, frame_map, map_panels
from simstudy.report.figures import GUIDE, PAGE_WIDTH, Picture, Sheet, colour, legend, panels, style
from simstudy.report.labels import Labels
from simstudy.report.page import Page
from simstudy.report.prose import listed, number, short, with_error
from simstudy.report.survey import data, maps, models
from simstudy.report.survey.methodology import described, labels_of, methodology
from simstudy.report.tables import Table


def page(held: HeldOut) -> Page:
    area, reach = held.area, held.kept.sites.take(held.split.sample).diameter / 2
    labels = _labels(held)
    fits = {labels.method(label): fit for label, fit in held.fits.items()}
    caption = "Weighted least squares on the first sample; "
    caption += "a correlogram is scaled by the sample variance."
    verdicts = [*_verdicts(held)]
    return Page(
        title=f"Which estimator predicts {short(area.file.value, 60)} best?",
        answer=[*verdicts[:2], _first_split(held)],
        opening=[_repeats_picture(held), _repeats_table(held)],
        lead=f"{data.lead(area)} The analysis and the numbering follow Curriero et al. (2002).",
        findings=[*verdicts[2:], *_excluded(held), data.portrait(area)],
        cautions=[*models.troubles(held.comparison, held.fits, labels)],
        exhibits=[
            *(make(held) for make in (_table3, _figure2, _figure3, _figure4, _figure7)),
            models.variogram_picture(
                "figure8", "Figure 8. Fitted variograms", caption, fits, reach
            ),
            maps.map_picture(area, held.mapped, labels.method(held.mapped.method)),
        ],
        methodology=methodology(
            area,
            "We compared ways to estimate the variogram, as Curriero et al. (2002) did.",
            described(area, area.request.methods),
            f"In each of {_hold_outs(held)}, we set aside {len(held.split.targets)} random sites, "
            "fitted each method to the rest, and took its root mean squared prediction error "
            "(RMSPE). Standard errors are over sites.",
        ),
        diagnostics=[models.models_table(held.fits), data.description_table(area)],
        labels=labels,
    )


def _labels(held: HeldOut) -> Labels:
    return labels_of(held.area, held.area.request.methods)


def _hold_outs(held: HeldOut) -> str:
    return counted(len(held.comparison.validations[held.baseline].rmspe_by_split), "hold-out")


def _verdicts(held: HeldOut) -> Iterator[str]:
    validations, name = held.comparison.validations, _labels(held).method
    for place, label in enumerate(list(held.fits)[1:]):
        excess = validations[label].excess_over(validations[held.baseline])
        size = with_error(abs(excess.percent), excess.error, "%")
        noise = ", which is within the noise" if abs(excess.percent) <= 2 * excess.error else ""
        lead = "" if place else f"Over {_hold_outs(held)}, "
        yield (
            f"{lead}{name(label)} had {size} "
            f"{'more' if excess.percent > 0 else 'less'} prediction error (RMSPE) than "
            f"{name(held.baseline)}{noise}."
        )


def _first_split(held: HeldOut) -> str:
    validations, name = held.comparison.validations, _labels(held).method
    firsts = [f"{number(validations[m].rmspe_by_split[0])} for {name(m)}" for m in held.fits]
    size = len(held.split.targets)
    return f"On one hold-out of {size} sites, as in the paper, the RMSPE was {listed(firsts)}."


def _excluded(held: HeldOut) -> Iterator[str]:
    if held.excluded.any():
        values = [f"{value:g}" for value in held.area.survey.values[held.excluded]]
        yield f"Excluded as extreme, from the scores and the map too: {listed(values)}."


def _headings(held: HeldOut) -> dict[str, str]:
    baseline = _labels(held).method(held.baseline)
    return {
        "excess": f"Above {baseline}, %",
        "low": "One split: 5% quantile",
        "high": "95% quantile",
        "baseline_wins": f"{baseline} wins, %",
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
    decimals = dict.fromkeys(("low", "high", "baseline_wins"), 0)
    return Table("repeated_holdouts", title, note, rows, _headings(held), decimals)


def _repeats_picture(held: HeldOut) -> Picture | None:
    if not (rivals := list(held.fits)[1:]):
        return None
    (figure, axes), name = panels(len(rivals), 2.2, sharex=True), _labels(held).method
    for ax, label in zip(axes, rivals, strict=True):
        draw_histogram(ax, held.ratios(label), f"RMSPE over that of {name(held.baseline)}")
        ax.axvline(1, **GUIDE)
        ax.axvline(held.ratios(label)[0], color=colour(5), linewidth=1.5)
        ax.set_title(short(name(label)))
    caption = "One ratio a hold-out; below 1 is better. The solid line is the split of Table 3."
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
    figure = Sheet(figsize=(PAGE_WIDTH, 3.3))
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
    titles = "Traditional variogram", "Non-ergodic covariogram", "Non-ergodic correlogram"
    labels = "semivariance", "C(0) − C(h)", "1 − correlation"
    for ax, title, label in zip(axes, titles, labels, strict=True):
        ax.set(title=title, xlabel="distance", ylabel=label, xlim=0, ylim=min(0, ax.dataLim.y0))
    legend(figure, {f"{direction}°": Line2D([], [], **own) for direction, own in styles.items()})
    caption = (
        "Directions are clockwise from north, ± 22.5°. Curves that part ways point to a trend "
        "or to anisotropy."
    )
    return Picture("figure7", "Figure 7. Directional estimates", caption, figure)
