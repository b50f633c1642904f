"""The map in a report."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from simstudy.analysis.description import distinct_sites
from simstudy.analysis.mapping import mapped_quantity
from simstudy.analysis.study_area import Mapped, StudyArea
from simstudy.geostat.sites import within_hull
from simstudy.report.drawing import draw_values, map_panels
from simstudy.report.figures import Picture, short

Layers = dict[str, tuple[str, dict[str, Any]]]
"""Variables of a map, each with its title and style."""

MOST_MAPS = 6


def map_cautions(area: StudyArea, mapped: Mapped) -> Iterator[str]:
    if (share := mapped.share_negative) and area.description.minimum >= 0:
        yield f"{share:.1%} of the map is below zero, though no value is: read that as about zero."


def exceedance_picture(area: StudyArea, mapped: Mapped) -> Picture | None:
    if "exceedance" not in mapped.predictions:
        return None
    title = f"P({_quantity(area)} > {area.request.output.exceed:g})"
    layers = {"exceedance": (title, {"cmap": "cividis", "vmin": 0, "vmax": 1})}
    figure = _draw_layers(area, mapped, layers)
    caption = "The chance that a new observation is above the threshold."
    return Picture("exceedance", "Where the threshold is likely to be passed", caption, figure)


def area_sentence(area: StudyArea, mapped: Mapped) -> Iterator[str]:
    for label, shares in list(mapped.shares_above.items())[:MOST_MAPS]:
        expected, low, high = mapped.share_above(label)
        when = "" if label is None else f" For {area.file.by} {label}:"
        yield (
            f"{when} {expected:.0%} of the map is expected to be above "
            f"{area.request.output.exceed:g}; 90% of {len(shares)} conditional simulations put it "
            f"between {low:.0%} and {high:.0%}."
        ).strip()


def map_picture(area: StudyArea, mapped: Mapped) -> Picture:
    errors = mapped.predictions.standard_error.values
    # A cell that falls on a site has no error, and would take up the colour scale.
    lowest = np.nanpercentile(errors, 1) if np.isfinite(errors).any() else None
    layers: Layers = {
        "prediction": (f"predicted {_quantity(area)}", {}),
        "standard_error": ("standard error", {"cmap": "magma", "vmin": lowest}),
    }
    caption = (
        f"By the method '{mapped.method}', from all the data; dots are the sites. map.nc and "
        "map.csv hold the numbers"
    )
    if area.targets.axes:
        caption += ", also for any blank cells beyond the outermost sites, which are extrapolated"
    if area.request.output.exposure and "exposure" not in area.targets.sites.covariates:
        caption += ", at an exposure of 1"
    if len(mapped.fits) > MOST_MAPS:
        caption += f", and for all {len(mapped.fits)} groups"
    return Picture("map", "The map", caption + ".", _draw_layers(area, mapped, layers))


def _quantity(area: StudyArea) -> str:
    return short(mapped_quantity(area.file, area.targets, area.request.output), 32)


def _draw_layers(area: StudyArea, mapped: Mapped, layers: Layers) -> Figure:
    """Each layer of each group, for up to MOST_MAPS groups."""
    labels, surveyed = list(mapped.fits), distinct_sites(area.survey)
    shown = np.unique(np.linspace(0, len(labels) - 1, MOST_MAPS).round().astype(int))
    rows = area.targets.thinned(160_000)
    drawn = area.targets.sites.take(rows)
    # A survey that spans much of the globe is outlined in degrees, since no plane holds it.
    outline, cells = (s.unwrapped if s.frame.is_wide else s.flattened for s in (surveyed, drawn))
    inside = within_hull(outline, cells) if area.targets.axes else True
    figure, axes = map_panels(len(layers) * len(shown), drawn)
    for ax, (group, name) in zip(axes, itertools.product(shown, layers), strict=True):
        title, style = layers[name]
        values = mapped.predictions[name].values.reshape(len(labels), -1)[group, rows]
        draw_values(ax, drawn, np.where(inside, values, np.nan), "", **style)
        if len(surveyed) <= 2000:
            x, y = surveyed.unwrapped.T
            ax.scatter(x, y, s=4, c="white", edgecolors="black", linewidths=0.3)
        ax.set_title(title + ("" if labels[group] is None else f", {area.file.by} {labels[group]}"))
    return figure
