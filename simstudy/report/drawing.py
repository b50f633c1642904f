"""Maps and variograms, drawn on given axes."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from simstudy.geostat.arrays import Floats, Mask
from simstudy.geostat.frame import EARTH_RADIUS
from simstudy.geostat.lattice import lattice_through
from simstudy.geostat.sites import Sites
from simstudy.report.figures import colour, dashes, panels
from simstudy.report.figures import style as look_of
from simstudy.report.prose import short

if TYPE_CHECKING:
    from simstudy.methods.stages.modelling import Modelled


def draw_values(
    ax: Axes,
    sites: Sites,
    values: Floats,
    label: str,
    dots: bool = False,
    pale: Mask | bool = False,
    **style: Any,
) -> None:
    """Values as cells where the sites fill a lattice, and otherwise as dots; with a colour bar."""
    points, opacity = sites.unwrapped, np.where(pale, 0.45, np.ones(len(sites)))
    lattice = None if dots else lattice_through(points, 1e-6 * float(np.ptp(points, axis=0).max()))
    drawn: Any
    sparsest = 5 if len(points) < 400 else 100  # Many cells may fill only a slender boundary.
    if lattice and min(lattice.shape) > 1 and sparsest * len(points) > math.prod(lattice.shape):
        columns, rows = lattice.columns_and_rows(lattice.codes(points))
        image, alpha = np.full(lattice.shape[::-1], np.nan), np.ones(lattice.shape[::-1])
        image[rows, columns], alpha[rows, columns] = values, opacity
        west, south = points.min(axis=0) - np.array(lattice.spacing) / 2
        east, north = points.max(axis=0) + np.array(lattice.spacing) / 2
        drawn = ax.imshow(
            image, origin="lower", extent=(west, east, south, north), alpha=alpha, **style
        )
    else:
        size = float(np.clip(2500 / len(points), 0.3, 28))
        edges: dict[str, Any] = {
            "alpha": opacity,
            "edgecolors": "#444444",
            "linewidths": 0.25 if size > 5 else 0,
        }
        x, y = points.T
        drawn = ax.scatter(x, y, c=values, s=size, rasterized=len(x) > 2000, **edges | style)
    frame_map(ax, sites)
    ax.figure.colorbar(drawn, cax=ax.inset_axes((1.04, 0.0, 0.05, 1.0)), label=label)


def draw_polygons(
    ax: Axes, centres: Sites, rings: Sequence[Sequence[Floats]], values: Floats, **style: Any
) -> None:
    """Each polygon's rings, filled by its value; with a colour bar."""
    shapes = [
        PathPatch(Path.make_compound_path(*(Path(r, closed=True) for r in own))) for own in rings
    ]
    drawn = PatchCollection(shapes, cmap=style.get("cmap"), edgecolors="#444444", linewidths=0.3)
    drawn.set(array=values, clim=(style.get("vmin"), style.get("vmax")))
    ax.add_collection(drawn)
    ax.autoscale_view()
    frame_map(ax, centres)
    ax.figure.colorbar(drawn, cax=ax.inset_axes((1.04, 0.0, 0.05, 1.0)))


def draw_outline(ax: Axes, rings: Sequence[Floats]) -> None:
    ax.add_collection(LineCollection(rings, colors="#222222", linewidths=0.7))
    ax.use_sticky_edges = False
    ax.margins(0.02)
    ax.autoscale()


def draw_scale_bar(ax: Axes, sites: Sites, unit: str) -> None:
    """A round length, of about a quarter of the map's width. In degrees it holds at mid-height."""
    per_unit = 1.0
    if sites.frame.axes is not None:
        per_unit = math.radians(EARTH_RADIUS) * math.cos(math.radians(np.mean(ax.get_ylim())))
    wanted = 0.3 * per_unit * abs(np.ptp(ax.get_xlim()))
    power = 10.0 ** math.floor(math.log10(wanted))
    length = max(factor * power for factor in (1, 2, 5) if factor * power <= wanted * (1 + 1e-9))
    text = f"{length / 1000:g} km" if unit == "m" and length >= 1000 else f"{length:,g} {unit}"
    look: Any = {"sep": 2, "pad": 0.25, "borderpad": 0.3, "fontproperties": {"size": 7}}
    bar = AnchoredSizeBar(ax.transData, length / per_unit, text.strip(), "lower right", **look)
    bar.patch.set(alpha=0.75, linewidth=0)
    ax.add_artist(bar)


def map_panels(count: int, sites: Sites) -> tuple[Figure, list[Axes]]:
    """Axes in two columns, about as tall as a map of the sites needs."""
    width, height = np.ptp(sites.flattened, axis=0)
    shape = float(np.clip(height / width, 0.55, 1.5)) if width else 1.0
    figure, axes = panels(count, 2.3 * shape + 0.5, columns=2)
    figure.set_layout_engine("compressed", wspace=0.08)
    return figure, axes


def frame_map(ax: Axes, sites: Sites) -> None:
    """Equal scales, unless that would leave a sliver."""
    degrees = sites.frame.axes is not None
    stretch = 1 / np.cos(np.radians(sites.coordinates[:, 1].mean())) if degrees else 1.0
    width, height = np.ptp(sites.unwrapped, axis=0) * [1, stretch]
    ax.set_aspect(stretch if 0.02 * width < height < 50 * width else "auto")
    ax.ticklabel_format(style="plain")
    ax.locator_params(nbins=3 if np.abs(sites.coordinates).max() > 9999 else 5)


def draw_histogram(ax: Axes, values: Floats, label: str) -> None:
    bins: Any = min(30, math.isqrt(len(values)) + 5)
    if (values == np.rint(values)).all() and np.ptp(values) < 40:
        bins = np.arange(values.min() - 0.5, values.max() + 1)
    ax.hist(values, bins, color=colour(0), edgecolor="white", linewidth=0.4)
    ax.set(xlabel=short(label), ylabel="frequency")


def draw_boxes(
    ax: Axes,
    samples: Sequence[Floats],
    places: Sequence[float],
    width: float,
    series: Sequence[int],
    upright: bool,
) -> None:
    """Tukey's boxplots, as a few artists in all. Seven for each box would take most of a report.

    The median has the marker of its series, which tells the boxes apart in grey.
    """
    boxes, lines, strays, medians = [], [], [], []
    for x, own in zip(places, boxplot_stats(list(samples)), strict=True):
        left, right, low, high = x - width / 2, x + width / 2, own["q1"], own["q3"]
        boxes.append([(left, low), (right, low), (right, high), (left, high)])
        for edge, end in ((low, own["whislo"]), (high, own["whishi"])):
            lines += [[(x, edge), (x, end)], [(x - width / 4, end), (x + width / 4, end)]]
        strays.append(np.column_stack([np.full(len(own["fliers"]), x), own["fliers"]]))
        medians.append((x, own["med"]))

    def turned(points: Any) -> Any:
        return np.asarray(points)[..., :: 1 if upright else -1]

    ink: dict[str, Any] = {"edgecolors": "#444444", "linewidths": 0.6}
    fills = [(colour(index), 0.25) for index in series]
    ax.add_collection(PolyCollection(turned(boxes), facecolors=fills, **ink))
    ax.add_collection(LineCollection(turned(lines), **ink))
    dots = turned(np.vstack(strays)).T  # Rasterising is slow, and pays only for very many.
    ax.plot(*dots, ".", color="#444444", markersize=1.5, alpha=0.5, rasterized=dots.size > 10_000)
    for index in set(series):
        ax.plot(*turned(medians)[np.equal(series, index)].T, linestyle="", **look_of(index, 3.2))


def draw_variogram(ax: Axes, modelled: "Modelled", reach: float, index: int = 0) -> None:
    """The estimates, with areas that grow with their pairs, and the model through them."""
    if (sample := modelled.variogram) is not None:
        reach = 1.05 * float(sample.distance.max())
        sizes = 4 + 26 * sample.pairs / sample.pairs.max()
        x, y = sample.distance, sample.semivariance
        ax.scatter(x, y, sizes, colour(index), marker=look_of(index)["marker"], lw=0, zorder=3)
    distance = np.linspace(1e-6 * reach, reach, 200)
    ax.plot(distance, modelled.model.semivariance(distance), color=colour(index), ls=dashes(index))
    ax.set(xlabel="distance", ylabel="semivariance", xlim=(0, reach))
    ax.set_ylim(min(0, ax.dataLim.y0), 1.08 * ax.dataLim.y1)
    ax.locator_params(nbins=5)
