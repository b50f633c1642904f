"""The frame in which distances and directions are measured: a plane, or the globe."""

from dataclasses import dataclass, replace

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.lattice import Lattice

EARTH_RADIUS = 6371.0088
"""The mean radius, in km."""


@dataclass(frozen=True, eq=False)
class Frame:
    """What a survey, its parts and its targets share."""

    resolution: float
    """Distances that differ by less than this are equal: it is far above rounding error."""
    axes: Floats | None = None
    """For longitude and latitude: the east, north and up directions at the survey's centre."""
    lattice: Lattice | None = None
    meridian: float = 0.0
    """The longitude in the middle of the survey's map."""
    is_wide: bool = False
    """Whether the survey reaches round to the far side of the globe."""

    @classmethod
    def of(cls, coordinates: Floats, geographic: bool) -> "Frame":
        frame = cls(0.0, _local_axes(coordinates) if geographic else None)
        positions = frame.positions(coordinates)
        if geographic:
            is_wide = bool((positions[:, 2] < 0).any())
            frame = replace(frame, meridian=_meridian(coordinates[:, 0]), is_wide=is_wide)
        extent = max(np.ptp(axis) for axis in positions.T)
        return replace(frame, resolution=float(1e-10 * extent + 2e-15 * np.abs(positions).max()))

    def positions(self, coordinates: Floats) -> Floats:
        """Cartesian positions: the coordinates, or (east, north, up) in km on the globe.

        Straight lines between the latter are chords, which keep every covariance model valid.
        """
        if self.axes is None:
            return coordinates
        return EARTH_RADIUS * _unit_vectors(coordinates) @ self.axes.T

    def flattened(self, positions: Floats) -> Floats:
        """The positions on a plane: on the globe, as seen from above the survey's centre.

        That view would fold a wide survey over, so its sites keep their distance from the centre.
        """
        if not self.is_wide:
            return positions[:, :2]
        east, north, up = positions.T
        distance = EARTH_RADIUS * np.arctan2(np.hypot(east, north), up)
        bearing = np.arctan2(east, north)
        return np.column_stack([distance * np.sin(bearing), distance * np.cos(bearing)])

    def lifted(self, points: Floats) -> Floats:
        """The positions that `flattened` would take to these points."""
        if self.axes is None:
            return points
        away = np.hypot(*points.T) / EARTH_RADIUS
        angle = away if self.is_wide else np.arcsin(np.minimum(away, 1))
        shrunk = points * np.sinc(angle / np.pi)[:, None] if self.is_wide else points
        return np.column_stack([shrunk, EARTH_RADIUS * np.cos(angle)])

    def unwrapped(self, coordinates: Floats) -> Floats:
        """The coordinates as a map shows them: longitudes run on across 0 and 180 degrees."""
        if self.axes is None:
            return coordinates
        turns = np.rint((coordinates[:, 0] - self.meridian) / 360)
        return np.column_stack([coordinates[:, 0] - 360 * turns, coordinates[:, 1]])

    def compass_error(self, coordinates: Floats) -> float:
        """By how many degrees, at worst, a direction at these places is not that of the frame."""
        if self.axes is None:
            return 0.0
        up, longitude = _unit_vectors(coordinates), np.radians(coordinates[:, 0])
        east = np.column_stack([-np.sin(longitude), np.cos(longitude), 0 * longitude])
        north, errors = np.cross(up, east), []
        for azimuth in np.radians([0, 45, 90, 135]):
            x, y, _ = self.axes @ (np.sin(azimuth) * east + np.cos(azimuth) * north).T
            errors.append(np.abs((np.arctan2(x, y) - azimuth + np.pi) % (2 * np.pi) - np.pi))
        return float(np.degrees(np.max(errors)))


def _unit_vectors(coordinates: Floats) -> Floats:
    if (np.abs(coordinates) > [360, 90]).any():
        raise InputError(
            "geographic coordinates are (longitude, latitude) in degrees, within ±360 and ±90"
        )
    longitude, latitude = np.radians(coordinates.T)
    x, y = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude)
    return np.column_stack([x, y, np.sin(latitude)])


def _local_axes(coordinates: Floats) -> Floats:
    x, y, z = _unit_vectors(coordinates).mean(axis=0)
    longitude, latitude = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    up = _unit_vectors(np.degrees([[longitude, latitude]]))[0]
    east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    return np.array([east, np.cross(up, east), up])


def _meridian(longitudes: Floats) -> float:
    """The longitudes stay as written, unless a map cut at their widest gap is clearly narrower.

    >>> [_meridian(np.array(own)) for own in ([355.0, 3], [-179.0, 177], [200.0, 210])]
    [-1.0, 179.0, 205.0]
    """
    ordered = np.sort(longitudes % 360)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    span = 360 - gaps.max()
    if np.ptp(longitudes) <= min(1.1 * span + 1e-9, 360):
        return float(longitudes.min() + longitudes.max()) / 2
    west = ordered[gaps.argmax()]
    return float(west + span / 2 - 360 * (west > 180 or west + span > 360))
