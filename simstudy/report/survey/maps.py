"""The map in a report."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from simstudy.analysis.mapped import Mapped
from simstudy.analysis.mapping import LOCAL, mapped_quantity
from simstudy.analysis.study_area import StudyArea
from simstudy.errors import counted
from simstudy.files.gis.shapes import rings_of
from simstudy.report.drawing import draw_polygons, draw_values, map_panels
from simstudy.report.figures import Picture
from simstudy.report.prose import number, short, to_error
from simstudy.report.survey.data import draw_context

Layers = dict[str, tuple[str, dict[str, Any]]]
"""Variables of a map, each with its title and style."""

MOST_MAPS = 6
_MOST_DOTS = 2000
_PALER = (
    " What is extrapolated is paler: it lies beyond the outermost sites, in a wide gap between "
    "them, or beyond the surveyed span of a covariate."
)


def map_cautions(area: StudyArea, mapped: Mapped) -> Iterator[str]:
    for limit, share in mapped.shares_held.items():
        if share > 0.001:
            yield (
                f"{share:.1%} of the map is held at {number(float(limit))}, as values beyond that "
                "are taken to be impossible or too far from the data. Set limits= to change this."
            )


def exceedance_picture(area: StudyArea, mapped: Mapped) -> Picture | None:
    if "exceedance" not in mapped.predictions:
        return None
    title = f"P({quantity(area)} > {area.request.output.exceed:g})"
    layers = {"exceedance": (title, {"cmap": "cividis", "vmin": 0, "vmax": 1})}
    figure = _draw_layers(area, mapped, layers)
    caption = "The chance that a new observation is above the threshold."
    return Picture("exceedance", "Where the threshold is likely to be passed", caption, figure)


def local_picture(area: StudyArea, mapped: Mapped) -> Picture | None:
    names = [str(name) for name in mapped.predictions if str(name).startswith(LOCAL)]
    if not names:
        return None
    layers: Layers = {name: (name.replace("_", " "), {"cmap": "cividis"}) for name in names}
    caption = (
        "On the scale that the method models. A shorter range and a higher sill both make a "
        "surface rougher, and data tell them apart poorly. A map of one colour means that nothing "
        "was found to vary."
    )
    return Picture("local", "How the field changes", caption, _draw_layers(area, mapped, layers))


def area_sentence(area: StudyArea, mapped: Mapped) -> Iterator[str]:
    for label, shares in list(mapped.shares_above.items())[:MOST_MAPS]:
        expected, low, high = mapped.share_above(label)
        when = "" if label is None else f" For {area.file.by} {label}:"
        yield (
            f"{when} {expected:.0%} of the map is expected to be above "
            f"{area.request.output.exceed:g}; 90% of {len(shares)} conditional simulations put it "
            f"between {low:.0%} and {high:.0%}."
        ).strip()


def extent(area: StudyArea, mapped: Mapped) -> str:
    """The start of a sentence."""
    values = mapped.predictions.prediction
    low, high = float(values.min()), float(values.max())
    ends = dict.fromkeys(to_error(end, (high - low) / 50) for end in (low, high))
    subject = f"The map of {quantity(area)}, from {counted(area.description.sites, 'site')},"
    return f"{subject} {'runs from' if len(ends) > 1 else 'is flat, at'} {' to '.join(ends)}"


def where_not(mapped: Mapped) -> str:
    if not (share := mapped.share_extrapolated):
        return "All of it lies among the sites."
    return (
        f"Do not trust the {f'{share:.0%}' if share >= 0.01 else 'small part'} of it that is "
        "marked as extrapolated, where nothing like it was surveyed."
    )


def map_picture(area: StudyArea, mapped: Mapped, method: str) -> Picture:
    level, count = 100 * area.request.output.interval, len(mapped.fits)
    layers: Layers = {
        "prediction": (f"predicted {quantity(area)}", {}),
        "standard_error": ("standard error", {"cmap": "magma"} | _scale(mapped, "standard_error")),
    }
    if (shared := _scale(mapped, "lower", "upper")) and count == 1:
        for end in ("lower", "upper"):
            layers[end] = f"{end} end of the {level:g}% interval", shared
    caption = f"{method}, from all the data."
    if len(area.places) <= _MOST_DOTS:
        caption += " Dots are the sites."
    if mapped.share_extrapolated and area.file.polygons is None:
        caption += _PALER
    caption += " map.nc and map.csv hold the numbers"
    if area.request.output.exposure and "exposure" not in area.targets.sites.covariates:
        caption += ", at an exposure of 1"
    if len(mapped.fits) > MOST_MAPS:
        caption += f", and for all {len(mapped.fits)} groups"
    return Picture("map", "The map", caption + ".", _draw_layers(area, mapped, layers))


def _scale(mapped: Mapped, *names: str) -> dict[str, Any]:
    """The ends of a colour scale. Cells on a site, or far from all, would take up much of it."""
    values = np.array([mapped.predictions[name].values for name in names])
    inner = values[:, mapped.predictions.extrapolated.values == 0]
    for own in (inner, values):
        if np.isfinite(own).any() and np.ptp(ends := np.nanpercentile(own, [1, 99.5])):
            return {"vmin": ends[0], "vmax": ends[1]}
    return {}


def quantity(area: StudyArea) -> str:
    return short(mapped_quantity(area.file, area.targets, area.request.output), 32)


def _draw_layers(area: StudyArea, mapped: Mapped, layers: Layers) -> Figure:
    """Each layer of each group, for up to MOST_MAPS groups."""
    labels, surveyed = list(mapped.fits), area.places
    shown = np.unique(np.linspace(0, len(labels) - 1, MOST_MAPS).round().astype(int))
    targets, polygons = area.targets, area.file.polygons
    rows = targets.thinned(160_000)
    drawn, cells = targets.sites.take(rows), targets.rows[rows]
    flags = mapped.predictions.extrapolated.values.reshape(len(labels), -1)
    figure, axes = map_panels(len(layers) * len(shown), drawn)
    for ax, (group, name) in zip(axes, itertools.product(shown, layers), strict=True):
        title, style = layers[name]
        values = mapped.predictions[name].values.reshape(len(labels), -1)[group, cells]
        if polygons is None:
            draw_values(ax, drawn, values, "", pale=flags[group, cells] > 0, **style)
        else:
            draw_polygons(ax, drawn, list(map(rings_of, polygons[cells])), values, **style)
        if len(surveyed) <= _MOST_DOTS:
            x, y = surveyed.unwrapped.T
            ax.scatter(x, y, s=4, c="white", edgecolors="black", linewidths=0.3)
        draw_context(ax, area)
        ax.set_title(title + ("" if labels[group] is None else f", {area.file.by} {labels[group]}"))
    return figure
