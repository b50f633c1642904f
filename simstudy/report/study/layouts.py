"""Ways to lay out the cells of a study in a figure."""

import math
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simstudy.report.figures import PAGE_WIDTH, colour, legend, panels, short, style
from simstudy.study.summary import CellSummary, MethodSummary, Summary, varying

MOST_PANELS = 12
_MOST_LEVELS = 24
LOOPS = "Each step is a cell. The lines below give its levels, rising in the order listed."


class CellPanels:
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
        self.panels = dict(list(grouped.items())[:MOST_PANELS])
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


def legend_of_methods(figure: Figure, summary: Summary, cells: Iterable[CellSummary]) -> None:
    ran = {method for cell in cells for method in cell.methods}
    lines = {method: Line2D([], [], **style(i)) for i, method in enumerate(summary.methods)}
    legend(figure, {method: line for method, line in lines.items() if method in ran})


def nested_loop(
    summary: Summary,
    cells: list[CellSummary],
    heights: Mapping[str, Callable[[MethodSummary], float]],
) -> Figure:
    """Rücker and Schwarzer's (2014) plot: every cell in turn, with the factors as steps below.

    Each of the `heights` has a panel, and they are the first of the figure's axes.
    """
    factors, edges = varying(cells), np.arange(len(cells) + 1)
    ratios = [3.0 if len(heights) == 1 else 1.7] * len(heights) + [0.3] * len(factors)
    figure = Figure((PAGE_WIDTH, sum(ratios) + 0.2 * (1 + len(factors))), layout="constrained")
    axes = figure.subplots(len(ratios), sharex=True, height_ratios=ratios, squeeze=False)[:, 0]
    for ax, (label, height) in zip(axes, heights.items(), strict=False):
        for index, method in enumerate(summary.methods):
            steps = [height(c.methods[method]) if method in c.methods else math.nan for c in cells]
            ax.stairs(steps, edges, baseline=None, color=colour(index), linewidth=1.1)
            if len(cells) <= 100:
                ax.plot(edges[:-1] + 0.5, steps, linestyle="", **style(index, 3))
        ax.set(ylabel=label, xticks=[], xlim=(0, len(cells)))
    for ax, factor in zip(axes[len(heights) :], factors, strict=True):
        levels = list(summary.study.design[factor])
        ax.stairs(
            [levels.index(c.labels[factor]) for c in cells], edges, baseline=None, color="#555555"
        )
        title = short(f"{factor}: {', '.join(map(str, levels))}", 110)
        ax.set_title(title, loc="left", fontsize="small", pad=2)
        ax.set_ylim(-0.2, len(levels) - 0.8)
        ax.set_axis_off()
    legend_of_methods(figure, summary, cells)
    return figure
