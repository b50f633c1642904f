"""Survey files, read into surveys."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simstudy.dates import DateOrder, as_label, is_date, read_date, shown_order
from simstudy.errors import InputError, counted
from simstudy.files.cells.classes import refuse_identifier
from simstudy.files.cells.limits import Rule
from simstudy.files.columns import CUSTOMARY, Columns
from simstudy.files.grids import unroll_grid
from simstudy.files.rasters import esri_table, gslib_table, is_esri_grid
from simstudy.files.reading import Decimal, Layout, Reading, several
from simstudy.files.rows import RawRows, read_rows
from simstudy.files.tables import RawTable, find_table
from simstudy.geostat.arrays import Floats
from simstudy.geostat.classes import Covariate, is_classes
from simstudy.geostat.layout import warn_of_strays
from simstudy.geostat.survey import Survey


class SurveyFile(NamedTuple):
    """A survey, and what its file calls things."""

    survey: Survey
    x: str
    y: str
    value: str
    by: str | None
    date_order: DateOrder | None = None


def read_survey(
    path: str | Path,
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
) -> Survey:
    """Read a CSV, TSV, whitespace, xlsx, GSLIB or ESRI ASCII file of up to 100 MB.

    What the file shows is detected. What it leaves open raises an `InputError` that names the
    option to settle it. Rows that lack something needed are dropped, with a warning and a count.

    Parameters
    ----------
    x, y, value
        Column names, in any letter case. Customary names for x and y are found unasked, and so is
        the value if there is one other column. Several value columns become groups.
    by
        The column of dates or other labels that divides the rows into groups. Labels stay as
        written, except that dates become ISO text and plain numbers become numbers.
    covariates, classes
        Further columns. One of text holds classes, and so does any that `classes` names, such as
        one of numeric codes.
    where
        Keep only the rows with these labels, as in ``{"year": 1990}``.
    layout, spacing
        "table" has a header. "park" has none: x, y, then a column for each date, named V1, V2, ...
        "grid" is a matrix as printed, north at the top, with cells `spacing` apart.
    geographic
        Whether x and y are longitude and latitude. By default their names decide.
    missing
        No-data codes, such as -999, beside the usual spellings of a missing value.
    decimal, separator, date_order, encoding, sheet
        "point" or "comma"; a character, "tab" or "whitespace"; "dmy" or "mdy"; a code page such
        as "cp1251"; a sheet's name.
    censored
        What a value below a detection limit, such as <0.5 or ND, becomes: "half" of the limit, the
        "limit", "zero" or a number. One above a limit becomes the limit. "drop" drops both.
    """
    if not isinstance(path, str | Path):
        kind = type(path).__name__
        raise InputError(f"expected a file's path, not {kind}: for arrays, use Survey")
    reading = Reading(
        x, y, tuple(value) if isinstance(value, list | tuple) else value,  # type: ignore[arg-type]
        by, several(covariates), dict(where or {}), layout,
        tuple(spacing) if isinstance(spacing, list) else spacing,
        geographic, several(missing), decimal, separator, date_order, encoding, sheet, censored,
        several(classes),
    )  # fmt: skip
    return load_survey(Path(path), reading).survey


def load_survey(path: Path, reading: Reading) -> SurveyFile:
    with _opened(path, reading) as columns:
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
        places, degrees = np.tile(points, (copies, 1)), columns.are_degrees(points)
        survey = Survey(places, observed, covariates=covariates, groups=groups, geographic=degrees)
        for name, column in survey.covariates.items():
            if is_classes(column):
                refuse_identifier(name, column, len(np.unique(survey.coordinates, axis=0)))
        survey.dropped += columns.table.skipped * copies
        warn_of_strays(survey.sites)
        value = names[0] if copies == 1 and columns.table.headed else "value"
        return SurveyFile(survey, *columns.axis_names(), value, by, order)


def load_places(
    path: Path, reading: Reading, optional: Sequence[str] = ()
) -> tuple[Floats, dict[str, Covariate]]:
    """The coordinates and covariates in a file that needs no values, and any `optional` columns."""
    with _opened(path, reading, places=True) as columns:
        points = columns.coordinates()
        if unplaced := int(np.isnan(points).any(axis=1).sum()):
            raise InputError(f"{counted(unplaced, 'row')} without both coordinates")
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


def load_table(path: Path, reading: Reading) -> RawTable:
    """The file's names and cells, as they are written."""
    return _table(read_rows(path, reading), reading)


def _table(read: RawRows, reading: Reading) -> RawTable:
    if not read.rows and not read.names:
        raise InputError("the file is empty")
    if is_esri_grid(read):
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
def _opened(path: Path, reading: Reading, places: bool = False) -> Iterator[Columns]:
    read = read_rows(path, reading)
    try:
        yield Columns(_table(read, reading), reading, read.guessed_encoding, places)
    except InputError as error:
        garbled = read.guessed_encoding and not str(error).isascii()
        advice = " (the file is not UTF-8: name its code page, as in encoding=cp1251)" * garbled
        raise InputError(f"{path}: {error}{advice}") from None
