"""Data frames, with or without geometry, as rows of cells."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np

from simstudy.errors import InputError, warn
from simstudy.files.cells.numbers import Stored
from simstudy.files.gis.crs import Crs
from simstudy.files.gis.libraries import library
from simstudy.files.gis.shapes import are_polygons, points_of, polygons_of
from simstudy.geostat.classes import is_classes
from simstudy.geostat.survey import Survey


class Geometry(NamedTuple):
    """A table with this has the coordinates of its features in its first two columns."""

    crs: Crs | None
    polygons: Any = None
    """If the features are polygons: one for each row. The coordinates are then of their centres."""


def is_frame(data: object) -> bool:
    return hasattr(data, "columns") and hasattr(data, "iloc")


def frame_cells(frame: Any) -> tuple[list[str], list[list[str]], Geometry | None]:
    """The names, and a list of cells for each column."""
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    kinds = [getattr(kind, "name", "") for kind in frame.dtypes]
    plain = [place for place, kind in enumerate(kinds) if kind != "geometry"]
    names = [str(frame.columns[place]).strip() for place in plain]
    columns = [_cells(frame.iloc[:, place]) for place in plain]
    if len(plain) == len(kinds):
        return names, columns, None
    is_active = getattr(frame, "active_geometry_name", None)
    shapes = frame.geometry if is_active else frame.iloc[:, kinds.index("geometry")]
    shapes, polygons = library("geopandas").GeoSeries(shapes), None
    if are_polygons(shapes):
        polygons, shapely = polygons_of(shapes), library("shapely")
        points = shapely.get_coordinates(shapely.point_on_surface(polygons))
    else:
        points = points_of(shapes)
    is_taken = {"x", "y"} & {name.lower() for name in names}
    axes = ["geometry_x", "geometry_y"] if is_taken else ["x", "y"]
    coordinates = [[cell_of(own) for own in axis] for axis in points.T.tolist()]
    geometry = Geometry(Crs.declared(shapes.crs, "its CRS"), polygons)
    return [*axes, *names], [*coordinates, *columns], geometry


def _cells(column: Any) -> list[str]:
    if column.dtype == np.float32:  # 0.1 stays 0.1.
        column = column.astype(str).astype(np.float64)
    values, gaps = column.astype(object).tolist(), column.isna().tolist()
    if column.dtype.name in ("bool", "boolean"):
        values = [gap or int(value) for value, gap in zip(values, gaps, strict=True)]
    return ["" if gap else cell_of(value) for value, gap in zip(values, gaps, strict=True)]


def cell_of(value: object) -> str:
    """A typed value as a cell, to which no convention for writing numbers applies."""
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        is_whole = abs(float(value)) < 1e15 and value == int(value)
        return "" if np.isnan(float(value)) else Stored(int(value) if is_whole else value)
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value).strip()


def as_frame(survey: Survey) -> tuple[Any, dict[str, Any]]:
    """A survey as a DataFrame, with the options that read it back."""
    from pandas import DataFrame

    if survey.weights is not None:
        warn("the survey's weights are not used: a method can decluster for itself")
    columns = dict(survey.covariates)
    x, y = ("longitude", "latitude") if survey.geographic else ("x", "y")
    for name in columns.keys() & {x, y, "value", "group"}:
        raise InputError(f"the survey's covariate '{name}' has the name of one of its own columns")
    options = {"x": x, "y": y, "value": "value", "geographic": survey.geographic}
    options |= {"covariates": list(columns)}
    options |= {"classes": [name for name, own in columns.items() if is_classes(own)]}
    table = {x: survey.coordinates[:, 0], y: survey.coordinates[:, 1], "value": survey.values}
    if survey.groups is not None:
        table["group"], options["by"] = survey.groups, "group"
    return DataFrame(table | columns), options
