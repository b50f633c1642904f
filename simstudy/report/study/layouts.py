"""What a figure shows of a study, and how its cells are shared out among panels."""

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
from simstudy.report.figures import dashes, legend, panels, style
from simstudy.report.labels import Labels
from simstudy.report.prose import Pair, short
from simstudy.study.summary import varying

MOST_PANELS = 12
MOST_SERIES = 6
"""In one panel, where only a legend tells them apart."""
_MOST_LEVELS = 24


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
        return short(self.labels.level(factor, level), length, self._shown_levels[factor])

    @cached_property
    def _shown_levels(self) -> dict[str, list[str]]:
        factors = ["", *self.factors]  # A lone cell has no factor to run along x.
        return {f: [self.labels.level(f, own) for own in self.levels_of(f)] for f in factors}

    def named(self, series: str, length: int) -> str:
        return short(series, length, self.series)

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
        self.levels = cells.levels_of(self.inner)
        self.is_numeric = not any(isinstance(level, str) for level in self.levels)
        most = most_numbers if self.is_numeric else _MOST_LEVELS
        self.levels = (sorted(self.levels) if self.is_numeric else self.levels)[:most]
        grouped: dict[tuple[Label, ...], dict[int, int]] = {}
        for cell, own in enumerate(cells.levels):
            if (level := own.get(self.inner, "")) in self.levels:
                panel = grouped.setdefault(tuple(own[factor] for factor in self._outer), {})
                panel[self.levels.index(level)] = cell
        self.panels = list(grouped.values())[:MOST_PANELS]
        """For each panel, the cell at each place along x."""
        self.remark = part_shown(sum(map(len, self.panels)), len(cells.levels))
        self._names = [cells.shown(self.inner, level) for level in self.levels]
        wide = sum(min(len(name), 12) + 1 for name in self._names) > 30
        is_long = len(self.levels) > 10 and not (self.is_numeric and len(self.panels) > 3)
        self._columns = 1 if is_long else 2 if wide or len(self.panels) == 4 else 3

    def draw(self, label: str, share: bool) -> tuple[Figure, list[Axes]]:
        rows = math.ceil(len(self.panels) / self._columns)
        height = (2.7 if rows == 1 else 1.9 if rows == 2 else 1.65) + 0.14 * len(self._outer)
        figure, axes = panels(len(self.panels), height, self._columns, sharey=share)
        for ax, panel in zip(axes, self.panels, strict=True):
            ax.set_title(self._cells.title(min(panel.values()), self._outer))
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


def named_rows(cells: Cells, count: int, name: str, share: bool) -> tuple[Figure, list[Axes]]:
    """A panel for each of the first cells, with a named row for each series."""
    height = 0.45 + 0.19 * len(cells.series) + 0.16 * len(cells.factors)
    figure, axes = panels(count, height, sharey=True, sharex=share)
    for cell, ax in enumerate(axes):
        ax.set_title(cells.title(cell, cells.factors, 26))
        ax.set_yticks(range(len(cells.series)), [cells.named(own, 34) for own in cells.series])
        ax.set_ylim(len(cells.series) - 0.4, -0.6)
        ax.grid(axis="y", color="#eeeeee")
        ax.locator_params("x", nbins=4 if count > 1 else 7)
    figure.supxlabel(name, fontsize="medium")
    return figure, axes
