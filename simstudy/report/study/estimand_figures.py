"""The figures of a study's estimates, after those of R's rsimsum (Gasparini 2018)."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simstudy.report.figures import (
    GUIDE,
    PAGE_WIDTH,
    Picture,
    Sheet,
    colour,
    dashes,
    legend,
    panels,
    style,
)
from simstudy.report.prose import short
from simstudy.report.study.charts import LOOPS, Chart, nested_loop
from simstudy.report.study.layouts import (
    MOST_PANELS,
    MOST_SERIES,
    Cells,
    Numbers,
    part_shown,
)
from simstudy.report.study.tables import MEASURES
from simstudy.report.study.view import View
from simstudy.study.summary import CellSummary, MethodSummary

_MOST_ESTIMANDS = 8
_MOST_ROWS = 48
"""Of a lollipop plot."""
_MOST_INTERVALS = 300
"""In a panel of a zip plot."""
_HOLDS, _MISSES = "#9CCFEE", "#8A2D00"
"""Light and dark, so that they differ in grey."""


def estimand_figures(view: View) -> Iterator[Picture]:
    for place, label in enumerate(view.summary.single_estimands[:_MOST_ESTIMANDS]):
        cells, suffix = view.summary.estimating(label), _file_suffix(label, place)
        title = f"Estimates of {view.labels.estimand(label)}"
        everywhere = view.cells(cells)
        measures = _known(view, cells, label, "bias", "rmse", "coverage")
        if len(cells) > 3 and len(everywhere.series) <= MOST_SERIES:
            draw = partial(nested_loop, everywhere, measures)
            yield Picture(f"nested_loop_{suffix}", f"{title}, in all scenarios", LOOPS, draw)
        elif len(cells) > 3:
            for chart in (Chart(everywhere, numbers) for numbers in measures):
                measure = chart.numbers.name.partition(",")[0]
                name = f"{measure.lower()}_{suffix}"
                yield Picture(name, f"{title}: {measure}", chart.remark, chart.draw)
        shown = cells[: max(1, _MOST_ROWS // max(len(cell.methods) + 1 for cell in cells))]
        sticks = _known(view, shown, label, "bias", "empirical_se", "model_se", "rmse", "coverage")
        caption = "Each stick runs from the ideal value. Bars are 95% Monte Carlo intervals."
        caption += part_shown(len(shown), len(cells))
        yield Picture(f"lollipop_{suffix}", title, caption, partial(_lollipops, everywhere, sticks))
        yield from _zips(view, cells, label, f"zip_{suffix}")


def curve_figures(view: View) -> Iterator[Picture]:
    for place, (name, points) in enumerate(list(view.summary.curves.items())[:_MOST_ESTIMANDS]):
        yield _curve(view, name, points, f"curve_{_file_suffix(name, place)}")


def _file_suffix(label: str, place: int) -> str:
    """No two labels get the same, even where the file system ignores letter case."""
    if re.fullmatch(r"[a-z][a-z0-9_]{0,40}", label):
        return label
    return "_".join([str(place + 1), *re.findall(r"[A-Za-z0-9]+", label[:40])])


def _ideal(view: View, measure: str) -> float:
    return 100 * (view.summary.level or math.nan) if measure == "coverage" else 0.0


def _known(view: View, cells: list[CellSummary], label: str, *measures: str) -> list[Numbers]:
    """Those of the measures that some method has."""
    every = (
        view.numbers(cells, MEASURES[m], partial(_measure, m, label), _ideal(view, m))
        for m in measures
    )
    return [n for n in every if any(math.isfinite(v) for c in n.by_cell for v, _ in c.values())]


def _measure(measure: str, label: str, own: MethodSummary) -> tuple[float, float]:
    return own.measure(measure, label)


def _lollipops(cells: Cells, quantities: list[Numbers]) -> Figure:
    """Each cell's methods are named, under a row with its levels. A lone method needs no row."""
    names, places, alone = list[str](), dict[tuple[int, str], int](), len(cells.series) == 1
    for cell, levels in enumerate(cells.levels[: len(quantities[0].by_cell)]):
        heading = short(" · ".join(cells.shown(f, levels[f], 22) for f in cells.factors), 44)
        if heading and not alone:
            names.append(heading)
        for name in quantities[0].by_cell[cell]:
            places[cell, name] = len(names)
            names.append(heading if alone and heading else cells.named(name, 30))
    figure = Sheet((PAGE_WIDTH, 0.8 + 0.16 * len(names)), layout="constrained")
    axes = figure.subplots(1, len(quantities), sharey=True, squeeze=False)[0]
    for ax, numbers in zip(axes, quantities, strict=True):
        for name, index in cells.series.items():
            rows = {row: numbers.by_cell[c][n] for (c, n), row in places.items() if n == name}
            values, errors = np.array(list(rows.values())).reshape(-1, 2).T
            ax.hlines(list(rows), numbers.ideal or 0.0, values, color=colour(index), linewidth=0.5)
            ax.errorbar(values, list(rows), xerr=1.96 * errors, capsize=2, ls="", **style(index))
        ax.axvline(numbers.ideal or 0.0, **GUIDE, zorder=0)
        ax.set_title(numbers.name)
        ax.locator_params("x", nbins=2)
        ax.tick_params("y", length=0)
    axes[0].set_yticks(range(len(names)), names)
    for row, text in enumerate(axes[0].get_yticklabels()):
        text.set(fontsize=7, fontweight="normal" if row in places.values() else "bold")
    axes[0].set_ylim(len(names) - 0.4, -0.6)
    axes[0].set_ylabel(
        short(" · ".join(map(cells.labels.heading, cells.factors)), 12 + 2 * len(names))
    )
    return figure


def _zips(view: View, chosen: list[CellSummary], label: str, name: str) -> Iterator[Picture]:
    cells = view.cells(chosen)
    entries = [
        (f"{cells.named(view.method(m), 32)}\n{cells.title(place, cells.factors, 32)}".strip(), own)
        for place, cell in enumerate(chosen)
        for m, own in cell.methods.items()
        if len(own.estimated(label).ranked_intervals()[0])
    ]
    shown, methods = entries[:MOST_PANELS], len({own.labels["method"] for _, own in entries})

    def draw() -> Figure:
        height = 1.6 + 0.15 * len(cells.factors)
        figure, axes = panels(len(shown), height, 4 if methods % 3 else 3, sharey=True)
        for ax, (title, own) in zip(axes, shown, strict=True):
            _draw_zip(ax, own, label)
            ax.axhline(_ideal(view, "coverage"), **GUIDE)
            ax.set_title(title, fontsize="small")
        figure.supxlabel("Interval − truth", fontsize="medium")
        figure.supylabel("Rank, %", fontsize="medium")
        keys = {"holds the truth": _HOLDS, "misses it": _MISSES}
        legend(figure, {text: Line2D([], [], color=own, lw=3) for text, own in keys.items()})
        return figure

    caption = (
        "The intervals, from that which holds the truth best up to the worst miss. Where they "
        "cover as they claim, the shade changes at the dashed line."
    ) + part_shown(len(shown), len(entries), "panels")
    if entries:
        yield Picture(name, f"Intervals for {view.labels.estimand(label)}", caption, draw)


def _draw_zip(ax: Axes, own: MethodSummary, label: str) -> None:
    lower, upper = own.estimated(label).ranked_intervals()
    rows = np.unique(np.linspace(0, len(lower) - 1, _MOST_INTERVALS).round().astype(int))
    colours = [_HOLDS if lower[row] <= 0 <= upper[row] else _MISSES for row in rows]
    ranks, width = 100 * (rows + 0.5) / len(lower), min(2.0, 100 / len(rows))
    ax.hlines(ranks, lower[rows], upper[rows], colors=colours, linewidth=width)
    ax.axvline(0, color="#222222", linewidth=0.6)
    ax.set_ylim(0, 101)
    ax.locator_params("x", nbins=4)


def _curve(view: View, estimand: str, points: Mapping[str, float], name: str) -> Picture:
    chosen = [
        cell
        for cell in view.summary.cells
        if any(own.estimated(label).replicates for own in cell.methods.values() for label in points)
    ]
    cells, shown, along = view.cells(chosen), chosen[:MOST_PANELS], list(points.values())

    def draw() -> Figure:
        figure, axes = panels(len(shown), 2.6, sharey=True)
        for place, (ax, cell) in enumerate(zip(axes, shown, strict=True)):
            for method, own in cell.methods.items():
                index = cells.series[view.method(method)]
                means, errors = np.array([own.measure("mean", label) for label in points]).T
                ax.plot(along, means, linestyle=dashes(index), **style(index, 2))
                band = means - 1.96 * errors, means + 1.96 * errors
                ax.fill_between(along, *band, color=colour(index), alpha=0.25, linewidth=0)
                ax.plot(along, [own.measure("true_value", k).value for k in points], **GUIDE)
            ax.set_title(cells.title(place, cells.factors))
        figure.supxlabel("Lag", fontsize="medium")
        figure.supylabel(short(view.labels.heading(estimand)), fontsize="medium")
        cells.add_legend(figure, lines=True)
        return figure

    caption = (
        "Mean estimates, in bands of 95% Monte Carlo intervals. The grey dashes are the truth."
    )
    caption += part_shown(len(shown), len(chosen))
    return Picture(name, f"Estimates of {view.labels.estimand(estimand)}, by lag", caption, draw)
