"""The figures of a study's estimates, after those of R's rsimsum (Gasparini 2018)."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simstudy.report.figures import GUIDE, PAGE_WIDTH, Picture, colour, legend, panels, short, style
from simstudy.report.study.layouts import LOOPS, MOST_PANELS, legend_of_methods, nested_loop
from simstudy.report.study.tables import MEASURES
from simstudy.study.summary import CellSummary, MethodSummary, Summary, varying

_MOST_ESTIMANDS = 8
_MOST_ROWS = 36
"""Of a lollipop plot."""
_MOST_INTERVALS = 300
"""In a panel of a zip plot."""


def estimand_figures(summary: Summary) -> Iterator[Picture]:
    for place, label in enumerate(summary.single_estimands[:_MOST_ESTIMANDS]):
        cells, suffix = summary.estimating(label), _file_suffix(label, place)
        if len(cells) > 3:
            yield _loops(summary, cells, label, f"nested_loop_{suffix}")
        yield _lollipops(summary, cells, label, f"lollipop_{suffix}")
        yield from _zips(summary, cells, label, f"zip_{suffix}")
    for place, (name, points) in enumerate(list(summary.curves.items())[:_MOST_ESTIMANDS]):
        yield _curve(summary, name, points, f"curve_{_file_suffix(name, place)}")


def _file_suffix(label: str, place: int) -> str:
    """No two labels get the same, even where the file system ignores letter case."""
    if re.fullmatch(r"[a-z][a-z0-9_]{0,40}", label):
        return label
    return "_".join([str(place + 1), *re.findall(r"[A-Za-z0-9]+", label[:40])])


def _value(measure: str, label: str, own: MethodSummary) -> float:
    return own.measure(measure, label).value


def _known(cells: list[CellSummary], label: str, *measures: str) -> list[str]:
    entries = [own for cell in cells for own in cell.methods.values()]
    return [m for m in measures if any(math.isfinite(_value(m, label, own)) for own in entries)]


def _ideal(summary: Summary, measure: str) -> float:
    return 100 * (summary.level or math.nan) if measure == "coverage" else 0.0


def _name_of(cell: CellSummary, factors: list[str], between: str) -> str:
    return between.join(f"{factor}: {short(cell.labels[factor], 22)}" for factor in factors)


def _part(shown: int, of: int, what: str) -> str:
    return f" The first {shown} of {of} {what}; the tables have all." if shown < of else ""


def _loops(summary: Summary, cells: list[CellSummary], label: str, name: str) -> Picture:
    measures = _known(cells, label, "bias", "rmse", "coverage")
    heights = {MEASURES.get(m, m): partial(_value, m, label) for m in measures}
    figure = nested_loop(summary, cells, heights)
    for ax, measure in zip(figure.axes, measures, strict=False):
        ax.axhline(_ideal(summary, measure), **GUIDE, zorder=0)
    return Picture(name, f"Estimates of {label}, in all cells", LOOPS, figure)


def _lollipops(summary: Summary, cells: list[CellSummary], label: str, name: str) -> Picture:
    shown = cells[: max(1, _MOST_ROWS // max(len(cell.methods) for cell in cells))]
    measures = _known(shown, label, "bias", "empirical_se", "model_se", "rmse", "coverage")
    factors, rows = varying(cells), sum(len(cell.methods) + 1 for cell in shown)
    figure = Figure((PAGE_WIDTH, 1.2 + 0.13 * rows), layout="constrained")
    axes = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    tops = np.cumsum([0] + [len(cell.methods) + 1 for cell in shown])
    for ax, measure in zip(axes, measures, strict=True):
        ideal = _ideal(summary, measure)
        for top, cell in zip(tops, shown, strict=False):
            for row, (method, own) in enumerate(cell.methods.items(), start=top):
                (value, error), look = (
                    own.measure(measure, label),
                    style(summary.methods.index(method)),
                )
                ax.plot([ideal, value], [row, row], color=look["color"], linewidth=0.5)
                ax.errorbar(value, row, xerr=1.96 * error, capsize=2, **look)
        ax.axvline(ideal, **GUIDE, zorder=0)
        ax.set_title(MEASURES.get(measure, measure))
        ax.locator_params("x", nbins=3)
    names = [short(", ".join(str(cell.labels[f]) for f in factors), 36) for cell in shown]
    axes[0].set_yticks((tops[:-1] + tops[1:]) / 2 - 1, names)
    axes[0].set(ylim=(rows - 1, -1), ylabel=short(", ".join(factors), 20 + 2 * rows))
    for ax in axes:
        ax.tick_params("y", length=0)
    legend_of_methods(figure, summary, shown)
    caption = "Each stick runs from the ideal value. Bars are 95% Monte Carlo intervals."
    caption += _part(len(shown), len(cells), "cells")
    return Picture(name, f"Estimates of {label}", caption, figure)


def _zips(summary: Summary, cells: list[CellSummary], label: str, name: str) -> Iterator[Picture]:
    factors = varying(cells)
    entries = [
        ("\n".join(filter(None, [short(method, 30), _name_of(cell, factors, "\n")])), own)
        for cell in cells
        for method, own in cell.methods.items()
        if len(own.estimated(label).ranked_intervals()[0])
    ]
    if not entries:
        return
    shown, methods = entries[:MOST_PANELS], len({own.labels["method"] for _, own in entries})
    figure, axes = panels(
        len(shown), 1.7 + 0.15 * len(factors), 4 if methods % 3 else 3, sharey=True
    )
    for ax, (title, own) in zip(axes, shown, strict=True):
        _draw_zip(ax, own, label)
        ax.axhline(_ideal(summary, "coverage"), **GUIDE)
        ax.set_title(title, fontsize="small")
    figure.supxlabel("interval − truth", fontsize="medium")
    figure.supylabel("rank, %", fontsize="medium")
    legend(
        figure,
        {
            "holds the truth": Line2D([], [], color=colour(4)),
            "misses it": Line2D([], [], color=colour(5)),
        },
    )
    caption = (
        "The intervals, from that which holds the truth best up to the worst miss. Where they "
        "cover as they claim, the colour changes at the dashed line."
    ) + _part(len(shown), len(entries), "panels")
    yield Picture(name, f"Intervals for {label}", caption, figure)


def _draw_zip(ax: Axes, own: MethodSummary, label: str) -> None:
    lower, upper = own.estimated(label).ranked_intervals()
    rows = np.unique(np.linspace(0, len(lower) - 1, _MOST_INTERVALS).round().astype(int))
    colours = [colour(4 if lower[row] <= 0 <= upper[row] else 5) for row in rows]
    ranks, width = 100 * (rows + 0.5) / len(lower), min(2.0, 100 / len(rows))
    ax.hlines(ranks, lower[rows], upper[rows], colors=colours, linewidth=width)
    ax.axvline(0, color="#222222", linewidth=0.6)
    ax.set_ylim(0, 101)
    ax.locator_params("x", nbins=4)


def _curve(summary: Summary, estimand: str, points: Mapping[str, float], name: str) -> Picture:
    cells = [
        cell
        for cell in summary.cells
        if any(own.estimated(label).replicates for own in cell.methods.values() for label in points)
    ]
    shown, along = cells[:MOST_PANELS], list(points.values())
    figure, axes = panels(len(shown), 2.6, sharey=True)
    for ax, cell in zip(axes, shown, strict=True):
        for method, own in cell.methods.items():
            index = summary.methods.index(method)
            means, errors = np.array([own.measure("mean", label) for label in points]).T
            ax.plot(along, means, **style(index, 2))
            band = means - 1.96 * errors, means + 1.96 * errors
            ax.fill_between(along, *band, color=colour(index), alpha=0.25, linewidth=0)
            ax.plot(along, [_value("true_value", label, own) for label in points], **GUIDE)
        ax.set_title(_name_of(cell, varying(cells), "\n"))
    figure.supxlabel("lag", fontsize="medium")
    figure.supylabel(short(estimand), fontsize="medium")
    legend_of_methods(figure, summary, shown)
    caption = "Mean estimates, in bands of 95% Monte Carlo intervals. The dashed line is the truth."
    caption += _part(len(shown), len(cells), "cells")
    return Picture(name, f"Estimates of {estimand}, by lag", caption, figure)
