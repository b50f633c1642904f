"""Maps out: CF netCDF and CSV."""

import re
from pathlib import Path
from typing import Any

import xarray as xr

from simstudy.files.gis.crs import Crs
from simstudy.files.local.netcdf import writable
from simstudy.files.writing.outputs import Outputs, as_csv_text

_LENGTHS = {
    "m": "m|meters?|metres?",
    "km": "km|kilometers?|kilometres?",
    "cm": "cm",
    "mm": "mm",
    "ft": "ft|feet",
    "yd": "yd|yards?",
    "mile": "mi|miles?",
}


def coordinate_attributes(x: str, y: str, crs: Crs | None) -> list[dict[str, str]]:
    """What CF wants said of the columns named `x` and `y`. It requires a unit of length."""
    if crs and crs.is_geographic:
        return [
            {"long_name": x, "standard_name": "longitude", "units": "degrees_east"},
            {"long_name": y, "standard_name": "latitude", "units": "degrees_north"},
        ]
    words = re.findall("[a-z]+", f"{x} {y}".lower())
    named = [unit for unit, form in _LENGTHS.items() if any(re.fullmatch(form, w) for w in words)]
    named = [crs.unit] if crs else named
    doubt = "The values are those of the survey's file, which names no unit: metres are assumed."
    unit = {"units": named[0]} if len(named) == 1 else {"units": "m", "comment": doubt}
    return [
        {"long_name": name, "standard_name": f"projection_{axis}_coordinate"} | unit
        for axis, name in (("x", x), ("y", y))
    ]


def write_map(predictions: xr.Dataset, outputs: Outputs) -> list[Path]:
    for name, write in (("map.nc", _write_netcdf), ("map.csv", _write_csv)):
        with outputs.writing(name) as temporary:
            write(predictions, temporary)
    return [outputs.folder / "map.nc", outputs.folder / "map.csv"]


def _write_netcdf(predictions: xr.Dataset, path: Path) -> None:
    """CF 1.8 has no 64-bit integers, and an axis must be characters or else numbers in order."""
    encoding: dict[Any, Any] = {name: {"_FillValue": None} for name in predictions.coords}
    if predictions.extrapolated.isnull().any():
        encoding["extrapolated"] = {"dtype": "i1", "_FillValue": -1}
    if "crs" in predictions.coords:  # It is no coordinate of the layers, but their grid mapping.
        predictions = predictions.reset_coords("crs")
    if "group" in predictions.coords:
        labels = predictions.indexes["group"]
        if labels.dtype.kind == "i":
            encoding["group"]["dtype"] = "i4" if abs(labels).max() < 2**31 else "f8"
        if labels.dtype.kind not in "if":
            encoding["group"]["dtype"] = "S1"
        elif not (labels.is_monotonic_increasing or labels.is_monotonic_decreasing):
            predictions = predictions.sortby("group")
    with writable(path) as target:
        predictions.to_netcdf(target, engine="netcdf4", encoding=encoding)


def _write_csv(predictions: xr.Dataset, path: Path) -> None:
    predictions = predictions.drop_dims("draw", errors="ignore").drop_vars("crs", errors="ignore")
    outer = next(iter(predictions.prediction.dims))
    step = max(1, 200_000 * predictions.sizes[outer] // predictions.prediction.size)
    labels = [name for name in predictions.coords if name not in ("x", "y")]
    with path.open("w", encoding="utf-8", newline="") as file:
        for start in range(0, predictions.sizes[outer], step):
            part = predictions.isel({outer: slice(start, start + step)})
            table = part.to_dataframe().reset_index()
            for name in labels:
                table[name] = table[name].map(as_csv_text)
            table[[*labels, "x", "y", *predictions.data_vars]].to_csv(
                file, header=not start, index=False, float_format="%.10g", lineterminator="\n"
            )
