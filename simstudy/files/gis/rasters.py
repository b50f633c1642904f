"""Rasters on disk, of which only the windows that are needed are read."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.errors import InputError, unknown, warn
from simstudy.files.gis.crs import WGS84, Crs
from simstudy.files.gis.libraries import library
from simstudy.files.local.netcdf import readable
from simstudy.files.local.paths import first_bytes, local, refuse_pointer
from simstudy.geostat.arrays import Floats

_TILE = 256
_TIFF, _NETCDF = rb"II[*+]\0|MM\0[*+]", rb"CDF[\x01\x02\x05]|\x89HDF"
_EAST = re.compile(r"x|lon(g(itude)?)?|east(ing)?|projection_x_coordinate|degrees?_e(ast)?")


@dataclass(frozen=True)
class Raster:
    shape: tuple[int, int]
    """Rows, and columns."""
    placing: Floats
    """The matrix from (column, row, 1), counted from the first cell's corner, to (x, y, 1)."""
    crs: Crs | None
    read: Callable[[slice, slice], Floats]
    """Some rows and columns, with scale and offset applied, and NaN for no data."""
    has_legend: bool
    """Whether the file gives its values colours or meanings, as it would for classes."""

    def centres(self) -> Floats:
        rows, columns = np.indices(self.shape).reshape(2, -1) + 0.5
        return np.column_stack([columns, rows, np.ones(len(rows))]) @ self.placing[:2].T

    def at(self, points: Floats, interpolate: bool) -> Floats:
        """The value of each point's cell; or between the four nearest centres, of those with data.

        It is NaN for a point outside the raster, or in a cell without data.
        """
        points, size = points.copy(), np.array(self.shape[::-1])
        with np.errstate(invalid="ignore"):
            if self.crs and self.crs.is_geographic:
                middle = self.placing[0] @ [*(size / 2), 1]
                points[:, 0] -= 360 * np.rint((points[:, 0] - middle) / 360)
            places = (points - self.placing[:2, 2]) @ np.linalg.inv(self.placing[:2, :2]).T
        inside = np.flatnonzero(((places > -1e-6) & (places < size + 1e-6)).all(axis=1))
        tile = (places[inside] // _TILE).clip(0) @ [1, size[0]]
        order, values = np.argsort(tile), np.full(len(points), np.nan)
        for rows in np.split(inside[order], np.flatnonzero(np.diff(tile[order])) + 1):
            if len(rows):
                values[rows] = self._in_one_window(places[rows], size, interpolate)
        return values

    def _in_one_window(self, places: Floats, size: Any, interpolate: bool) -> Floats:
        before = np.floor(places - 0.5).astype(np.intp)
        first, last = before.min(axis=0).clip(0), np.minimum(before.max(axis=0) + 2, size)
        window = self.read(slice(first[1], last[1]), slice(first[0], last[0]))

        def cells(indices: Any) -> Floats:
            columns, rows = (indices.clip(0, size - 1) - first).T
            return np.asarray(window[rows, columns])

        own = cells(np.floor(places).astype(np.intp))
        if not interpolate:
            return own
        corners, part = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]), places - 0.5 - before
        around = np.array([cells(before + corner) for corner in corners])
        weights = np.where(corners[:, None], part, 1 - part).prod(axis=2) * ~np.isnan(around)
        between = np.nansum(weights * around, axis=0) / np.maximum(weights.sum(axis=0), 1e-9)
        return np.where(np.isnan(own), np.nan, between)


def is_binary_raster(path: Path) -> bool:
    return bool(re.match(_TIFF + b"|" + _NETCDF, first_bytes(path)))


@contextmanager
def open_raster(path: Path, choice: str | None = None) -> Iterator[Raster]:
    """A GeoTIFF, ESRI ASCII or netCDF file. `choice` names a band or a variable."""
    start = first_bytes(path := local(path))
    refuse_pointer(start, path)
    with ExitStack() as stack:
        try:
            if re.match(_NETCDF, start):
                yield _netcdf(stack, path, choice)
            elif re.match(_TIFF, start):
                yield _by_gdal(stack, path, "GTiff", choice)
            elif re.match(rb"(?i)(\xef\xbb\xbf)?\s*n(cols|rows)\s", start):
                yield _by_gdal(stack, path, "AAIGrid", choice)
            else:
                raise InputError(f"{path} is no GeoTIFF, ESRI ASCII grid or netCDF file")
        except (OSError, RuntimeError) as error:
            raise InputError(f"{path} is a damaged raster: {error.__cause__ or error}") from None


def _by_gdal(stack: ExitStack, path: Path, driver: str, choice: str | None) -> Raster:
    rasterio = library("rasterio", f"{path} is a GeoTIFF or ESRI grid. Reading it")
    for beside in path.parent.iterdir():  # GDAL would open these with any of its drivers.
        if beside.name.lower() == f"{path.name}.msk".lower() and not re.match(
            _TIFF, first_bytes(beside)
        ):
            raise InputError(f"{beside} is no TIFF mask, and could point to other files: remove it")
    stack.enter_context(rasterio.Env(GDAL_CACHEMAX=64_000_000, AAIGRID_DATATYPE="Float64"))
    with warnings.catch_warnings(action="ignore"):
        file = stack.enter_context(rasterio.open(path.absolute(), driver=driver))
    if file.transform.is_identity:
        raise InputError(f"{path} is a TIFF that does not say where it lies: save it as a GeoTIFF")
    bands = {str(band): band for band in file.indexes}
    bands |= {name: band for band, name in enumerate(file.descriptions, 1) if name}
    if choice is not None and choice not in bands:
        raise unknown(f"band of {path}:", choice, bands)
    if choice is None and file.count > 1:
        warn(f"{path} has {file.count} bands, and the first is used: choose as in {path.name}:2")
    band = bands[choice or "1"]

    def read(rows: slice, columns: slice) -> Floats:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        stored = file.read(band, window=window, masked=True).astype(np.float64).filled(np.nan)
        return _finite(stored * file.scales[band - 1] + file.offsets[band - 1])

    placing = np.reshape([*tuple(file.transform)[:6], 0, 0, 1], (3, 3))
    has_legend = file.colorinterp[band - 1].name == "palette"
    return Raster(file.shape, placing, Crs.declared(file.crs, path), read, has_legend)


def _netcdf(stack: ExitStack, path: Path, choice: str | None) -> Raster:
    import xarray as xr

    options: Any = {"engine": "netcdf4", "decode_times": False, "decode_timedelta": False}
    source = stack.enter_context(readable(path.absolute()))
    file = stack.enter_context(xr.open_dataset(source, cache=False, **options))
    grids = {
        str(name): own.squeeze()
        for name, own in file.data_vars.items()
        if own.squeeze().ndim == 2 and all(axis in file.coords for axis in own.squeeze().dims)
    }
    choice = choice or (path.stem if path.stem in grids or len(grids) != 1 else next(iter(grids)))
    if not grids:
        raise InputError(f"{path} is a netCDF file with no variable on one grid of x and y")
    if choice not in grids:
        example = f"{path.name}:{next(iter(grids))}"
        raise InputError(
            f"{path} has the variables {', '.join(grids)}: choose one, as in {example}"
        )
    grid = grids[choice]
    first, second = (grid[axis] for axis in grid.dims)
    y, x = (second, first) if _runs_east(first) else (first, second)
    grid, steps = grid.transpose(y.name, x.name), [_step(own, path) for own in (x, y)]
    corner = [float(own[0]) - step / 2 for own, step in zip((x, y), steps, strict=True)]
    placing = np.array([[steps[0], 0, corner[0]], [0, steps[1], corner[1]], [0, 0, 1]])
    crs = _mapping(file, grid, path)
    if crs is None and re.match("lon|degree", f"{x.attrs.get('units', x.name)}".lower()):
        crs = WGS84
    elif crs and x.attrs.get("units") == "km" and crs.unit == "m":
        placing[:2] *= 1000

    def read(rows: slice, columns: slice) -> Floats:
        return _finite(grid[rows, columns].values.astype(np.float64))

    return Raster((len(y), len(x)), placing, crs, read, "flag_values" in grid.attrs)


def _runs_east(axis: Any) -> bool:
    signs = (axis.attrs.get(key, "") for key in ("axis", "standard_name", "units"))
    return any(_EAST.fullmatch(str(sign).lower()) for sign in (axis.name, *signs))


def _step(axis: Any, path: Path) -> float:
    values = axis.values.astype(np.float64)
    step = (values[-1] - values[0]) / (len(values) - 1)
    if not np.abs(values - values[0] - step * np.arange(len(values))).max() < 0.1 * abs(step):
        raise InputError(
            f"{path}: '{axis.name}' is not evenly spaced: resample it to a regular grid"
        )
    return float(step)


def _mapping(file: Any, grid: Any, path: Path) -> Crs | None:
    names = (grid.attrs.get("grid_mapping"), "crs", "spatial_ref")
    if (name := next((own for own in names if own in file.variables), None)) is None:
        return None
    pyproj = library("pyproj", f"the coordinate system of {path}")
    try:
        return Crs.declared(pyproj.CRS.from_cf(file[name].attrs), path)
    except (pyproj.exceptions.CRSError, KeyError) as error:
        raise InputError(f"{path}: its grid mapping '{name}' cannot be read ({error})") from None


def _finite(values: Floats) -> Floats:
    """The largest numbers of a type often stand for no data, without the file saying so."""
    return np.where(np.abs(values) < 1e30, values, np.nan)
