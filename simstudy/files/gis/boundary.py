"""Polygons that bound a map or a study."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.errors import InputError
from simstudy.files.gis.crs import Crs, shared_system
from simstudy.files.gis.libraries import library
from simstudy.files.gis.shapes import polygons_of, rings_of
from simstudy.files.gis.vectors import read_layer
from simstudy.files.local.archives import open_file
from simstudy.files.local.paths import with_choice
from simstudy.geostat.arrays import Floats, Mask
from simstudy.geostat.frame import EARTH_RADIUS, Frame
from simstudy.geostat.preferential.cover import Cover, check_holds
from simstudy.geostat.sites import Sites


@dataclass(frozen=True, eq=False)
class Boundary:
    """In the survey's coordinates. Longitudes run on across the date line, as its map's do."""

    name: str
    polygons: Any
    attributes: Any
    """A DataFrame, with a row for each polygon."""
    frame: Frame

    @classmethod
    def read(cls, source: Any, crs: Crs | None, frame: Frame, crs_is_given: bool) -> "Boundary":
        """`source` is a GeoDataFrame, or FILE or FILE:LAYER."""
        name = source if isinstance(source, str) else "the GeoDataFrame"
        return cls.of(name, _layer(source, name, crs_is_given), crs, frame)

    @classmethod
    def given(cls, source: Any, frame: Frame) -> "Boundary":
        """For a `Survey`, which has no CRS: it is in degrees, or else in the polygons' system.
        `source` may also be a GeoSeries or a shapely polygon."""
        name = str(source) if isinstance(source, str | Path) else "the region"
        if not isinstance(source, str | Path) and not hasattr(source, "columns"):
            geopandas = library("geopandas")
            source = geopandas.GeoDataFrame(geometry=geopandas.GeoSeries(source))
        layer = _layer(name if isinstance(source, Path) else source, name, crs_is_given=True)
        if (crs := Crs.declared(layer.crs, name)) and frame.axes is not None:
            crs = Crs.of("EPSG:4326")
        return cls.of(name, layer, crs, frame)

    @classmethod
    def of(cls, name: str, layer: Any, crs: Crs | None, frame: Frame) -> "Boundary":
        try:
            polygons = polygons_of(layer.geometry)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        systems = shared_system(Crs.declared(layer.crs, name), crs, name)
        attributes = layer.drop(columns=layer.geometry.name).reset_index(drop=True)
        return cls(name, brought_into(polygons, systems, frame, name), attributes, frame)

    @cached_property
    def whole(self) -> Any:
        shapely = library("shapely")
        whole = shapely.union_all(shapely.make_valid(self.polygons))
        shapely.prepare(whole)
        return whole

    @property
    def corners(self) -> Floats:
        """The south-west one, and the north-east one."""
        return np.array([self.whole.bounds[:2], self.whole.bounds[2:]])

    @property
    def rings(self) -> list[Floats]:
        return [ring for polygon in self.polygons for ring in rings_of(polygon)]

    def holds(self, coordinates: Floats) -> Mask:
        """Its border counts as inside."""
        x, y = self.frame.unwrapped(coordinates).T
        return np.asarray(library("shapely").intersects_xy(self.whole, x, y))

    def cover(self, sites: Sites) -> Cover:
        """It must hold the sites, give or take a hundredth of its width."""
        shapely, slack = library("shapely"), np.ptp(self.corners, axis=0).max() / 100
        check_holds(shapely.dwithin(self.whole, shapely.points(sites.unwrapped), slack))
        return Cover.of(self.corners, self.holds)

    def area_of(self, polygon: Any) -> float:
        """On the globe in km², by Lambert's projection, which keeps areas."""
        if self.frame.axes is None:
            return float(polygon.area)

        def equal_area(degrees: Floats) -> Floats:
            longitude, latitude = np.radians(degrees.T)
            return np.column_stack([EARTH_RADIUS * longitude, EARTH_RADIUS * np.sin(latitude)])

        shapely = library("shapely")
        return float(shapely.transform(shapely.segmentize(polygon, 0.1), equal_area).area)

    def points_in(self, polygon: Any, count: int) -> tuple[Floats, Floats]:
        """About so many points, and the share of the polygon that each stands for.

        Each lies in what a square cell has of the polygon, so that no sliver or island is missed.
        """
        shapely, side = library("shapely"), math.sqrt(polygon.area / count)
        west, south, east, north = polygon.bounds
        side = max(side, math.sqrt((east - west) * (north - south) / (50 * count)))
        side = max(side, (east - west) / count, (north - south) / count)
        x, y = np.meshgrid(np.arange(west, east, side), np.arange(south, north, side))
        cells = shapely.box(x, y, x + side, y + side).ravel()
        shapely.prepare(polygon)
        cells = cells[shapely.intersects(polygon, cells)]
        cut = ~shapely.contains(polygon, cells)
        cells[cut] = shapely.intersection(cells[cut], shapely.make_valid(polygon))
        cells = cells[shapely.area(cells) > 1e-9 * side**2]
        points = shapely.get_coordinates(shapely.point_on_surface(cells))
        areas = shapely.area(cells)
        if self.frame.axes is not None:
            areas = areas * np.cos(np.radians(points[:, 1]))
        return points, areas / areas.sum()


def planar_boundary(source: str) -> Boundary:
    """In its own system, for a field that is simulated on a plane."""
    layer = _layer(source, source, crs_is_given=True)
    if (crs := Crs.declared(layer.crs, source)) and crs.is_geographic:
        raise InputError(f"{source} is in degrees, and a field is simulated on a plane: project it")
    return Boundary.of(source, layer, crs, Frame(0.0))


def _layer(source: Any, name: str, crs_is_given: bool) -> Any:
    if isinstance(source, str):
        source = read_layer(open_file(*with_choice(source)), crs_is_given)
    if not hasattr(source, "active_geometry_name"):
        raise InputError(
            f"{name} has no geometry: a boundary is polygons in a GeoPackage, GeoJSON, shapefile "
            "or GeoParquet file"
        )
    return source


def brought_into(polygons: Any, systems: tuple[Crs, Crs] | None, frame: Frame, name: str) -> Any:
    """From the first system into the second. A straight edge in one is curved in the other."""
    shapely = library("shapely")
    if systems and not systems[0].is_same(systems[1]):
        if systems[0].is_geographic:
            polygons = np.array([_unbroken(polygon) for polygon in polygons])
        west, south, east, north = shapely.total_bounds(polygons)
        polygons = shapely.segmentize(polygons, max(east - west, north - south) / 200)
        polygons = shapely.transform(polygons, lambda points: systems[0].to(systems[1], points))
        if not np.isfinite(shapely.get_coordinates(polygons)).all():
            raise InputError(
                f"{name} lies beyond the reach of {systems[1].name}: is it the right one?"
            )
    if frame.axes is not None and (np.abs(shapely.get_coordinates(polygons)) > [720, 90]).any():
        raise InputError(f"{name} has no CRS, and is not in degrees as the survey is: give it one")
    return shapely.transform(polygons, frame.unwrapped)


def _unbroken(polygon: Any) -> Any:
    """A polygon that jumps from 179 to −179 degrees goes on to 181 instead."""
    shapely = library("shapely")
    longitudes = shapely.get_coordinates(polygon)[:, 0]
    if np.ptp(longitudes % 360) > np.ptp(longitudes) - 1e-6 or np.ptp(longitudes % 360) == 0:
        return polygon
    return shapely.transform(
        polygon, lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]])
    )
