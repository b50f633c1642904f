"""Coordinate reference systems. Coordinates always run east and then north."""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from simstudy.errors import InputError, warn
from simstudy.files.gis.libraries import library
from simstudy.geostat.arrays import Floats

_MOST_DISTORTION = 0.03
_STRAY = 10.0
"""In degrees, beyond the area that a system is meant for."""
_UNITS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "US_survey_foot"}
_ORIGIN = {
    "8802": "longitude_of_projection_origin",
    "8806": "false_easting",
    "8807": "false_northing",
}
_NEAREST_IN_CF = {
    "Oblique Stereographic": (
        "stereographic",
        _ORIGIN
        | {"8801": "latitude_of_projection_origin", "8805": "scale_factor_at_projection_origin"},
    ),
    "Popular Visualisation Pseudo Mercator": ("mercator", _ORIGIN | {"8801": "standard_parallel"}),
}
"""Common projections that CF lacks, with its names for their parameters by EPSG code."""


@dataclass(frozen=True)
class Crs:
    wkt: str
    name: str
    is_geographic: bool
    unit: str
    """Of its coordinates, as CF spells it."""

    @classmethod
    def of(cls, given: Any, where: object = "crs") -> "Crs":
        """From anything that pyproj takes."""
        pyproj = library("pyproj", "a coordinate system")
        try:
            system = pyproj.CRS.from_user_input(given)
        except pyproj.exceptions.CRSError:
            example = "give one such as EPSG:28992"
            raise InputError(
                f"{where}: '{given!s:.60}' is no coordinate system: {example}"
            ) from None
        system = system.to_2d() if len(system.axis_info) > 2 else system
        if not (system.is_geographic or system.is_projected):
            raise InputError(f"{where}: {system.name} is neither projected nor geographic")
        axis = system.axis_info[0]
        unit = _UNITS.get(axis.unit_name, f"{axis.unit_conversion_factor:.12g} m")
        if system.is_geographic:
            is_degrees = abs(np.degrees(axis.unit_conversion_factor) - 1) < 1e-9
            unit = "degree" if is_degrees else axis.unit_name
        code = ":".join(system.to_authority() or ())
        name = f"{system.name} ({code})" if code else system.name
        return cls(system.to_wkt(), name, system.is_geographic, unit)

    @classmethod
    def declared(cls, given: Any, where: object) -> "Crs | None":
        """A file's own. None if it has none, or only a local one that is placed nowhere."""
        text = given.to_wkt() if hasattr(given, "to_wkt") else str(given or "")
        is_local = text.lstrip().startswith(("LOCAL_CS", "ENGCRS")) or "Undefined geog" in text
        return None if not text or is_local else cls.of(text, where)

    def is_same(self, other: "Crs") -> bool:
        return self == other or bool(self.system.equals(other.system, ignore_axis_order=True))

    @property
    def system(self) -> Any:
        return _system(self.wkt)

    @property
    def length_unit(self) -> str:
        """That of distances. On the globe they are in km."""
        return "km" if self.is_geographic else self.unit.replace("US_survey_foot", "US ft")

    def to(self, other: "Crs", points: Floats) -> Floats:
        """The points in the other system. They are infinite where it does not reach."""
        if self.is_same(other):
            return points
        return np.column_stack(_transformer(self.wkt, other.wkt).transform(*points.T))

    def grid_mapping(self) -> dict[str, Any]:
        """The attributes by which CF, and GDAL, know the system."""
        if self == WGS84:
            return _WGS84_MAPPING | {"crs_wkt": self.wkt}
        with warnings.catch_warnings(action="ignore"):  # What CF cannot name is in crs_wkt.
            mapping = dict(self.system.to_cf())
        operation = self.system.coordinate_operation
        if "grid_mapping_name" not in mapping and operation:
            name, keys = _NEAREST_IN_CF.get(operation.method_name, (None, {}))
            mapping |= {keys[own.code]: own.value for own in operation.params if own.code in keys}
            mapping |= {"grid_mapping_name": name} if name else {}
        return mapping

    def check(self, points: Floats) -> None:
        """Warn where the points are unlikely to be in this system, or it distorts distances."""
        if self.is_geographic:
            return
        points = points[np.isfinite(points).all(axis=1)]
        points = points[:: 1 + len(points) // 200]
        step = 1e-3 * (np.ptp(points, axis=0).max() or 1.0)
        here, *others = (self.to(WGS84, points + shift) for shift in ([0, 0], [step, 0], [0, step]))
        if not np.isfinite(here).all():
            raise InputError(f"the sites lie beyond the reach of {self.name}: is that the system?")
        if area := self.system.area_of_use:
            east = (here[:, 0] - area.west + _STRAY) % 360
            is_near = (east <= ((area.east - area.west) % 360 or 360) + 2 * _STRAY).all()
            latitude = np.median(here[:, 1])
            if not (is_near and area.south - _STRAY < latitude < area.north + _STRAY):
                warn(
                    f"the sites lie far from where {self.name} is used: check crs=, and that x "
                    "runs east and y north"
                )
        metres = step * self.system.axis_info[0].unit_conversion_factor
        globe = library("pyproj").Geod(ellps="WGS84")
        scales = metres / np.array([globe.inv(*here.T, *there.T)[2] for there in others])
        if abs(worst := scales.flat[np.abs(scales - 1).argmax()] - 1) > _MOST_DISTORTION:
            warn(
                f"{self.name} distorts distances here by {worst:+.0%}, and ranges and areas with "
                "them: use a local projection, or longitude and latitude"
            )


@lru_cache(maxsize=16)
def _system(wkt: str) -> Any:
    return library("pyproj", "a coordinate system").CRS.from_wkt(wkt)


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Any:
    return library("pyproj").Transformer.from_crs(_system(source), _system(target), always_xy=True)


WGS84 = Crs(
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],'
    'AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]',
    "WGS 84 (EPSG:4326)",
    True,
    "degree",
)
"""What longitudes and latitudes are taken to be in. It needs no library."""
_WGS84_MAPPING = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "longitude_of_prime_meridian": 0.0,
}


def shared_system(own: Crs | None, survey: Crs | None, name: object) -> tuple[Crs, Crs] | None:
    """A layer's system and the survey's, if both are known. Otherwise they are taken for one."""
    if own and survey:
        return own, survey
    if own:
        warn(f"the survey has no CRS, so it is taken to be in that of {name}, {own.name}: set crs=")
    elif survey:
        warn(f"{name} has no CRS, so it is taken to be in the survey's, {survey.name}")
    return None
