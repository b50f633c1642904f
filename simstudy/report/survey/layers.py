"""An analysis's map, in every format that suits it."""

from pathlib import Path
from typing import Any

from simstudy.analysis.mapped import Analysis
from simstudy.analysis.request import MAPS
from simstudy.files.gis.libraries import is_installed
from simstudy.files.writing.layers import features, geopackage, geotiff
from simstudy.files.writing.maps import write_map
from simstudy.files.writing.outputs import Outputs

_COLUMNS = ("area", "mean", "mean_error", "total", "total_error")


def write_maps(analysis: Analysis, folder: Path) -> list[Path]:
    """Without the GIS libraries, a survey in longitude and latitude gets netCDF and CSV alone."""
    file, targets, mapped = analysis.area.file, analysis.area.targets, analysis.mapped
    outputs, layers = Outputs(folder), {}
    written = write_map(mapped.predictions, outputs)
    if file.crs and targets.axes and is_installed("rasterio"):
        written.append(
            outputs.write("map.tif", geotiff(mapped.predictions, targets.step, file.crs))
        )
    is_placed = file.polygons is not None or (file.crs and is_installed("geopandas"))
    if is_placed and not targets.axes:
        polygons = file.polygons if analysis.area.inputs.graph else None
        layers["predictions"] = features(mapped.predictions, polygons)
    if mapped.polygons and targets.boundary:
        layers["polygons"] = (
            _with_means(targets.boundary.attributes, mapped.polygons),
            targets.boundary.polygons,
        )
    if layers:
        written.append(outputs.write("map.gpkg", geopackage(layers, file.crs)))
    for name in MAPS:
        if folder / name not in written and outputs.is_ours(name):
            (folder / name).unlink()
    return written


def _with_means(attributes: Any, means: dict[Any, Any]) -> Any:
    from pandas import DataFrame, concat

    columns = {
        name if group is None else f"{name} {group}": [getattr(own, name) for own in rows]
        for group, rows in means.items()
        for name in _COLUMNS
    }
    return concat([DataFrame(columns)[: len(attributes)], attributes], axis=1)
