"""The look of every figure, and how one is saved. Nothing here touches pyplot's state."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from simstudy.files.writing.outputs import Outputs
from simstudy.report.prose import short

# Okabe and Ito's colours, which stay apart under every common colour blindness.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555", "#C9B800")
_INK = "#262626"
_TICKS = {"color": _INK, "labelsize": 7.9, "major.size": 4.8, "major.width": 1.0, "minor.size": 3.2}
_MARKERS = "os^DvPX*"
_FILLS = ("full", "none", "left", "bottom")
_DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
_FORMATS: Any = {
    "png": {"dpi": 200, "pil_kwargs": {"compress_level": 3}},
    "pdf": {"dpi": 400, "metadata": {"CreationDate": None}},
}
PAGE_WIDTH = 7.0
"""Inches: two columns of a journal."""
GUIDE: dict[str, Any] = {"color": "#777777", "linewidth": 0.7, "linestyle": "--"}
"""The style of a line that marks a value to compare with."""


class Sheet(Figure):
    """A figure that keeps its look when a user saves or shows it, long after it was made."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *to: Any, **how: Any) -> None:
        with styled():
            super().savefig(*to, **how)

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png", dpi=110)
        return content.getvalue()


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    figure: Figure | Callable[[], Figure]
    """A function that draws it lets that work too be shared out among processes."""

    def drawn(self) -> Figure:
        with styled():
            return self.figure if isinstance(self.figure, Figure) else self.figure()

    def paint(self) -> list[bytes]:
        """The content of the PNG and of the PDF."""
        figure = self.drawn()
        # Left to savefig, each format would be laid out and drawn twice.
        if engine := figure.get_layout_engine():
            FigureCanvasAgg(figure)
            figure.set_dpi(_FORMATS["png"]["dpi"])
            engine.execute(figure)
            figure.set_layout_engine(None)
        contents = []
        for kind, options in _FORMATS.items():
            figure.savefig(content := io.BytesIO(), format=kind, **options)
            contents.append(content.getvalue())
        return contents

    def write(self, outputs: Outputs, painted: list[bytes] | None = None) -> list[Path]:
        """Write it into figures/, and return the PNG and the PDF."""
        contents = zip(_FORMATS, painted or self.paint(), strict=True)
        return [outputs.write(f"figures/{self.name}.{kind}", own) for kind, own in contents]


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save figures within this."""
    settings: Any = {
        **dict.fromkeys(("text.color", "axes.edgecolor", "axes.labelcolor"), _INK),
        **{f"{axis}tick.{key}": value for axis in "xy" for key, value in _TICKS.items()},
        **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize"), 8.6),
        "axes.axisbelow": True,
        "axes.linewidth": 1.0,
        "axes.titley": 1.0,  # Left to itself, a title measures every tick whenever it is drawn.
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,
        "legend.fontsize": 7.9,
        "lines.linewidth": 1.2,
        "lines.markersize": 4.8,
        "patch.linewidth": 0.8,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "font.sans-serif": ["DejaVu Sans"],
        "image.cmap": "viridis",
        "legend.frameon": False,
        "hatch.color": "#bbbbbb",
        "hatch.linewidth": 0.4,
        "lines.markeredgewidth": 0.8,
        "pdf.fonttype": 42,
        "text.parse_math": False,
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def colour(index: int) -> str:
    """Past the end of the palette its colours come again, but darker, so that no two are alike."""
    turn, place = divmod(index, len(_COLOURS))
    red, green, blue = (part / (1 + 0.35 * turn) for part in to_rgb(_COLOURS[place]))
    return to_hex((red, green, blue))


def style(index: int, size: float = 4) -> dict[str, Any]:
    """The colour and marker of a series. The markers of 32 series differ in grey too."""
    turn, place = divmod(index, len(_MARKERS))
    marker = {"marker": _MARKERS[place], "fillstyle": _FILLS[turn % len(_FILLS)]}
    size *= 1.5 if marker["marker"] == "*" else 1.2 if marker["marker"] in "PX" else 1
    return {"color": colour(index), "markersize": size, "linewidth": 1, **marker}


def dashes(index: int) -> Any:
    """The line of a series."""
    return _DASHES[index % len(_DASHES)]


def panels(count: int, height: float, columns: int = 3, **shared: Any) -> tuple[Figure, list[Axes]]:
    """`count` axes across the page, in rows of the given height."""
    columns = 2 if count == 4 and columns == 3 else min(count, columns)
    rows = math.ceil(count / columns)
    width = PAGE_WIDTH if columns > 1 else 0.8 * PAGE_WIDTH
    figure = Sheet(figsize=(width, rows * height + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def legend(figure: Figure, handles: Mapping[str, Any]) -> None:
    """One legend above all the panels."""
    labels = [short(label, among=handles) for label in handles]
    most = max(1, int(figure.get_figwidth() * 15 // (max(map(len, labels)) + 7)))
    columns = math.ceil(len(labels) / math.ceil(len(labels) / most))
    figure.legend(handles.values(), labels, loc="outside upper center", ncols=columns)


def log_scale(ax: Axes, which: str) -> None:
    """Make the "x" or the "y" axis logarithmic, with plain numbers."""
    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    steps = (1.0,) if high > (300 if which == "y" else 40) * low else (1.0, 2.0, 5.0)
    axis.set_major_locator(LogLocator(subs=steps) if high > 6 * low else MaxNLocator(4))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.9g}"))
    axis.set_minor_formatter(NullFormatter())
