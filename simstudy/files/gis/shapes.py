"""The geometry of a layer: points as coordinates, and polygons checked and joined."""

from typing import Any

import numpy as np

from simstudy.errors import InputError, counted
from simstudy.files.gis.libraries import library
from simstudy.geostat.arrays import Floats, Integers

_POINTS, _POLYGONS = {"Point", "MultiPoint"}, {"Polygon", "MultiPolygon"}


def are_polygons(geometry: Any) -> bool:
    kinds = set(geometry.geom_type.dropna())
    return bool(kinds) and kinds <= _POLYGONS


def points_of(geometry: Any) -> Floats:
    """NaN for a feature without geometry."""
    shapely, shapes = library("shapely"), geometry.to_numpy()
    _require(geometry, _POINTS, "points")
    if several := int((shapely.get_num_coordinates(shapes) > 1).sum()):
        raise InputError(
            f"{counted(several, 'feature')} with several points: split them into single ones"
        )
    found, rows = shapely.get_coordinates(shapes, return_index=True)
    if not len(found):
        raise InputError(
            "every feature's geometry is empty" if len(shapes) else "the layer is empty"
        )
    points = np.full((len(shapes), 2), np.nan)
    points[rows] = found
    return points


def polygons_of(geometry: Any) -> Any:
    shapely, shapes = library("shapely"), geometry.to_numpy()
    _require(geometry, _POLYGONS, "polygons")
    if not len(shapes):
        raise InputError("the layer is empty")
    for number in np.flatnonzero(shapely.is_missing(shapes) | shapely.is_empty(shapes)):
        raise InputError(f"the geometry of feature {number + 1} is empty: delete that feature")
    for number in np.flatnonzero(~shapely.is_valid(shapes)):
        raise InputError(
            f"the geometry of feature {number + 1} is invalid "
            f"({shapely.is_valid_reason(shapes[number])}): repair it in your GIS"
        )
    return shapely.force_2d(shapes)


def _require(geometry: Any, kinds: set[str], wanted: str) -> None:
    if others := sorted(set(geometry.geom_type.dropna()) - kinds):
        names = {"LineString": "lines", "Point": "points", "Polygon": "polygons"}
        found = dict.fromkeys(names.get(own.removeprefix("Multi"), own) for own in others)
        raise InputError(f"the layer holds {' and '.join(found)}, where {wanted} are expected")


def shared_borders(polygons: Any) -> Integers:
    """The pairs that share a stretch of border, and not only a corner. Rounding leaves no gaps."""
    shapely = library("shapely")
    slack = 1e-6 * float(np.sqrt(np.median(shapely.area(polygons))))
    swollen = shapely.buffer(polygons, slack, join_style="mitre")
    one, other = shapely.STRtree(polygons).query(swollen, "intersects")
    one, other = one[one < other], other[one < other]
    lengths = shapely.length(shapely.intersection(swollen[one], shapely.boundary(polygons[other])))
    return np.asarray(np.column_stack([one, other])[lengths > 100 * slack])


def rings_of(polygon: Any) -> list[Floats]:
    """Outer rings run anticlockwise, and holes clockwise."""
    shapely = library("shapely")
    parts = [shapely.geometry.polygon.orient(part) for part in shapely.get_parts(polygon)]
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)]
