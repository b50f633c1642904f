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

# Okabe and Ito's colours, which stay apart under every common colour blindness.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555", "#C9B800")
_INK = "#262626"
_TICKS = {"color": _INK, "labelsize": 7.9, "major.size": 4.8, "major.width": 1.0, "minor.size": 3.2}
_MARKERS = "os^DvPX*<>p"
_FORMATS: Any = {
    "png": {"dpi": 200, "pil_kwargs": {"compress_level": 3}},
    "pdf": {"dpi": 400, "metadata": {"CreationDate": None}},
}
PAGE_WIDTH = 7.0
"""Inches: two columns of a journal."""
GUIDE: dict[str, Any] = {"color": "#777777", "linewidth": 0.7, "linestyle": "--"}
"""The style of a line that marks a value to compare with."""


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    figure: Figure | Callable[[], Figure]
    """A function that draws it lets that work too be shared out among processes."""

    def paint(self) -> list[bytes]:
        """The content of the PNG and of the PDF."""
        figure = self.figure if isinstance(self.figure, Figure) else self.figure()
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
        "pdf.fonttype": 42,
        "text.parse_math": False,
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def colour(index: int) -> str:
    """Past the end of the palette its colours come again, but paler, so that no two are alike."""
    turn, place = divmod(index, len(_COLOURS))
    red, green, blue = (1 - (1 - part) / (1 + 1.5 * turn) for part in to_rgb(_COLOURS[place]))
    return to_hex((red, green, blue))


def style(index: int, size: float = 4) -> dict[str, Any]:
    """The colour, marker and line of a series."""
    marker = _MARKERS[index % len(_MARKERS)]
    return {"color": colour(index), "marker": marker, "markersize": size, "linewidth": 1}


def panels(count: int, height: float, columns: int = 3, **shared: Any) -> tuple[Figure, list[Axes]]:
    """`count` axes across the page, in rows of the given height."""
    columns = 2 if count == 4 and columns == 3 else min(count, columns)
    rows = math.ceil(count / columns)
    width = PAGE_WIDTH if columns > 1 else 0.8 * PAGE_WIDTH
    figure = Figure(figsize=(width, rows * height + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def legend(figure: Figure, handles: Mapping[str, Any]) -> None:
    """One legend above all the panels."""
    labels = [short(label) for label in handles]
    most = max(1, int(figure.get_figwidth() * 13 // (max(map(len, labels)) + 6)))
    columns = math.ceil(len(labels) / math.ceil(len(labels) / most))
    figure.legend(handles.values(), labels, loc="outside upper center", ncols=columns)


def short(label: object, length: int = 40) -> str:
    text = str(label)
    return text if len(text) <= length else text[: length - 1] + "…"


def log_y(ax: Axes) -> None:
    """Make the y axis logarithmic, with plain numbers."""
    ax.set_yscale("log")
    axis = ax.yaxis
    low, high = sorted(axis.get_view_interval())
    steps = (1.0,) if high > 300 * low else (1.0, 2.0, 5.0)
    axis.set_major_locator(LogLocator(subs=steps) if high > 6 * low else MaxNLocator(6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.9g}"))
    axis.set_minor_formatter(NullFormatter())
