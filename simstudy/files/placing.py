"""Which coordinate system a table's places are in, and which they are brought into."""

from typing import Any, NamedTuple

import numpy as np

from simstudy.errors import InputError, warn
from simstudy.files.columns import Columns
from simstudy.files.frames import Geometry
from simstudy.files.gis.crs import WGS84, Crs, shared_system
from simstudy.files.reading import Reading
from simstudy.geostat.arrays import Floats


class Placed(NamedTuple):
    points: Floats
    crs: Crs | None
    own: Crs | None
    """The file's, before the points were brought into `crs`."""

    @property
    def are_degrees(self) -> bool:
        return bool(self.crs and self.crs.is_geographic)


def system_of(columns: Columns, points: Floats, geometry: Geometry | None) -> Crs | None:
    """What the file itself says: outright, or by the names of its columns."""
    if geometry and geometry.crs:
        return geometry.crs
    if geometry:
        return WGS84 if columns.reading.geographic else None
    is_degrees = columns.are_named_degrees if columns.reading.crs else columns.are_degrees
    return WGS84 if is_degrees(points) else None


def placed(points: Floats, own: Crs | None, reading: Reading) -> Placed:
    """A survey's sites, in the system of `crs=` if that is given, and otherwise in their `own`."""
    given = None if reading.crs is None else Crs.of(reading.crs)
    if given and own == WGS84 and given.is_geographic:  # Column names do not tell the datum.
        own = given
    crs = given or own
    if crs and crs.is_geographic and crs.unit != "degree":
        own, crs = own or crs, WGS84
    if crs and reading.geographic not in (None, crs.is_geographic):
        raise InputError(f"geographic= contradicts the system {crs.name}: leave it out")
    if own and crs and not own.is_same(crs):
        warn(f"the sites were brought from {own.name} into {crs.name}")
        points = _reached(own, crs, points)
    if crs and crs.is_geographic and (np.abs(points) > [360, 90]).any():
        raise InputError(f"the coordinates are no longitudes and latitudes, as {crs.name} has")
    if crs and np.isfinite(points).all(axis=1).any():
        crs.check(points)
    return Placed(points, crs, own or crs)


def brought(
    points: Floats, columns: Columns, geometry: Geometry | None, survey: Crs | None, name: Any
) -> Floats:
    """Other places, in the survey's system. A table's are in that already, unless its columns are
    longitude and latitude beside a projected survey."""
    if geometry:
        systems = shared_system(geometry.crs, survey, name)
        return _reached(*systems, points) if systems else points
    if survey and not survey.is_geographic and columns.are_named_degrees(points):
        return _reached(WGS84, survey, points)
    return points


def _reached(source: Crs, target: Crs, points: Floats) -> Floats:
    moved, known = np.full(points.shape, np.nan), np.isfinite(points).all(axis=1)
    moved[known] = source.to(target, points[known])
    if not np.isfinite(moved[known]).all():
        raise InputError(f"some places in {source.name} lie beyond the reach of {target.name}")
    return moved
