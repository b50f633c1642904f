"""Ways to lay out a number for each cell and method, for few of them or for very many."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simstudy.config.keys import Label
from simstudy.report.figures import GUIDE, PAGE_WIDTH, Sheet, colour, dashes, legend, panels, style
from simstudy.report.labels import Labels
from simstudy.report.prose import Pair, short, to_error
from simstudy.study.summary import varying

MOST_PANELS = 12
MOST_SERIES = 6
"""In one panel, where only a legend tells them apart."""
_MOST_LEVELS, _MOST_NUMBERS = 24, 200
LOOPS = "Each step is a scenario. The lines below give its levels, rising in the order listed."


@dataclass(frozen=True)
class Cells:
    """Some of a study's cells, with the series that they hold: its methods, as a rule."""

    levels: Sequence[Mapping[str, Label]]
    series: Mapping[str, int]
    """By display label: the place that gives each its colour and marker in all the figures."""
    labels: Labels

    @cached_property
    def factors(self) -> list[str]:
        return varying(self.levels)

    def levels_of(self, factor: str) -> list[Label]:
        return list(dict.fromkeys(own.get(factor, "") for own in self.levels))

    def shown(self, factor: str, level: Label, length: int = 30) -> str:
        return short(self.labels.level(factor, level), length)

    def title(self, cell: int, factors: Sequence[str], width: int = 34) -> str:
        """A line for each factor."""
        own = self.levels[cell]
        lines = (f"{short(self.labels.heading(f), 30)}: {self.shown(f, own[f])}" for f in factors)
        return "\n".join(textwrap.fill(line, width) for line in lines)

    def keys(self, names: Iterable[str], lines: bool) -> dict[str, Line2D]:
        """For a legend."""
        places = {name: self.series[name] for name in names}
        return {
            n: Line2D([], [], ls=dashes(i) if lines else "", **style(i)) for n, i in places.items()
        }

    def add_legend(self, figure: Figure, lines: bool = False) -> None:
        legend(figure, self.keys(self.series, lines))


class Numbers(NamedTuple):
    """One quantity."""

    name: str
    by_cell: Sequence[Mapping[str, Pair]]
    """For each cell, by series."""
    ideal: float | None = None
    """Where there is one, a line marks it."""
    best: Sequence[str | None] = ()
    """The best series of each cell, if there is such a thing."""

    @property
    def share_a_scale(self) -> bool:
        """Panels do, unless the cells seem to be in different units."""
        sizes = [abs(own[0]) for cell in self.by_cell for own in cell.values()]
        return self.ideal is not None or bool(np.nanmax(sizes) < 4 * np.nanmin(sizes))


def part_shown(shown: int, of: int, what: str = "scenarios") -> str:
    return f" The first {shown} of {of:,} {what}; the tables have all." if shown < of else ""


class CellPanels:
    """The factor with the most levels runs along x, and the others name the panel."""

    def __init__(self, cells: Cells, most_numbers: int = _MOST_LEVELS) -> None:
        """A line can run through more levels than boxes can stand at, if they are numbers."""
        self._cells = cells
        self.inner = max(cells.factors[::-1], key=lambda f: len(cells.levels_of(f)), default="")
        self._outer = [factor for factor in cells.factors if factor != self.inner]
        self.levels, grouped = cells.levels_of(self.inner), dict[str, dict[int, int]]()
        self.is_numeric = not any(isinstance(level, str) for level in self.levels)
        most = most_numbers if self.is_numeric else _MOST_LEVELS
        self.levels = (sorted(self.levels) if self.is_numeric else self.levels)[:most]
        for cell, own in enumerate(cells.levels):
            if (level := own.get(self.inner, "")) in self.levels:
                grouped.setdefault(cells.title(cell, self._outer), {})[self.levels.index(level)] = (
                    cell
                )
        self.panels = dict(list(grouped.items())[:MOST_PANELS])
        """By title: the cell at each place along x."""
        self.remark = part_shown(sum(map(len, self.panels.values())), len(cells.levels))
        self._names = [cells.shown(self.inner, level) for level in self.levels]
        wide = sum(min(len(name), 12) + 1 for name in self._names) > 30
        is_long = len(self.levels) > 10 and not (self.is_numeric and len(self.panels) > 3)
        self._columns = 1 if is_long else 2 if wide or len(self.panels) == 4 else 3

    def draw(self, label: str, share: bool) -> tuple[Figure, list[Axes]]:
        rows = math.ceil(len(self.panels) / self._columns)
        height = (2.7 if rows == 1 else 1.9 if rows == 2 else 1.65) + 0.14 * len(self._outer)
        figure, axes = panels(len(self.panels), height, self._columns, sharey=share)
        for ax, title in zip(axes, self.panels, strict=True):
            ax.set_title(title)
        figure.supylabel(
            textwrap.fill(label, int(14 * figure.get_figheight())), ma="center", fontsize="medium"
        )
        figure.supxlabel(self._cells.labels.heading(self.inner), fontsize="medium")
        return figure, axes

    def label(self, ax: Axes) -> None:
        line = 86 // min(self._columns, len(self.panels)) - 3
        room = max(7, line // len(self.levels) - 1)
        names = [_folded(name, room) for name in self._names]
        crowded = max(len(part) + 1 for name in names for part in name.split("\n")) * len(names)
        slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        if self.is_numeric:
            step = math.ceil(1.3 * crowded / line) if crowded > line else 1
            ax.set_xticks(range(0, len(names), step), self._names[::step])
        elif crowded > 1.15 * line:
            ax.set_xticks(range(len(names)), self._names, **slant)
        else:
            ax.set_xticks(range(len(names)), names)
        ax.set_xlim(-0.5, len(names) - 0.5)


def _folded(name: str, width: int) -> str:
    """The name on several lines, broken at spaces and after underscores."""
    lines = textwrap.wrap(name.replace("_", "_ "), width, break_long_words=False)
    return "\n".join(lines).replace("_ ", "_")


class Chart(NamedTuple):
    """A layout that suits so many cells and series, and what a caption must say of it."""

    cells: Cells
    numbers: Numbers

    @property
    def _kind(self) -> str:
        count = len(self.cells.levels)
        if (
            count > 1
            and len(self.cells.series) <= MOST_SERIES
            and not CellPanels(self.cells, _MOST_NUMBERS).remark
        ):
            return "along a factor"
        return "by name" if count <= 6 and count * len(self.cells.series) <= 120 else "shaded"

    @property
    def remark(self) -> str:
        if self._kind != "shaded":
            return "Bars are 95% Monte Carlo intervals."
        marks = " The best of each row is marked." * any(self.numbers.best)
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
    for ax, shown in zip(axes, layout.panels.values(), strict=True):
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


def named_rows(cells: Cells, count: int, name: str, share: bool) -> tuple[Figure, list[Axes]]:
    """A panel for each of the first cells, with a named row for each series."""
    height = 0.45 + 0.19 * len(cells.series) + 0.16 * len(cells.factors)
    figure, axes = panels(count, height, sharey=True, sharex=share)
    for cell, ax in enumerate(axes):
        ax.set_title(cells.title(cell, cells.factors, 26))
        ax.set_yticks(range(len(cells.series)), [short(own, 34) for own in cells.series])
        ax.set_ylim(len(cells.series) - 0.4, -0.6)
        ax.grid(axis="y", color="#eeeeee")
        ax.locator_params("x", nbins=4 if count > 1 else 7)
    figure.supxlabel(name, fontsize="medium")
    return figure, axes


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
        columns = [short(name, 30) for name in names[::across]]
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
    ratios = [2.8 if len(tiers) == 1 else min(1.6, 30 / len(tiers))] * len(tiers) + [0.3] * len(
        cells.factors
    )
    figure = Sheet((PAGE_WIDTH, sum(ratios) + 0.2 * (1 + len(cells.factors))), layout="constrained")
    axes = figure.subplots(len(ratios), sharex=True, height_ratios=ratios, squeeze=False)[:, 0]
    edges = np.arange(count + 1)
    for ax, (numbers, group) in zip(axes, tiers, strict=False):
        for name in group:
            index, steps = (
                cells.series[name],
                [o.get(name, (math.nan,))[0] for o in numbers.by_cell],
            )
            line = {"color": colour(index), "linewidth": 1.0, "linestyle": dashes(index)}
            ax.stairs(steps, edges, baseline=None, **line)
            marks = style(index, 3) | {"markevery": (index % (1 + count // 50), 1 + count // 50)}
            ax.plot(edges[:-1] + 0.5, steps, linestyle="", **marks)
        _mark_ideal(ax, numbers, "y")
        ax.set(ylabel=textwrap.fill(numbers.name, 40 if len(tiers) == 1 else 22), xticks=[])
        if len(groups) > 1:
            beside: Any = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "fontsize": "small"}
            ax.legend(
                cells.keys(group, True).values(), [short(name, 28) for name in group], **beside
            )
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
