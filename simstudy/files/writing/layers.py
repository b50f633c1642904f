"""Maps out, for a GIS: a GeoTIFF of a grid, and a GeoPackage of points and polygons."""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from simstudy.files.gis.crs import Crs
from simstudy.files.gis.libraries import library


def geotiff(predictions: xr.Dataset, step: float, crs: Crs) -> bytes:
    """North up, with a named band for each layer and group. `step` is the side of a cell."""
    rasterio, bands = library("rasterio", "map.tif"), dict(_named(predictions))
    values = np.array([band[::-1] for band in bands.values()], np.float64)
    # Single precision halves the file, and does unless the values lie far from 0.
    kind = "float32" if np.nanmax(np.abs(values[0])) <= 1e3 * np.nanstd(values[0]) else "float64"
    west, north = float(predictions.x[0]) - step / 2, float(predictions.y[-1]) + step / 2
    profile = {
        **dict(zip(("count", "height", "width"), values.shape, strict=True)),
        "crs": rasterio.CRS.from_wkt(crs.wkt),
        "transform": rasterio.Affine(step, 0, west, 0, -step, north),
        "compress": "deflate",
        "predictor": 3,
        "interleave": "band",
    }
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", dtype=kind, nodata=np.nan, **profile) as file:
            file.write(values.astype(kind))
            file.descriptions = tuple(bands)
            file.update_tags(**predictions.attrs)
        return bytes(memory.read())


def features(predictions: xr.Dataset, polygons: Any = None) -> tuple[Any, Any]:
    """A table of the predictions at some targets, and their points unless they are `polygons`."""
    from pandas import DataFrame

    if polygons is None:
        polygons = library("shapely", "map.gpkg").points(predictions.x, predictions.y)
    return DataFrame(dict(_named(predictions))), polygons


def geopackage(layers: Mapping[str, tuple[Any, Any]], crs: Crs | None) -> bytes:
    """Each layer is a table, with a shape for each of its rows."""
    geopandas = library("geopandas", "map.gpkg")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "map.gpkg")
        for name, (table, shapes) in layers.items():
            table = table.set_axis(list(_distinct(table.columns)), axis=1)
            layer = geopandas.GeoDataFrame(table, geometry=np.asarray(shapes), crs=crs and crs.wkt)
            layer.to_file(path, layer=name, engine="pyogrio")
        return path.read_bytes()


def _named(predictions: xr.Dataset) -> Iterator[tuple[str, Any]]:
    for name, layer in predictions.drop_dims("draw", errors="ignore").data_vars.items():
        if "group" not in layer.dims:
            yield str(name), layer.values
        else:
            yield from ((f"{name} {own.group.item()}", own.values) for own in layer)


def _distinct(names: Any) -> Iterator[str]:
    """A GeoPackage tells no letter case apart, and keeps some names for itself."""
    taken = {"fid", "geom", "geometry"}
    for name in map(str, names):
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        yield name
