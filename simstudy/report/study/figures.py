"""The figures of a study's predictions."""

import json
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from simstudy.config.keys import Where
from simstudy.geostat.arrays import Floats
from simstudy.report import figures
from simstudy.report.drawing import draw_boxes
from simstudy.report.figures import GUIDE, Picture, colour, legend, panels, short, style
from simstudy.report.imitation import imitation_picture
from simstudy.report.study.advice import advice_picture
from simstudy.report.study.layouts import LOOPS, CellPanels, legend_of_methods, nested_loop
from simstudy.report.study.tables import title_of
from simstudy.study.advice import Advice
from simstudy.study.summary import CellSummary, MethodSummary, Summary

_BOXES = "Boxes span the quartiles, and whiskers the values within 1.5 times that span of them."

Boxes = Callable[[CellSummary], dict[str, Floats]]
"""The values in each method's box."""


def _ratios(cell: CellSummary) -> dict[str, Floats]:
    return {m: own.contest.ratios for m, own in cell.rivals.items() if len(own.contest.ratios)}


def _errors(cell: CellSummary) -> dict[str, Floats]:
    errors = {method: own.series["rmspe"] for method, own in cell.methods.items()}
    return {m: own[np.isfinite(own)] for m, own in errors.items() if np.isfinite(own).any()}


def _boxplots(
    summary: Summary, layout: CellPanels, boxes: Boxes, label: str, guide: float | None = None
) -> Figure:
    figure, axes = layout.draw(label, share=False)
    used = {m for cells in layout.panels.values() for cell in cells.values() for m in boxes(cell)}
    palette = {m: colour(index) for index, m in enumerate(summary.methods) if m in used}
    for ax, cells in zip(axes, layout.panels.values(), strict=True):
        found = [(x, m, values) for x, cell in cells.items() for m, values in boxes(cell).items()]
        if order := [m for m in palette if any(m == method for _, method, _ in found)]:
            width, every = 0.8 / len(order), np.concatenate([values for *_, values in found])
            places = [x - 0.4 + width * (order.index(m) + 0.5) for x, m, _ in found]
            colours = [palette[method] for _, method, _ in found]
            draw_boxes(ax, [values for *_, values in found], places, 0.8 * width, colours)
            if 0 < 4 * every.min() < every.max():
                figures.log_y(ax)
        if guide is not None:
            ax.axhline(guide, **GUIDE, zorder=0)
        layout.label(ax)
    legend(figure, {m: Patch(fc=own, ec="#222222", lw=0.7) for m, own in palette.items()})
    return figure


def ratio_boxplots(summary: Summary, where: Where, name: str, title: str) -> Iterator[Picture]:
    if cells := [cell for cell in summary.where(where) if _ratios(cell)]:
        baselines = list(dict.fromkeys(cell.baseline for cell in cells))
        layout = CellPanels(summary, cells)
        other = short(baselines[0], 24) if len(baselines) == 1 else "the baseline"
        draw = partial(_boxplots, summary, layout, _ratios, f"RMSPE / RMSPE of {other}", 1.0)
        caption = (
            "Efficiency ratios, one a replicate; above 1 favours the baseline "
            f"({' or '.join(baselines)}). {_BOXES} Each panel has its own scale.{layout.remark}"
        )
        yield Picture(name, title, caption, draw)


def error_boxplots(summary: Summary) -> Iterator[Picture]:
    if cells := [cell for cell in summary.cells if _errors(cell)]:
        layout = CellPanels(summary, cells)
        draw = partial(_boxplots, summary, layout, _errors, "RMSPE")
        yield Picture("boxplots", "RMSPE by replicate", _BOXES + layout.remark, draw)


def estimates(summary: Summary, score: str, name: str) -> Picture:
    cells = [cell for cell in summary.cells if _errors(cell)]
    layout = CellPanels(summary, cells)

    def draw() -> Figure:
        figure, axes = layout.draw(f"mean {title_of(score)}", share=score == "coverage")
        for ax, shown in zip(axes, layout.panels.values(), strict=True):
            for index, method in enumerate(summary.methods):
                own = {x: m.mean(score) for x, c in shown.items() if (m := c.methods.get(method))}
                x = np.array(list(own)) + 0.6 * ((index + 0.5) / len(summary.methods) - 0.5)
                values, errors = np.array(list(own.values())).reshape(-1, 2).T
                ax.errorbar(x, values, 1.96 * errors, linestyle="", **style(index))
            if score == "coverage" and summary.level:
                ax.axhline(summary.level, **GUIDE, zorder=0)
            layout.label(ax)
        legend_of_methods(figure, summary, cells)
        return figure

    caption = (
        "Means with 95% Monte Carlo intervals. Methods share their samples, so overlapping "
        f"intervals can hide a clear paired difference.{layout.remark}"
    )
    return Picture(name, f"Mean {title_of(score)}", caption, draw)


def all_cells(summary: Summary) -> Picture:
    cells = [cell for cell in summary.cells if _errors(cell)]
    heights = {"mean RMSPE / baseline's": _mean_ratio}
    if not any(cell.rivals for cell in cells):
        heights = {"mean RMSPE": lambda own: own.mean("rmspe").value}
    draw = partial(nested_loop, summary, cells, heights)
    return Picture("nested_loop", "All cells at a glance", LOOPS, draw)


def _mean_ratio(own: MethodSummary) -> float:
    return own.contest.efficiency_ratio.value


def designs(summary: Summary, name: str, title: str) -> Iterator[Picture]:
    examples = json.loads(summary.results.attrs.get("examples", "{}"))
    if not examples:
        return
    figure, axes = panels(len(examples), 3.3)
    for ax, (label, example) in zip(axes, examples.items(), strict=True):
        nodes, sample = np.array(example["nodes"]), example["sample"]
        node = ax.scatter(nodes[:, 0], nodes[:, 1], s=2, color="#AAAAAA", linewidths=0)
        site = ax.scatter(nodes[sample, 0], nodes[sample, 1], s=16, color=colour(0), linewidths=0)
        ax.set(title=f"{short(label)} (n = {len(sample)})", xlabel="x", ylabel="y", aspect="equal")
    legend(figure, {"sampled site": site, "other node of the field": node})
    yield Picture(name, title, "The sample of the first replicate under each design.", figure)


def own_figures(summary: Summary) -> Iterator[Picture]:
    """Those that the study is about: a paper's, or the check against a survey."""
    if summary.imitation:
        if (advice := Advice(summary)).ranking:
            yield advice_picture(advice)
        yield imitation_picture(summary.imitation)
    for name, exhibit in summary.study.paper.figures.items() if summary.study.paper else ():
        if exhibit.kind == "designs":
            yield from designs(summary, name, exhibit.title)
        else:
            yield from ratio_boxplots(summary, exhibit.where, name, exhibit.title)


def all_figures(summary: Summary) -> Iterator[Picture]:
    if "rmspe" not in summary.scores:
        return
    yield all_cells(summary)
    if not (summary.study.paper and summary.study.paper.figures):
        yield from ratio_boxplots(summary, {}, "ratios", "Efficiency ratios")
    yield from error_boxplots(summary)
    for place, score in enumerate(score for score in summary.scores if score != "bias"):
        suffix = score if score.isidentifier() else place
        yield estimates(summary, score, "estimates" if score == "rmspe" else f"estimates_{suffix}")
