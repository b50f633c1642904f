"""Charts of a number for each cell and method, for few of them or for very many."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy.report.figures import GUIDE, PAGE_WIDTH, Sheet, colour, dashes, style
from simstudy.report.prose import short, to_error
from simstudy.report.study.layouts import MOST_SERIES, CellPanels, Cells, Numbers, named_rows

LOOPS = "Each step is a scenario. The lines below give its levels, rising in the order listed."
_MOST_NUMBERS = 200
"""Of the levels along one line."""


class Chart(NamedTuple):
    """A layout that suits so many cells and series, and what a caption must say of it."""

    cells: Cells
    numbers: Numbers

    @property
    def _kind(self) -> str:
        count, series = len(self.cells.levels), len(self.cells.series)
        shows_all = not CellPanels(self.cells, _MOST_NUMBERS).remark
        if count > 1 and series <= MOST_SERIES and shows_all:
            return "along a factor"
        return "by name" if count <= 6 and count * series <= 120 else "shaded"

    @property
    def remark(self) -> str:
        if self._kind != "shaded":
            return "Bars are 95% Monte Carlo intervals."
        marks = " The best of each row is marked." if any(self.numbers.best) else ""
        return f"Each row is a scenario.{marks} The table has the Monte Carlo errors."

    def draw(self) -> Figure:
        ways = {"along a factor": _along_a_factor, "by name": _by_name, "shaded": _shaded}
        return ways[self._kind](self.cells, self.numbers)


def _mark_ideal(ax: Axes, numbers: Numbers, axis: str) -> None:
    """Where a few percentages are huge, the scale turns logarithmic so that the rest still show."""
    if numbers.ideal is None:
        return
    getattr(ax, "axhline" if axis == "y" else "axvline")(numbers.ideal, **GUIDE, zorder=0)
    sizes = [abs(own[0]) for cell in numbers.by_cell for own in cell.values()]
    if numbers.name.endswith("%") and np.nanmax(sizes) > max(400, 20 * np.nanmedian(sizes)):
        getattr(ax, f"set_{axis}scale")("symlog", linthresh=10)
        getattr(ax, f"{axis}axis").set_major_formatter("{x:,.0f}")


def _along_a_factor(cells: Cells, numbers: Numbers) -> Figure:
    layout = CellPanels(cells, _MOST_NUMBERS)
    figure, axes = layout.draw(numbers.name, share=numbers.share_a_scale)
    width = 0.3 if layout.is_numeric else 0.6
    for ax, shown in zip(axes, layout.panels, strict=True):
        for place, (name, index) in enumerate(cells.series.items()):
            own = {x: pair for x in sorted(shown) if (pair := numbers.by_cell[shown[x]].get(name))}
            x = np.array(list(own)) + width * ((place + 0.5) / len(cells.series) - 0.5)
            values, errors = np.array(list(own.values())).reshape(-1, 2).T
            line = dashes(index) if layout.is_numeric else ""
            ax.errorbar(x, values, 1.96 * errors, linestyle=line, **style(index))
        _mark_ideal(ax, numbers, "y")
        layout.label(ax)
    cells.add_legend(figure, layout.is_numeric)
    return figure


def _by_name(cells: Cells, numbers: Numbers) -> Figure:
    figure, axes = named_rows(cells, len(cells.levels), numbers.name, numbers.share_a_scale)
    for ax, own in zip(axes, numbers.by_cell, strict=True):
        for row, (name, index) in enumerate(cells.series.items()):
            if name in own:
                ax.errorbar(own[name][0], row, xerr=1.96 * own[name][1], **style(index))
        _mark_ideal(ax, numbers, "x")
    return figure


def _shaded(cells: Cells, numbers: Numbers) -> Figure:
    """A row for each cell and a column for each series. Darker is more, in colour and in grey."""
    names, count = list(cells.series), len(cells.levels)
    table = np.array([[own.get(n, (math.nan,))[0] for n in names] for own in numbers.by_cell])
    low, high = np.nanpercentile(table, [2, 96])
    rows = [" · ".join(cells.shown(f, own[f], 18) for f in cells.factors) for own in cells.levels]
    blocks = 2 if count > 56 and 2.2 * len(names) + max(map(len, rows)) <= 66 else 1
    each, has_text = math.ceil(count / blocks), count <= 30 and len(names) <= 15
    slant = 0.055 * max(len(short(name, 30)) for name in names)
    height = 1.0 + slant + min(each * (0.19 if has_text else 0.125), 14)
    figure = Sheet((PAGE_WIDTH, height), layout="constrained")
    axes = figure.subplots(1, blocks, squeeze=False)[0]
    for ax, first in zip(axes, range(0, count, each), strict=True):
        part = table[first : first + each]
        shades: Any = {"cmap": "YlGnBu", "vmin": low, "vmax": high, "interpolation": "nearest"}
        image = ax.imshow(part, aspect="auto", **shades)
        ax.patch.set(hatch="////", edgecolor="#bbbbbb")  # It shows where a series did not run.
        across, down = math.ceil(len(names) / 45), math.ceil(each / 112)
        columns = [cells.named(name, 30) for name in names[::across]]
        ax.tick_params(length=0, labelsize=6.8, labeltop=True, labelbottom=False)
        turned: Any = {"rotation": 40 if has_text else 90, "rotation_mode": "anchor", "ha": "left"}
        ax.set_xticks(range(0, len(names), across), columns, va="center_baseline", **turned)
        ax.set_yticks(range(0, len(part), down), rows[first : first + each : down])
        ax.spines[:].set_visible(False)
        best = [(names.index(n), y) for y, n in enumerate(numbers.best[first : first + each]) if n]
        x, y = np.array(best).reshape(-1, 2).T
        if has_text:
            ax.bar(x, 0.9, 0.96, y - 0.45, fill=False, edgecolor="black", linewidth=0.7)
        else:
            ax.plot(x, y, "o", color="white", markeredgecolor="black", markersize=3)
        ax.set(xlim=(-0.5, len(names) - 0.5), ylim=(each - 0.5, -0.5))
        for row, column in np.argwhere(np.isfinite(part) & has_text):
            ink = "white" if part[row, column] > low + 0.55 * (high - low) else "black"
            text = to_error(*numbers.by_cell[row][names[column]])
            ax.text(column, row, text, color=ink, ha="center", va="center", fontsize=6.3)
    factors = " · ".join(short(cells.labels.heading(factor), 24) for factor in cells.factors)
    figure.supylabel(short(factors, int(15 * height)), fontsize="medium")
    bar: Any = {"location": "bottom", "shrink": 0.6, "aspect": 35, "pad": 0.1 / height}
    figure.colorbar(image, ax=axes, label=numbers.name, extend="both", **bar)
    return figure


def nested_loop(cells: Cells, quantities: Sequence[Numbers]) -> Figure:
    """Rücker and Schwarzer's (2014) plot: every cell in turn, with the factors as steps below.

    Each quantity has a panel, or several where the series are too many for one.
    """
    names, count = list(cells.series), len(cells.levels)
    most = MOST_SERIES if len(names) <= MOST_SERIES or count <= 30 else 3
    size = math.ceil(len(names) / math.ceil(len(names) / most))
    groups = [names[first : first + size] for first in range(0, len(names), size)]
    tiers = [(numbers, group) for numbers in quantities for group in groups]
    height = 2.8 if len(tiers) == 1 else min(1.6, 30 / len(tiers))
    ratios = [height] * len(tiers) + [0.3] * len(cells.factors)
    figure = Sheet((PAGE_WIDTH, sum(ratios) + 0.2 * (1 + len(cells.factors))), layout="constrained")
    axes = figure.subplots(len(ratios), sharex=True, height_ratios=ratios, squeeze=False)[:, 0]
    edges = np.arange(count + 1)
    for ax, (numbers, group) in zip(axes, tiers, strict=False):
        for name in group:
            index = cells.series[name]
            steps = [own[name][0] if name in own else math.nan for own in numbers.by_cell]
            line = {"color": colour(index), "linewidth": 1.0, "linestyle": dashes(index)}
            ax.stairs(steps, edges, baseline=None, **line)
            marks = style(index, 3) | {"markevery": (index % (1 + count // 50), 1 + count // 50)}
            ax.plot(edges[:-1] + 0.5, steps, linestyle="", **marks)
        _mark_ideal(ax, numbers, "y")
        ax.set(ylabel=textwrap.fill(numbers.name, 40 if len(tiers) == 1 else 22), xticks=[])
        if len(groups) > 1:
            beside: Any = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "fontsize": "small"}
            handles = cells.keys(group, lines=True).values()
            ax.legend(handles, [cells.named(name, 28) for name in group], **beside)
    for ax, factor in zip(axes[len(tiers) :], cells.factors, strict=True):
        levels = cells.levels_of(factor)
        steps = [levels.index(own[factor]) for own in cells.levels]
        ax.stairs(steps, edges, baseline=None, color="#555555")
        listed = ", ".join(cells.shown(factor, level) for level in levels)
        title = short(f"{cells.labels.heading(factor)}: {listed}", 110 if len(groups) == 1 else 85)
        ax.set_title(title, loc="left", fontsize="small", pad=2)
        ax.set(xlim=(0, count), ylim=(-0.2, len(levels) - 0.8))
        ax.set_axis_off()
    if len(groups) == 1:
        cells.add_legend(figure, lines=True)
    return figure
