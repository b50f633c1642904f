"""The survey itself, in words, a table and a figure."""

import math

from matplotlib.axes import Axes

from simstudy.analysis.study_area import StudyArea
from simstudy.errors import counted
from simstudy.files.gis.libraries import INSTALL, is_installed
from simstudy.report.drawing import (
    draw_histogram,
    draw_outline,
    draw_scale_bar,
    draw_values,
    map_panels,
)
from simstudy.report.figures import Picture
from simstudy.report.prose import short
from simstudy.report.tables import Table


def contents(area: StudyArea) -> str:
    file, facts = area.file, area.description
    groups = f" on {facts.groups} values of '{file.by}'" if file.by else ""
    values, sites = counted(len(file.survey), "value"), counted(facts.sites, "site")
    return f"{values} of '{file.value}' at {sites}{groups}"


def lead(area: StudyArea) -> str:
    file, units = area.file, ""
    if crs := file.crs:
        units = f" The system is {crs.name}, and distances are in {crs.length_unit}."
        if not is_installed("rasterio"):
            units += f" For map.tif and map.gpkg: {INSTALL}."
    return (
        f"{area.request.path.name}: {contents(area)}, placed by '{file.x}' and '{file.y}'.{units}"
    )


def portrait(area: StudyArea) -> str:
    facts = area.description
    if facts.skewed:
        shape = "skewed to the right"
    else:
        shape = "skewed to the left" if facts.skewness < -0.5 else "not strongly skewed"
    if facts.on_one_line:
        layout = "lie on one line"
    elif facts.lattice:
        layout = "lie in rows and columns"
    else:
        layout = "are clustered" if facts.clustered else "are scattered without clusters"
    zeros = f", and {facts.zeros:.0%} are zero" if facts.zeros else ""
    text = f"The values are {shape} (skewness {facts.skewness:.1f}){zeros}."
    if facts.counts:
        text += " They look like counts."
    if math.isfinite(facts.trend):
        text += f" A linear trend explains {facts.trend:.0%} of their variance."
    return f"{text} The sites {layout}."


def description_table(area: StudyArea) -> Table:
    facts = area.description
    entries: dict[str, object] = {
        "values": len(area.file.survey),
        "rows dropped": area.file.survey.dropped,
        "sites": facts.sites,
        "minimum": facts.minimum,
        "median": facts.median,
        "mean": facts.mean,
        "maximum": facts.maximum,
        "standard deviation": facts.deviation,
        "skewness": facts.skewness,
        "zeros, %": 100 * facts.zeros,
        "variance explained by a plane, %": 100 * facts.trend,
        "median distance to the nearest site": facts.spacing,
        "Clark-Evans ratio of the sites": facts.regularity,
    }
    note = (
        "The Clark-Evans ratio is about 1 for random sites, near 2 on a grid, and below 1 in "
        "clusters."
    )
    rows = [({"measure": name}, {"value": value}) for name, value in entries.items()]
    return Table("data", "The data", note, rows)


def draw_context(ax: Axes, area: StudyArea) -> None:
    """The boundary, and a scale bar."""
    if boundary := area.targets.boundary:
        draw_outline(ax, boundary.rings)
    draw_scale_bar(ax, area.survey.sites, area.file.crs.length_unit if area.file.crs else "")


def name_axes(ax: Axes, area: StudyArea, title: str = "") -> None:
    ax.set(title=title, xlabel=short(area.file.x), ylabel=short(area.file.y))


def data_picture(area: StudyArea) -> Picture:
    survey, file = area.survey, area.file
    label, rows = next(survey.group_rows())
    figure, (left, right) = map_panels(2, survey.sites)
    draw_values(left, survey.sites.take(rows), survey.values[rows], short(file.value))
    draw_context(left, area)
    name_axes(left, area, "" if label is None else f"{file.by} {label}")
    draw_histogram(right, survey.values, file.value)
    caption = "The values where they were observed, and their distribution."
    return Picture("data", "The survey", caption, figure)
