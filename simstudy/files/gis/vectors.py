"""Layers of features: GeoPackage, GeoJSON, shapefiles, Parquet and GeoParquet."""

import io
import json
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from simstudy.errors import InputError, unknown
from simstudy.files.gis.libraries import library
from simstudy.files.local.archives import LARGEST_FILE, Opened

_MOST_CELLS = LARGEST_FILE // 4
_GEOJSON = re.compile(r"FeatureCollection|Feature|(Multi)?(Point|Polygon|LineString)")
_START_OF_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"[^"]*"\s*:')


def read_layer(file: Opened, crs_is_given: bool) -> Any:
    """A DataFrame, or a GeoDataFrame; or None if the file has another format.

    GDAL gets only a copy of what has been recognised, under a plain name in a new folder.
    """
    start, suffix = file.content[:100], file.path.suffix.lower()
    readers: dict[str, tuple[object, Callable[[Path], Any]]] = {
        "a GeoPackage": (
            start.startswith(b"SQLite format 3\0") and start[68:70] == b"GP",
            lambda folder: _features(file, _copied(folder, {".gpkg": file.content})),
        ),
        "a shapefile": (
            start.startswith(b"\0\0\x27\x0a") and suffix != ".shx",
            lambda folder: _features(file, _copied(folder, _shapefile(file, crs_is_given))),
        ),
        "GeoJSON": (
            _START_OF_JSON.match(start) or suffix.endswith("json"),
            lambda folder: _geojson(file, folder),
        ),
        "a Parquet file": (start.startswith(b"PAR1"), lambda _: _parquet(file)),
    }
    for name, (fits, read) in readers.items():
        if fits:
            library("geopandas", f"{file.path} is {name}. Reading it, unless as CSV,")
            try:
                with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # They concern styles, and heights.
                    return read(Path(folder))
            except (InputError, MemoryError):
                raise
            except Exception as error:  # A damaged file can raise nearly anything.
                cause = re.sub(r"\S*layer\.\w+\S*", "it", str(error)).partition(";")[0]
                raise InputError(f"{file.path} is {name} that cannot be read: {cause}") from None
    return None


def _copied(folder: Path, parts: dict[str, bytes]) -> str:
    for suffix, content in parts.items():
        (folder / f"layer{suffix}").write_bytes(content)
    return str(folder / f"layer{next(iter(parts))}")


def _shapefile(file: Opened, crs_is_given: bool) -> dict[str, bytes]:
    found = {suffix: file.beside(suffix) for suffix in (".shx", ".dbf", ".prj", ".cpg")}
    needed = {".shx": "its index", ".dbf": "its table"}
    if not crs_is_given:
        needed[".prj"] = "its coordinate system, which crs= can give instead"
    for suffix, holds in needed.items():
        if not found[suffix]:
            lacking = file.path.with_suffix(suffix).name
            raise InputError(f"the shapefile {file.path} lacks {lacking}, with {holds}")
    return {".shp": file.content} | {suffix: own for suffix, own in found.items() if own}


def _features(file: Opened, source: str) -> Any:
    pyogrio, layer = library("pyogrio"), file.layer
    listed = pyogrio.list_layers(source).tolist()
    names = [name for name, _ in listed]
    likely = [name for name, shape in listed if shape] or names
    if not source.endswith(".gpkg") and layer == file.path.stem:
        layer = None
    if layer is not None and layer not in names:
        raise unknown(f"layer of {file.path}:", layer, names if source.endswith(".gpkg") else [])
    if layer is None and len(likely) != 1:
        raise InputError(
            f"{file.path} has the layers {', '.join(likely)}: choose one with layer= for a survey, "
            f"and otherwise as in {file.path.name}:{likely[0]}"
            if likely
            else f"{file.path} has no layer"
        )
    facts = pyogrio.read_info(source, layer := layer or likely[0])
    _check_size(facts["features"], len(facts["fields"]) + 2, file.path)
    return pyogrio.read_dataframe(source, layer, force_2d=True)


def _geojson(file: Opened, folder: Path) -> Any:
    """Without a `crs` of its own it has longitudes and latitudes, if its numbers can be those."""

    def without_links(entries: dict[str, Any]) -> dict[str, Any]:
        for key, own in entries.items():
            kinds = (
                [v for k, v in own.items() if k.lower() == "type"] if isinstance(own, dict) else []
            )
            if key.lower() == "crs" and any(
                str(kind).lower() not in ("name", "epsg") for kind in kinds
            ):
                raise InputError(
                    f"{file.path} links to its CRS, and simstudy reads only local files"
                )
        return entries

    tree = json.loads(file.content, object_hook=without_links)
    if not (isinstance(tree, dict) and _GEOJSON.fullmatch(str(tree.get("type")))):
        raise InputError(f"{file.path} is JSON, but not GeoJSON: export its points as CSV")
    layer = _features(file, f"GeoJSON:{_copied(folder, {'.json': json.dumps(tree).encode()})}")
    if (skipped := len(tree.get("features") or ()) - len(layer)) > 0:  # GDAL does so in silence.
        raise InputError(f'{file.path}: {skipped:,} of its features lack "type": "Feature"')
    west, south, east, north = layer.total_bounds
    is_planar = max(-west, east) > 360 or max(-south, north) > 90
    return layer.set_crs(None, allow_override=True) if is_planar and not tree.get("crs") else layer


def _parquet(file: Opened) -> Any:
    if file.layer is not None:
        raise InputError(f"{file.path} has no layers: leave out layer=")
    opened = library("pyarrow.parquet", "Parquet").ParquetFile(io.BytesIO(file.content))
    facts = opened.metadata
    unpacked = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
    _check_size(
        facts.num_rows, max(facts.num_columns, unpacked // 16 // (facts.num_rows or 1)), file.path
    )
    if b"geo" in (facts.metadata or {}):
        return library("geopandas").read_parquet(io.BytesIO(file.content))
    return opened.read().to_pandas()


def _check_size(rows: int, columns: int, path: Path) -> None:
    if rows * columns > _MOST_CELLS:
        raise InputError(
            f"{path} has {rows:,} rows, and more than the limit of {_MOST_CELLS:,} cells"
        )
