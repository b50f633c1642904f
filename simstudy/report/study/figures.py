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

from simstudy.geostat.arrays import Floats
from simstudy.performance import measures
from simstudy.report.figures import (
    PAGE_WIDTH,
    Picture,
    colour,
    legend,
    log_axis,
    marker,
    panels,
    short,
)
from simstudy.report.imitation import imitation_picture
from simstudy.report.study.scores import CellScores, Scores, title_of, varying

_MOST_PANELS = 12
_MOST_LEVELS = 24
_BOXES = "Boxes span the quartiles, and whiskers the values within 1.5 times that span of them."

Series = Callable[[CellScores], dict[str, Floats]]


class _Layout:
    """Cells in panels: the last factor that varies runs along x, and the others name the panel."""

    def __init__(self, scores: Scores, cells: list[CellScores]) -> None:
        *outer, self.inner = varying(cells) or [""]
        present = {cell.labels.get(self.inner, "") for cell in cells}
        levels = [level for level in scores.study.design.get(self.inner, [""]) if level in present]
        self.levels, grouped = levels[:_MOST_LEVELS], dict[str, dict[int, CellScores]]()
        for cell in cells:
            if (level := cell.labels.get(self.inner, "")) in self.levels:
                title = "\n".join(f"{factor}: {short(cell.labels[factor], 24)}" for factor in outer)
                grouped.setdefault(title, {})[self.levels.index(level)] = cell
        self.panels = dict(list(grouped.items())[:_MOST_PANELS])
        shown = sum(map(len, self.panels.values()))
        self.remark = f" The first {shown} of {len(cells)} cells; the tables have all." * (
            shown < len(cells)
        )

    def draw(
        self, label: str, share: bool
    ) -> tuple[Figure, list[tuple[Axes, dict[int, CellScores]]]]:
        wide = len(self.levels) * max(len(str(level)) for level in self.levels) > 24
        count = len(self.panels)
        columns = 1 if len(self.levels) > 8 else 2 if wide else 3
        figure, axes = panels(count, 3.0 if count <= 3 else 2.5, columns, sharey=share)
        for ax, title in zip(axes, self.panels, strict=True):
            ax.set_title(title)
        figure.supylabel(label, fontsize="medium")
        return figure, list(zip(axes, self.panels.values(), strict=True))

    def label(self, ax: Axes) -> None:
        room = max(8, 42 // len(self.levels))
        names = [_folded(short(level, 30), room) for level in self.levels]
        crowded = max(len(line) for name in names for line in name.split("\n")) * len(names) > 48
        ax.set_xticks(
            range(len(names)), names, rotation=25 * crowded, ha="right" if crowded else "center"
        )
        ax.set(xlim=(-0.5, len(names) - 0.5), xlabel=self.inner, ylabel="")


def _folded(name: str, width: int) -> str:
    """The name on several lines, broken after underscores."""
    lines = textwrap.wrap(name.replace("_", "_ "), width, break_long_words=False)
    return "\n".join(lines).replace("_ ", "_")


def _ratios(cell: CellScores) -> dict[str, Floats]:
    pairs = {method: cell.paired(method) for method in cell.rivals}
    return {
        m: own[base > 0] / base[base > 0] for m, (own, base) in pairs.items() if (base > 0).any()
    }


def _errors(cell: CellScores) -> dict[str, Floats]:
    errors = {method: series["rmspe"] for method, series in cell.series.items()}
    return {
        m: values[np.isfinite(values)] for m, values in errors.items() if np.isfinite(values).any()
    }


def _boxplots(scores: Scores, layout: _Layout, series: Series, label: str, ratios: bool) -> Figure:
    figure, drawn = layout.draw(label, share=False)
    used = {method for _, cells in drawn for cell in cells.values() for method in series(cell)}
    palette = {m: colour(index) for index, m in enumerate(scores.methods) if m in used}
    for ax, cells in drawn:
        frames = [
            pd.DataFrame({"place": place, "method": method, "value": values})
            for place, cell in cells.items()
            for method, values in series(cell).items()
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
                ax.set_yscale("log")
                log_axis(ax.yaxis)
        if ratios:
            ax.axhline(1, color="#777777", linewidth=0.7, linestyle="--", zorder=0)
        layout.label(ax)
    legend(
        figure,
        [Patch(facecolor=c, edgecolor="#222222", linewidth=0.7) for c in palette.values()],
        list(palette),
    )
    return figure


def ratio_boxplots(
    scores: Scores, cells: list[CellScores], name: str, title: str
) -> Iterator[Picture]:
    if cells := [cell for cell in cells if _ratios(cell)]:
        baselines = list(dict.fromkeys(cell.baseline for cell in cells))
        label = (
            f"RMSPE / RMSPE of {short(baselines[0], 24) if len(baselines) == 1 else 'the baseline'}"
        )
        layout = _Layout(scores, cells)
        caption = (
            "Efficiency ratios, one a replicate; above 1 favours the baseline "
            f"({' or '.join(baselines)}). {_BOXES} Each panel has its own scale.{layout.remark}"
        )
        yield Picture(name, title, caption, _boxplots(scores, layout, _ratios, label, ratios=True))


def error_boxplots(scores: Scores) -> Iterator[Picture]:
    if cells := [cell for cell in scores.cells if _errors(cell)]:
        layout = _Layout(scores, cells)
        figure = _boxplots(scores, layout, _errors, "RMSPE", ratios=False)
        yield Picture("boxplots", "RMSPE by replicate", _BOXES + layout.remark, figure)


def _style(index: int) -> dict[str, Any]:
    return {"color": colour(index), "marker": marker(index), "markersize": 4, "linewidth": 1}


def _legend_of_lines(figure: Figure, scores: Scores) -> None:
    ran = [(i, m) for i, m in enumerate(scores.methods) if any(m in c.series for c in scores.cells)]
    legend(figure, [Line2D([], [], **_style(i)) for i, _ in ran], [m for _, m in ran])


def estimates(scores: Scores, score: str, name: str) -> Picture:
    layout = _Layout(scores, scores.cells)
    figure, drawn = layout.draw(f"mean {title_of(score)}", share=score == "coverage")
    for ax, cells in drawn:
        for index, method in enumerate(scores.methods):
            own = {
                p: measures.mean(c.series[method][score])
                for p, c in cells.items()
                if method in c.series
            }
            dodge = 0.6 * ((index + 0.5) / len(scores.methods) - 0.5)
            values, errors = np.array(list(own.values())).reshape(-1, 2).T
            ax.errorbar(
                np.array(list(own)) + dodge, values, 1.96 * errors, linestyle="", **_style(index)
            )
        if target := {"coverage": scores.study.settings["interval"]}.get(score):
            ax.axhline(target, color="#777777", linewidth=0.7, linestyle="--", zorder=0)
        layout.label(ax)
    _legend_of_lines(figure, scores)
    caption = (
        "Means with 95% Monte Carlo intervals. Methods share their samples, so overlapping "
        f"intervals can hide a clear paired difference.{layout.remark}"
    )
    return Picture(name, f"Mean {title_of(score)}", caption, figure)


def nested_loop(scores: Scores) -> Picture:
    """Rücker and Schwarzer's (2014) plot: every cell in turn, with the factors as steps below."""
    cells, factors = scores.cells, varying(scores.cells)
    compared = any(cell.rivals for cell in cells)
    figure = Figure(figsize=(PAGE_WIDTH, 3.2 + 0.5 * len(factors)), layout="constrained")
    heights = [3.0] + [0.3] * len(factors)
    top, *below = figure.subplots(
        len(heights), 1, sharex=True, height_ratios=heights, squeeze=False
    )[:, 0]
    edges = np.arange(len(cells) + 1)

    def height(cell: CellScores, method: str) -> float:
        if method not in cell.series:
            return math.nan
        if compared:
            return measures.efficiency_ratio(*cell.paired(method)).value
        return measures.mean(cell.series[method]["rmspe"]).value

    for index, method in enumerate(scores.methods):
        heights = [height(cell, method) for cell in cells]
        top.stairs(heights, edges, baseline=None, color=colour(index), linewidth=1.1)
        if len(cells) <= 100:
            top.plot(edges[:-1] + 0.5, heights, linestyle="", **_style(index) | {"markersize": 3})
    top.set_ylabel("mean RMSPE / baseline's" if compared else "mean RMSPE")
    for ax, factor in zip(below, factors, strict=True):
        levels = list(scores.study.design[factor])
        ax.stairs(
            [levels.index(c.labels[factor]) for c in cells], edges, baseline=None, color="#555555"
        )
        ax.set_title(
            short(f"{factor}: {', '.join(map(str, levels))}", 110),
            loc="left",
            fontsize="small",
            pad=2,
        )
        ax.set_ylim(-0.2, len(levels) - 0.8)
        ax.set_axis_off()
    top.set(xticks=[], xlim=(0, len(cells)))
    _legend_of_lines(figure, scores)
    caption = "Each step is a cell. The lines below give its levels, rising in the order listed."
    return Picture("nested_loop", "All cells at a glance", caption, figure)


def designs(scores: Scores, name: str, title: str) -> Iterator[Picture]:
    examples = json.loads(scores.results.attrs.get("examples", "{}"))
    if not examples:
        return
    figure, axes = panels(len(examples), 3.3)
    for ax, (label, example) in zip(axes, examples.items(), strict=True):
        nodes, sample = np.array(example["nodes"]), example["sample"]
        node = ax.scatter(nodes[:, 0], nodes[:, 1], s=2, color="#AAAAAA", linewidths=0)
        site = ax.scatter(nodes[sample, 0], nodes[sample, 1], s=16, color=colour(0), linewidths=0)
        ax.set(
            title=f"{short(label)} (n = {len(sample)})",
            xlabel="x",
            ylabel="y",
            aspect="equal",
        )
    legend(figure, [site, node], ["sampled site", "other node of the field"])
    yield Picture(name, title, "The sample of the first replicate under each design.", figure)


def own_figures(scores: Scores) -> Iterator[Picture]:
    """Those that the study is about: a paper's, or the check against a survey."""
    if scores.imitation:
        yield imitation_picture(scores.imitation)
    for name, exhibit in scores.study.paper.figures.items() if scores.study.paper else ():
        if exhibit.kind == "designs":
            yield from designs(scores, name, exhibit.title)
        else:
            yield from ratio_boxplots(scores, scores.where(exhibit.where), name, exhibit.title)


def all_figures(scores: Scores) -> Iterator[Picture]:
    if "rmspe" not in scores.scores:
        return
    yield nested_loop(scores)
    if not (scores.study.paper and scores.study.paper.figures):
        yield from ratio_boxplots(scores, scores.cells, "ratios", "Efficiency ratios")
    yield from error_boxplots(scores)
    for place, score in enumerate(score for score in scores.scores if score != "bias"):
        suffix = score if score.isidentifier() else place
        yield estimates(scores, score, "estimates" if score == "rmspe" else f"estimates_{suffix}")
