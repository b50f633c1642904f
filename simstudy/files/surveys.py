"""Survey files, read into surveys."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simstudy.dates import DateOrder, as_label, is_date, read_date, shown_order
from simstudy.errors import InputError, counted, warn
from simstudy.files.cells.classes import refuse_identifier
from simstudy.files.cells.limits import Rule
from simstudy.files.cells.numbers import numeric_codes
from simstudy.files.columns import CUSTOMARY, Columns
from simstudy.files.declared_grids import esri_table, gslib_table, is_esri_grid
from simstudy.files.frames import Geometry, as_frame, is_frame
from simstudy.files.gis.boundary import brought_into
from simstudy.files.gis.crs import WGS84, Crs
from simstudy.files.gis.rasters import is_binary_raster, open_raster
from simstudy.files.grids import unroll_grid
from simstudy.files.placing import brought, placed, system_of
from simstudy.files.reading import Decimal, Layout, Reading, several
from simstudy.files.rows import Data, RawRows, name_of, read_rows
from simstudy.files.tables import RawTable, find_table
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.classes import Covariate, is_classes
from simstudy.geostat.layout import warn_of_strays
from simstudy.geostat.survey import Survey

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_CELLS = 5_000_000
_POLYGONS = "the layer holds polygons, where points are expected: polygons serve recipe=car"


class PolygonsError(InputError):
    """A file of places holds polygons."""


class SurveyFile(NamedTuple):
    """A survey, and what its file calls things."""

    survey: Survey
    x: str
    y: str
    value: str
    by: str | None
    date_order: DateOrder | None = None
    crs: Crs | None = None
    polygons: Any = None
    """Where the features are polygons: those of all the rows, with a value or without."""
    rows: Integers | None = None
    """Which of those rows each of the survey's values comes from."""


def read_survey(
    path: "str | Path | DataFrame | Survey",
    x: str | None = None,
    y: str | None = None,
    value: str | Sequence[str] | None = None,
    *,
    by: str | None = None,
    covariates: str | Sequence[str] = (),
    classes: str | Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    layout: Layout = "auto",
    spacing: float | tuple[float, float] = 1.0,
    geographic: bool | None = None,
    missing: float | str | Sequence[float | str] = (),
    decimal: Decimal | None = None,
    separator: str | None = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    censored: Rule | float | None = None,
    layer: str | None = None,
    crs: str | int | None = None,
) -> Survey:
    """Read a survey from a table, a layer of points, a raster or a DataFrame.

    The formats are CSV, TSV, whitespace, xlsx, GSLIB, ESRI ASCII and netCDF; and with the extra
    `gis`, GeoPackage, GeoJSON, shapefile, Parquet and GeoTIFF. A table may be inside a .gz or .zip.
    Most options are needed only for what the file leaves open, as the rest is detected.

    Parameters
    ----------
    path : str, Path, DataFrame, GeoDataFrame or Survey
        A file of up to 100 MB, or the data themselves.
    x, y : str, optional
        The columns of the coordinates, in any letter case. Customary names are found unasked.
    value : str or list of str, optional
        The column of values, which is found unasked if there is only one other column. Several
        columns become groups.
    by : str, optional
        The column of dates or other labels that divides the rows into groups. Labels stay as
        written, except that dates become ISO text and plain numbers become numbers.
    covariates : str or list of str, optional
        Further columns. One of text holds classes.
    classes : str or list of str, optional
        Further columns that hold classes although they are written as numbers.
    where : mapping, optional
        Keep only the rows with these labels, as in ``{"year": 1990}``.
    layout : {"auto", "table", "park", "grid"}, optional
        A "table" has a header. "park" has none: x, y, and then a column for each date, named V1, V2
        and so on. A "grid" is a matrix as printed, with north at the top.
    spacing : float or pair of floats, optional
        The distance between the cells of a "grid", or one for each of x and y.
    geographic : bool, optional
        Whether x and y are longitude and latitude. By default their names decide.
    missing : float, str or list of them, optional
        Codes for no data, such as -999, beside the usual spellings of a missing value.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    separator : str, optional
        What separates the columns: a character, "tab" or "whitespace".
    date_order : {"dmy", "mdy"}, optional
        Whether the day or the month comes first.
    encoding : str, optional
        A code page such as "cp1251", for a file whose names come out garbled.
    sheet : str, optional
        The name of a workbook's sheet.
    censored : {"half", "limit", "zero", "drop"} or float, optional
        What a value below a detection limit, such as ``<0.5`` or ``ND``, becomes: half the limit,
        the limit, 0 or this number. One above a limit becomes the limit. "drop" drops both.
    layer : str, optional
        A GeoPackage's layer, an archive's file, or a raster's band or variable.
    crs : str or int, optional
        The coordinate system, as in "EPSG:28992". A file that has another is brought into it.

    Returns
    -------
    Survey
        The rows that have all that is needed. Its `dropped` counts the others.

    Raises
    ------
    InputError
        If the file leaves something open. The message names the option that settles it.

    Warns
    -----
    DoubtfulResultWarning
        If rows are dropped, values are censored, or a site lies far from all the others.

    See Also
    --------
    Survey : Make a survey from arrays.

    Examples
    --------
    >>> import simstudy as ss
    >>> from pathlib import Path
    >>> _ = Path("plots.csv").write_text('''easting;northing;zinc;soil
    ... 0;0;1,5;clay
    ... 10;0;2,5;peat
    ... 0;10;4,0;clay
    ... ''')
    >>> survey = ss.read_survey("plots.csv", value="zinc", where={"soil": "clay"})
    >>> survey.coordinates.tolist(), survey.values.tolist()
    ([[0.0, 0.0], [0.0, 10.0]], [1.5, 4.0])
    """
    reading = Reading(
        x, y, tuple(value) if isinstance(value, list | tuple) else value,  # type: ignore[arg-type]
        by, several(covariates), dict(where or {}), layout,
        tuple(spacing) if isinstance(spacing, list) else spacing,
        geographic, several(missing), decimal, separator, date_order, encoding, sheet, censored,
        several(classes), layer, None if crs is None else str(crs),
    )  # fmt: skip
    data, implied = as_data(path)
    unset = {key: own for key, own in implied.items() if getattr(reading, key) in (None, ())}
    return load_survey(data, replace(reading, **unset)).survey


def as_data(given: object) -> tuple[Data, dict[str, Any]]:
    """What a user gave in place of a file, and the options for reading that it implies."""
    if isinstance(given, Survey):
        return as_frame(given)
    if isinstance(given, str | PathLike):
        return Path(given), {}
    if not is_frame(given):
        kind = type(given).__name__
        raise InputError(
            f"expected a file's path or a DataFrame, not {kind}: for arrays, use Survey"
        )
    return given, {}


def load_survey(data: Data, reading: Reading, takes_polygons: bool = False) -> SurveyFile:
    if isinstance(data, Path) and is_binary_raster(data):
        return _raster_survey(data, reading)
    with _opened(data, reading) as (columns, geometry):
        if geometry and geometry.polygons is not None and not takes_polygons:
            raise InputError(_POLYGONS)
        if geometry and (reading.x or reading.y):
            warn("x= and y= have no effect on a layer, whose geometry places its features")
        value_columns = columns.value_columns()
        values = [columns.numbers(column) for column in value_columns]
        names = [columns.table.names[column] for column in value_columns]
        by, copies, order = reading.by, len(values), columns.date_order
        groups: list[Any] | None = None
        if copies > 1:
            if by:
                raise InputError("give by= for a long file, or several value columns, not both")
            if order and all(map(is_date, names)):
                names = [as_label(read_date(name, order)) for name in names]
            order = order or shown_order(names)
            dates = names if columns.table.headed else range(1, copies + 1)
            by, groups = "date", [date for date in dates for _ in columns.table.rows]
        observed = np.concatenate(values)
        rows = np.tile(np.arange(len(columns.table.rows)), copies)
        covariates = {name: own[rows] for name, own in columns.covariates().items()}
        if groups is None and by:
            groups = columns.labels(by)
            stand_in = next((label for label in groups if label is not None), 0)
            observed[[label is None for label in groups]] = np.nan
            groups = [stand_in if label is None else label for label in groups]
        for column in covariates.values():
            observed[np.isnan(column) if isinstance(column, np.ndarray) else column.isna()] = np.nan
        points = columns.coordinates()
        points, crs, own = sites = placed(points, system_of(columns, points, geometry), reading)
        places, degrees = np.tile(points, (copies, 1)), sites.are_degrees
        survey = Survey(places, observed, covariates=covariates, groups=groups, geographic=degrees)
        for name, column in survey.covariates.items():
            if is_classes(column):
                refuse_identifier(name, column, len(np.unique(survey.coordinates, axis=0)))
        survey.dropped += columns.table.skipped * copies
        warn_of_strays(survey.sites)
        value = names[0] if copies == 1 and columns.table.headed else "value"
        file = SurveyFile(survey, *columns.axis_names(), value, by, order, crs)
        if not geometry or geometry.polygons is None:
            return file
        polygons = geometry.polygons[[row.line - 1 for row in columns.table.rows]]
        systems = (own, crs) if own and crs else None
        polygons = brought_into(polygons, systems, survey.sites.frame, name_of(data))
        return file._replace(polygons=polygons, rows=rows[~np.isnan(observed)])


def _raster_survey(path: Path, reading: Reading) -> SurveyFile:
    """The centres of the cells that have data."""
    for key in ("by", "covariates", "where"):
        if getattr(reading, key):
            raise InputError(f"{path} is a raster, which has no columns for {key}=")
    choice = reading.layer or next(iter(several(reading.value)), None)
    with open_raster(path, None if choice == path.stem else choice) as raster:
        if (size := math.prod(raster.shape)) > _MOST_CELLS:
            raise InputError(f"{path} has {size:,} cells; as a survey it may have {_MOST_CELLS:,}")
        values = raster.read(*(slice(0, side) for side in raster.shape)).ravel()
        kept = ~(np.isnan(values) | np.isin(values, numeric_codes(reading.missing)))
        own = raster.crs or (WGS84 if reading.geographic else None)
        sites = placed(raster.centres()[kept], own, reading)
    survey = Survey(sites.points, values[kept], geographic=sites.are_degrees)
    return SurveyFile(survey, "x", "y", choice or path.stem, None, crs=sites.crs)


def load_places(
    data: Data,
    reading: Reading,
    optional: Sequence[str] = (),
    crs: Crs | None = None,
    takes_polygons: bool = False,
) -> tuple[Floats, dict[str, Covariate]]:
    """The coordinates and covariates in a file that needs no values, and any `optional` columns.

    They are brought into the system `crs`, or else into that of the reading, if either is given.
    """
    with _opened(data, reading, places=True) as (columns, geometry):
        if geometry and geometry.polygons is not None and not takes_polygons:
            raise PolygonsError(_POLYGONS)
        points = columns.coordinates()
        if unplaced := int(np.isnan(points).any(axis=1).sum()):
            raise InputError(f"{counted(unplaced, 'row')} without both coordinates")
        if crs := crs or (None if reading.crs is None else Crs.of(reading.crs)):
            points = brought(points, columns, geometry, crs, name_of(data))
        present = {}
        for name in optional:
            with suppress(InputError):
                present[name] = columns.table.index(name)
        return points, columns.covariates() | {n: columns.numbers(c) for n, c in present.items()}


def load_edges(path: Path) -> Floats:
    """The first two columns of a file, whatever their names."""
    table = find_table(read_rows(path, Reading()), ())
    names = [name for name in table.names if name]
    if len(names) != 2:
        raise InputError(f"{path} must have two columns: the two ends of each edge")
    return load_places(path, Reading(names[0], names[1]))[0]


def load_table(data: Data, reading: Reading) -> RawTable:
    """The file's names and cells, as they are written."""
    return _table(read_rows(data, reading), reading)


def _table(read: RawRows, reading: Reading) -> RawTable:
    if not read.rows and not read.names:
        raise InputError("the file is empty")
    if not read.names and is_esri_grid(read):
        return esri_table(read, reading)
    if read.names and (reading.layout == "grid" or (read.grid and not _lists_sites(read, reading))):
        return gslib_table(read, reading)
    if reading.layout == "grid":
        return unroll_grid(read, reading.steps)
    given = [str(name) for name in (reading.x, reading.y, *several(reading.value)) if name]
    customary = [name for pair in CUSTOMARY for names in pair for name in names]
    return find_table(read, [*given, *customary], [*several(reading.by), *reading.where])


def _lists_sites(read: RawRows, reading: Reading) -> bool:
    """Whether a GSLIB file has columns of coordinates, whatever else its header says."""
    table = RawTable(read.names or [], [], None)
    if reading.x and table.find(str(reading.x)) is not None:
        return True
    return len(read.grid) < 2 or any(all(map(table.starting_with, pair)) for pair in CUSTOMARY)


@contextmanager
def _opened(
    data: Data, reading: Reading, places: bool = False
) -> Iterator[tuple[Columns, Geometry | None]]:
    read = read_rows(data, reading)
    try:
        table = _table(read, reading)
        if read.geometry:
            reading = replace(reading, x=table.names[0], y=table.names[1])
        yield Columns(table, reading, read.guessed_encoding, places), read.geometry
    except InputError as error:
        garbled = read.guessed_encoding and not str(error).isascii()
        advice = " (the file is not UTF-8: name its code page, as in encoding=cp1251)" * garbled
        kind = PolygonsError if isinstance(error, PolygonsError) else InputError
        raise kind(f"{name_of(data)}: {error}{advice}") from None
