"""Formats that simstudy does not read, recognised so that the refusal can name them."""

import re
from pathlib import Path

from simstudy.errors import InputError

_POINTS = "export its points as CSV, with columns for x and y"
_CELLS = "export it as CSV with columns for x and y, or as an ESRI ASCII grid"
_AS_RASTER = "it serves as a survey or in rasters=, and not from within an archive"
_TABLE = "export its table as CSV"
_UNPACK = "unpack it, and export what it holds as CSV if that is not a table already"

_SIGNATURES = (
    (rb"BZh\d1AY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", "a 7z, RAR or tar archive", _UNPACK),
    (rb"SQLite format 3\0", "an SQLite database that is no GeoPackage", _POINTS),
    (rb"fgb\x03", "a FlatGeobuf file", _POINTS),
    (rb"II[*+]\0|MM\0[*+]|CDF[\x01\x02\x05]|\x89HDF", "a TIFF or netCDF raster", _AS_RASTER),
    (rb"DSAA\s|DSBB|DSRB", "a Surfer grid", _CELLS),
    (rb"north: *[-\d].*\nsouth:", "a GRASS ASCII grid", _CELLS),
    (rb"ARROW1\0", "an Arrow or Feather file", _TABLE),
    (rb"\x93NUMPY", "a NumPy array", _TABLE),
    (rb"\xd0\xcf\x11\xe0", "an old or protected Excel file", "save it as .xlsx or CSV"),
    (rb"%PDF-", "a PDF document", _TABLE),
    (rb'[\s\x1e]*(\[\s*)?\{\s*"[^"]*"\s*:|\s*\[\s*\[', "JSON, but not GeoJSON", _POINTS),
    (rb"(?i:\s*<(\?xml|kml|gpx|html|!doctype))", "XML, such as KML, GPX or HTML", _POINTS),
)
_SUFFIXES = {
    **dict.fromkeys([".shx", ".dbf", ".prj"], ("part of a shapefile", "give its .shp file")),
    **dict.fromkeys([".rds", ".rda", ".rdata"], ("an R data file", _TABLE)),
    **dict.fromkeys([".sav", ".dta", ".sas7bdat"], ("an SPSS, Stata or SAS file", _TABLE)),
    **dict.fromkeys([".mdb", ".accdb"], ("an Access database", _TABLE)),
    ".ods": ("an OpenDocument spreadsheet", "save it as .xlsx or CSV"),
    ".xlsb": ("a binary Excel workbook", "save it as .xlsx or CSV"),
    ".kmz": ("a KMZ file", _POINTS),
}


def refuse_other_formats(content: bytes, path: Path) -> None:
    start = content[:4096].removeprefix(b"\xef\xbb\xbf")
    kind = _SUFFIXES.get(path.suffix.lower()) or next(
        ((name, way) for mark, name, way in _SIGNATURES if re.match(mark, start, re.DOTALL)), None
    )
    if kind:
        here = " here" * (kind[1] == _AS_RASTER)
        raise InputError(f"{path} is {kind[0]}, which simstudy does not read{here}: {kind[1]}")
