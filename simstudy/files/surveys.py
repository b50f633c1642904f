"""Survey files: which columns hold what."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from simstudy.errors import InputError, counted, unknown, warn
from simstudy.files.labels import DateOrder, Label, parse_labels
from simstudy.files.numbers import is_missing, parse_numbers, suspect_code
from simstudy.files.rows import read_rows
from simstudy.files.tables import Table, find_table, simplify, unroll_grid
from simstudy.geostat.arrays import Floats, Positive, check_number
from simstudy.geostat.survey import Survey

Layout = Literal["auto", "table", "park", "grid"]
Decimal = Literal["point", "comma", ".", ","]

_LONGITUDE, _LATITUDE = (
    ("lon", "long", "lng", "longitude", "decimallongitude"),
    ("lat", "latitude", "decimallatitude"),
)
_X = ("x", "east", "easting", "xm", "xlocation", *_LONGITUDE, "col", "column")
_Y = ("y", "north", "northing", "ym", "ylocation", *_LATITUDE, "row")


@dataclass(frozen=True)
class Reading:
    """How to read a survey file. `read_survey` describes the options."""

    x: str | None = None
    y: str | None = None
    value: str | tuple[str, ...] | None = None
    by: str | None = None
    covariates: tuple[str, ...] = ()
    where: dict[str, Any] = field(default_factory=dict)
    layout: Layout = "auto"
    spacing: Positive | tuple[Positive, Positive] = 1.0
    geographic: bool | None = None
    missing: tuple[float | str, ...] = ()
    decimal: Decimal | None = None
    separator: str | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for name, kind in (("layout", Layout), ("decimal", Decimal), ("date_order", DateOrder)):
            if getattr(self, name) not in (None, *get_args(kind)):
                raise unknown(name, getattr(self, name), get_args(kind))
        for step in self.steps:
            check_number(step, "spacing", above=0)

    @property
    def steps(self) -> tuple[float, float]:
        return self.spacing if isinstance(self.spacing, tuple) else (self.spacing, self.spacing)


class SurveyFile(NamedTuple):
    """A survey, and what its file calls things."""

    survey: Survey
    x: str
    y: str
    value: str
    by: str | None


def read_survey(
    path: str | Path,
    x: str | None = None,
    y: str | None = None,
    value: str | Sequence[str] | None = None,
    *,
    by: str | None = None,
    covariates: str | Sequence[str] = (),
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
) -> Survey:
    """Read a CSV, TSV, whitespace, xlsx or GSLIB file of up to 100 MB.

    What the file shows is detected. What it leaves open raises an `InputError` that names the
    option to settle it. Rows that lack something needed are dropped, with a warning and a count.

    Parameters
    ----------
    x, y, value
        Column names, in any letter case. Customary names for x and y are found unasked, and so is
        the value if there is one other column. Several value columns become groups.
    by
        The column of dates or other labels that divides the rows into groups.
    covariates
        Further columns of numbers.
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
    """
    reading = Reading(
        x, y, tuple(value) if isinstance(value, list | tuple) else value,  # type: ignore[arg-type]
        by, _several(covariates), dict(where or {}), layout,
        tuple(spacing) if isinstance(spacing, list) else spacing,
        geographic, _several(missing), decimal, separator, date_order, encoding, sheet,
    )  # fmt: skip
    return load_survey(Path(path), reading).survey


def _several(given: Any) -> tuple[Any, ...]:
    return () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)


def load_survey(path: Path, reading: Reading) -> SurveyFile:
    with _opened(path, reading) as columns:
        value_columns = columns.value_columns()
        values = [columns.numbers(column) for column in value_columns]
        names = [columns.table.names[column] for column in value_columns]
        by, copies = reading.by, len(values)
        groups: list[Any] | None = None
        if copies > 1:
            if by:
                raise InputError("give by= for a long file, or several value columns, not both")
            dates = names if columns.table.headed else range(1, copies + 1)
            by, groups = "date", [date for date in dates for _ in columns.table.rows]
        observed = np.concatenate(values)
        covariates = {
            name: np.tile(column, copies) for name, column in columns.covariates().items()
        }
        if groups is None and by:
            groups = columns.labels(by)
            stand_in = next((label for label in groups if label is not None), 0)
            observed[[label is None for label in groups]] = np.nan
            groups = [stand_in if label is None else label for label in groups]
        for column in covariates.values():
            observed[np.isnan(column)] = np.nan
        points = columns.coordinates()
        survey = Survey(
            np.tile(points, (copies, 1)),
            observed,
            covariates=covariates,
            groups=groups,
            geographic=columns.are_degrees(points),
        )
        value = names[0] if copies == 1 and columns.table.headed else "value"
        return SurveyFile(survey, *columns.axis_names(), value, by)


def load_places(path: Path, reading: Reading) -> tuple[Floats, dict[str, Floats]]:
    """The coordinates and covariates in a file that needs no values."""
    with _opened(path, reading, places=True) as columns:
        points = columns.coordinates()
        if unplaced := int(np.isnan(points).any(axis=1).sum()):
            raise InputError(f"{counted(unplaced, 'row')} without both coordinates")
        return points, columns.covariates()


def load_edges(path: Path) -> Floats:
    """The first two columns of a file, whatever their names."""
    table = find_table(read_rows(path, None, None, None), ())
    names = [name for name in table.names if name]
    if len(names) != 2:
        raise InputError(f"{path} must have two columns: the two ends of each edge")
    return load_places(path, Reading(names[0], names[1]))[0]


@contextmanager
def _opened(path: Path, reading: Reading, places: bool = False) -> Iterator["_Columns"]:
    read = read_rows(path.expanduser(), reading.separator, reading.encoding, reading.sheet)
    try:
        if not read.rows and not read.names:
            raise InputError("the file is empty")
        if reading.layout == "grid":
            table = unroll_grid(read, reading.steps)
        else:
            given = (reading.x, reading.y, *_several(reading.value))
            table = find_table(read, [*(str(name) for name in given if name), *_X, *_Y])
        yield _Columns(table, reading, read.guessed_encoding, places)
    except InputError as error:
        garbled = read.guessed_encoding and not str(error).isascii()
        advice = " (the file is not UTF-8: name its code page, as in encoding=cp1251)" * garbled
        raise InputError(f"{path}: {error}{advice}") from None


class _Columns:
    def __init__(
        self, table: Table, reading: Reading, guessed_encoding: bool, places: bool
    ) -> None:
        self.table, self.reading, self._guessed_encoding = table, reading, guessed_encoding
        if not table.rows:
            raise InputError("there are no rows of data")
        if table.headed or reading.layout == "grid":
            self.x, self.y = self._axis(reading.x, _X, "x"), self._axis(reading.y, _Y, "y")
        else:
            self.x, self.y = self._unheaded_axes(places)
        if self.x == self.y:
            raise InputError("x and y name the same column")
        for name, wanted in reading.where.items():
            labels = self.labels(name)
            keep = {
                str(label).casefold()
                for label in parse_labels(
                    [str(w) for w in _several(wanted)], name, reading.date_order
                )
            }
            table.rows = [
                r
                for r, label in zip(table.rows, labels, strict=True)
                if str(label).casefold() in keep
            ]
            if not table.rows:
                raise unknown(f"{name} in where:", wanted, dict.fromkeys(labels))

    def _axis(self, name: str | None, customary: Sequence[str], option: str) -> int:
        if name is not None:
            grid = self.reading.layout == "grid"
            return self.table.index(option if grid else str(name))
        for guess in customary:
            if (column := self.table.find(guess)) is not None:
                return column
        raise InputError(
            f"name the column for {option}= among: {', '.join(filter(None, self.table.names))}"
        )

    def _unheaded_axes(self, places: bool) -> tuple[int, int]:
        table, reading = self.table, self.reading
        if len(table.names) < (2 if places else 3):
            raise InputError("a file without a header needs columns for x, y and the values")
        numbered = [
            name for name in (reading.x, reading.y) if name and table.find(str(name)) is not None
        ]
        if len(numbered) == 2:
            return table.index(str(reading.x)), table.index(str(reading.y))
        if reading.layout != "park":
            if reading.x or reading.y or reading.layout == "table":
                raise InputError(f"found no header; the columns are {', '.join(table.names)}")
            xs, ys = table.cells(0), table.cells(1)
            crossed = (
                len(set(xs)) * len(set(ys))
                <= 1.25 * len(set(zip(xs, ys, strict=True)))
                == 1.25 * len(xs)
            )
            if not (
                places
                or len(table.names) == 3
                or (crossed and len(xs) >= 9 and min(len(set(xs)), len(set(ys))) > 1)
            ):
                raise InputError(
                    "there is no header: say layout=park for x, y and a column for each date, "
                    "or layout=grid for a matrix of values"
                )
        return 0, 1

    def axis_names(self) -> tuple[str, str]:
        return (
            (self.table.names[self.x], self.table.names[self.y])
            if self.table.headed
            else ("x", "y")
        )

    def value_columns(self) -> list[int]:
        table, reading = self.table, self.reading
        if reading.layout == "grid":
            return [2]
        if reading.value:
            return [table.index(str(name)) for name in _several(reading.value)]
        named = [*reading.covariates, *reading.where, *_several(reading.by)]
        taken = {self.x, self.y, *(table.index(str(name)) for name in named)}
        others = [i for i, name in enumerate(table.names) if name and i not in taken]
        if len(others) != 1 and (not others or (table.headed and reading.layout != "park")):
            listed = ", ".join(table.names[i] for i in others) or "there is no other"
            raise InputError(f"name the column for value= among: {listed}")
        return others

    def numbers(self, column: int) -> Floats:
        table, reading, name = self.table, self.reading, self.table.names[column]
        mark = reading.decimal and ("," if reading.decimal in ("comma", ",") else ".")
        cells, lines = table.cells(column), [row.line for row in table.rows]
        if all(map(is_missing, cells)):
            raise InputError(f"column '{name}' holds no values")
        values = parse_numbers(cells, lines, name, mark, table.likely_mark, reading.missing)
        if (code := suspect_code(values)) is not None:
            warn(
                f"column '{name}' holds {code:g}, which looks like a no-data code: if so, set "
                f"missing={code:g}"
            )
        return values

    def coordinates(self) -> Floats:
        return np.column_stack([self.numbers(self.x), self.numbers(self.y)])

    def covariates(self) -> dict[str, Floats]:
        return {name: self.numbers(self.table.index(str(name))) for name in self.reading.covariates}

    def labels(self, name: str) -> list[Label | None]:
        cells = self.table.cells(self.table.index(str(name)))
        if self._guessed_encoding and not all(cell.isascii() for cell in cells):
            warn(f"the labels in '{name}' were read as Windows-1252: if garbled, set encoding=")
        return parse_labels(cells, name, self.reading.date_order)

    def are_degrees(self, points: Floats) -> bool:
        if self.reading.geographic is not None:
            return self.reading.geographic
        x, y = (simplify(re.split(r"[ (\[_.]", name)[0]) for name in self.axis_names())
        points = points[~np.isnan(points).any(axis=1)]
        if not len(points):
            return False
        if x in _LATITUDE and y in _LONGITUDE:
            raise InputError(
                "x is the latitude and y the longitude: swap them, or set geographic=false"
            )
        possible, whole = (np.abs(points) <= [360, 90]).all(), (points == np.rint(points)).all()
        if x in _LONGITUDE and y in _LATITUDE:
            if whole or not possible:
                raise InputError(
                    "the columns are named like longitude and latitude, but do not look it: "
                    "set geographic=true for degrees, or geographic=false for positions on a plane"
                )
            return True
        if (
            possible
            and not whole
            and np.ptp(points, axis=0).max() < np.abs(points).max(axis=1).min() / 2
        ):
            warn("x and y look like degrees, but are taken as planar: set geographic=true or false")
        return False
