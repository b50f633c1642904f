"""The figures of a study."""

import json
import math
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import seaborn
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from simstudy.config.keys import Where
from simstudy.geostat.arrays import Floats
from simstudy.report import figures
from simstudy.report.figures import GUIDE, Picture, colour, legend, panels, short, style
from simstudy.report.imitation import imitation_picture
from simstudy.report.study.tables import title_of
from simstudy.study.summary import CellSummary, Summary, varying

_MOST_PANELS = 12
_MOST_LEVELS = 24
_BOXES = "Boxes span the quartiles, and whiskers the values within 1.5 times that span of them."

Boxes = Callable[[CellSummary], dict[str, Floats]]
"""The values in each method's box."""


class _CellPanels:
    """Cells in panels: the last factor that varies runs along x, and the others name the panel."""

    def __init__(self, summary: Summary, cells: list[CellSummary]) -> None:
        *outer, self.inner = varying(cells) or [""]
        present = {cell.labels.get(self.inner, "") for cell in cells}
        levels = [level for level in summary.study.design.get(self.inner, [""]) if level in present]
        self.levels, grouped = levels[:_MOST_LEVELS], dict[str, dict[int, CellSummary]]()
        for cell in cells:
            if (level := cell.labels.get(self.inner, "")) in self.levels:
                title = "\n".join(f"{factor}: {short(cell.labels[factor], 24)}" for factor in outer)
                grouped.setdefault(title, {})[self.levels.index(level)] = cell
        self.panels = dict(list(grouped.items())[:_MOST_PANELS])
        shown = sum(map(len, self.panels.values()))
        remark = f" The first {shown} of {len(cells)} cells; the tables have all."
        self.remark = remark if shown < len(cells) else ""

    def draw(self, label: str, share: bool) -> tuple[Figure, list[Axes]]:
        wide = len(self.levels) * max(len(str(level)) for level in self.levels) > 24
        count = len(self.panels)
        columns = 1 if len(self.levels) > 8 else 2 if wide else 3
        figure, axes = panels(count, 3.0 if count <= 3 else 2.5, columns, sharey=share)
        for ax, title in zip(axes, self.panels, strict=True):
            ax.set_title(title)
        figure.supylabel(label, fontsize="medium")
        return figure, axes

    def label(self, ax: Axes) -> None:
        room = max(8, 42 // len(self.levels))
        names = [_folded(short(level, 30), room) for level in self.levels]
        crowded = max(len(line) for name in names for line in name.split("\n")) * len(names) > 48
        slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if crowded else {}
        ax.set_xticks(range(len(names)), names, **slant)
        ax.set(xlim=(-0.5, len(names) - 0.5), xlabel=self.inner, ylabel="")


def _folded(name: str, width: int) -> str:
    """The name on several lines, broken after underscores."""
    lines = textwrap.wrap(name.replace("_", "_ "), width, break_long_words=False)
    return "\n".join(lines).replace("_ ", "_")


def _ratios(cell: CellSummary) -> dict[str, Floats]:
    return {m: own.contest.ratios for m, own in cell.rivals.items() if len(own.contest.ratios)}


def _errors(cell: CellSummary) -> dict[str, Floats]:
    errors = {method: own.series["rmspe"] for method, own in cell.methods.items()}
    return {m: own[np.isfinite(own)] for m, own in errors.items() if np.isfinite(own).any()}


def _boxplots(summary: Summary, layout: _CellPanels, boxes: Boxes, label: str) -> Figure:
    figure, axes = layout.draw(label, share=False)
    used = {m for cells in layout.panels.values() for cell in cells.values() for m in boxes(cell)}
    palette = {m: colour(index) for index, m in enumerate(summary.methods) if m in used}
    for ax, cells in zip(axes, layout.panels.values(), strict=True):
        frames = [
            pd.DataFrame({"place": place, "method": method, "value": values})
            for place, cell in cells.items()
            for method, values in boxes(cell).items()
        ]
        if frames:
            data = pd.concat(frames, ignore_index=True)
            dense = len(data) > 100_000  # Rasterising is slow, and only then makes a smaller PDF.
            seaborn.boxplot(
                data, x="place", y="value", hue="method", order=range(len(layout.levels)),
                hue_order=[m for m in palette if m in set(data["method"])], palette=palette,
                saturation=1, gap=0.2, linewidth=0.7, linecolor="#222222", legend=False, ax=ax,
                flierprops={"marker": ".", "markersize": 2, "alpha": 0.5, "rasterized": dense},
            )  # fmt: skip
            if 0 < 4 * data["value"].min() < data["value"].max():
                figures.log_y(ax)
        layout.label(ax)
    legend(figure, {m: Patch(fc=own, ec="#222222", lw=0.7) for m, own in palette.items()})
    return figure


def ratio_boxplots(summary: Summary, where: Where, name: str, title: str) -> Iterator[Picture]:
    if cells := [cell for cell in summary.where(where) if _ratios(cell)]:
        baselines = list(dict.fromkeys(cell.baseline for cell in cells))
        layout = _CellPanels(summary, cells)
        other = short(baselines[0], 24) if len(baselines) == 1 else "the baseline"
        figure = _boxplots(summary, layout, _ratios, f"RMSPE / RMSPE of {other}")
        for ax in figure.axes:
            ax.axhline(1, **GUIDE, zorder=0)
        caption = (
            "Efficiency ratios, one a replicate; above 1 favours the baseline "
            f"({' or '.join(baselines)}). {_BOXES} Each panel has its own scale.{layout.remark}"
        )
        yield Picture(name, title, caption, figure)


def error_boxplots(summary: Summary) -> Iterator[Picture]:
    if cells := [cell for cell in summary.cells if _errors(cell)]:
        layout = _CellPanels(summary, cells)
        figure = _boxplots(summary, layout, _errors, "RMSPE")
        yield Picture("boxplots", "RMSPE by replicate", _BOXES + layout.remark, figure)


def _legend_of_lines(figure: Figure, summary: Summary) -> None:
    ran = {own.labels["method"] for own in summary.entries}
    lines = {method: Line2D([], [], **style(i)) for i, method in enumerate(summary.methods)}
    legend(figure, {method: line for method, line in lines.items() if method in ran})


def estimates(summary: Summary, score: str, name: str) -> Picture:
    layout = _CellPanels(summary, summary.cells)
    figure, axes = layout.draw(f"mean {title_of(score)}", share=score == "coverage")
    for ax, cells in zip(axes, layout.panels.values(), strict=True):
        for index, method in enumerate(summary.methods):
            own = {x: m.mean(score) for x, cell in cells.items() if (m := cell.methods.get(method))}
            x = np.array(list(own)) + 0.6 * ((index + 0.5) / len(summary.methods) - 0.5)
            values, errors = np.array(list(own.values())).reshape(-1, 2).T
            ax.errorbar(x, values, 1.96 * errors, linestyle="", **style(index))
        if score == "coverage":
            ax.axhline(summary.study.settings["interval"], **GUIDE, zorder=0)
        layout.label(ax)
    _legend_of_lines(figure, summary)
    caption = (
        "Means with 95% Monte Carlo intervals. Methods share their samples, so overlapping "
        f"intervals can hide a clear paired difference.{layout.remark}"
    )
    return Picture(name, f"Mean {title_of(score)}", caption, figure)


def nested_loop(summary: Summary) -> Picture:
    """Rücker and Schwarzer's (2014) plot: every cell in turn, with the factors as steps below."""
    cells, factors = summary.cells, varying(summary.cells)
    compared = any(cell.rivals for cell in cells)
    figure = Figure((figures.PAGE_WIDTH, 3.2 + 0.5 * len(factors)), layout="constrained")
    heights = [3.0] + [0.3] * len(factors)
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
    top, *below = axes.flat
    edges = np.arange(len(cells) + 1)

    def height(cell: CellSummary, method: str) -> float:
        if not (own := cell.methods.get(method)):
            return math.nan
        return (own.contest.efficiency_ratio if compared else own.mean("rmspe")).value

    for index, method in enumerate(summary.methods):
        heights = [height(cell, method) for cell in cells]
        top.stairs(heights, edges, baseline=None, color=colour(index), linewidth=1.1)
        if len(cells) <= 100:
            top.plot(edges[:-1] + 0.5, heights, linestyle="", **style(index, 3))
    top.set_ylabel("mean RMSPE / baseline's" if compared else "mean RMSPE")
    for ax, factor in zip(below, factors, strict=True):
        levels = list(summary.study.design[factor])
        steps = [levels.index(cell.labels[factor]) for cell in cells]
        ax.stairs(steps, edges, baseline=None, color="#555555")
        title = short(f"{factor}: {', '.join(map(str, levels))}", 110)
        ax.set_title(title, loc="left", fontsize="small", pad=2)
        ax.set_ylim(-0.2, len(levels) - 0.8)
        ax.set_axis_off()
    top.set(xticks=[], xlim=(0, len(cells)))
    _legend_of_lines(figure, summary)
    caption = "Each step is a cell. The lines below give its levels, rising in the order listed."
    return Picture("nested_loop", "All cells at a glance", caption, figure)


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
        yield imitation_picture(summary.imitation)
    for name, exhibit in summary.study.paper.figures.items() if summary.study.paper else ():
        if exhibit.kind == "designs":
            yield from designs(summary, name, exhibit.title)
        else:
            yield from ratio_boxplots(summary, exhibit.where, name, exhibit.title)


def all_figures(summary: Summary) -> Iterator[Picture]:
    if "rmspe" not in summary.scores:
        return
    yield nested_loop(summary)
    if not (summary.study.paper and summary.study.paper.figures):
        yield from ratio_boxplots(summary, {}, "ratios", "Efficiency ratios")
    yield from error_boxplots(summary)
    for place, score in enumerate(score for score in summary.scores if score != "bias"):
        suffix = score if score.isidentifier() else place
        yield estimates(summary, score, "estimates" if score == "rmspe" else f"estimates_{suffix}")
