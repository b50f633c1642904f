"""Which columns of a table hold what."""

import re

import numpy as np

from simstudy.errors import InputError, unknown, warn
from simstudy.files.labels import Label, parse_labels
from simstudy.files.numbers import is_missing, looks_numeric, parse_numbers, suspect_code
from simstudy.files.reading import Reading, several
from simstudy.files.tables import Table
from simstudy.geostat.arrays import Floats

_LONGITUDE = ("lon", "long", "lng", "longitude", "decimallongitude")
_LATITUDE = ("lat", "latitude", "decimallatitude")
CUSTOMARY = (
    (("x", "xm", "xlocation"), ("y", "ym", "ylocation")),
    (("east", "easting"), ("north", "northing")),
    (_LONGITUDE, _LATITUDE),
    (("col", "column"), ("row",)),
)
"""Names for x and y that go together."""


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}


class Columns:
    def __init__(
        self, table: Table, reading: Reading, guessed_encoding: bool, places: bool
    ) -> None:
        self.table, self.reading, self._guessed_encoding = table, reading, guessed_encoding
        if not table.rows:
            raise InputError("there are no rows of data")
        if table.headed or reading.layout == "grid":
            self.x, self.y = self._named_axes()
        else:
            self.x, self.y = self._unheaded_axes(places)
        if self.x == self.y:
            raise InputError("x and y name the same column")
        for name, wanted in reading.where.items():
            labels = self.labels(name)
            keep = {
                str(label).casefold()
                for label in parse_labels(
                    [str(w) for w in several(wanted)], name, reading.date_order
                )
            }
            table.rows = [
                r
                for r, label in zip(table.rows, labels, strict=True)
                if str(label).casefold() in keep
            ]
            if not table.rows:
                raise unknown(f"{name} in where:", wanted, dict.fromkeys(labels))

    def _named_axes(self) -> tuple[int, int]:
        table, given = self.table, (self.reading.x, self.reading.y)
        if self.reading.layout == "grid":
            return 0, 1
        x, y = (None if name is None else table.index(str(name)) for name in given)
        if x is not None and y is not None:
            return x, y
        pairs = [[table.starting_with(names) for names in pair] for pair in CUSTOMARY]
        fitting = [
            (xs, ys) for xs, ys in pairs if xs and ys and x in (None, *xs) and y in (None, *ys)
        ]
        # Rows and columns are a last resort; between other rivals, only the user can choose.
        rivals = [pair for pair in fitting if list(pair) != pairs[-1]] or fitting
        if len(rivals) == 1 and all(len(found) == 1 for found in rivals[0]):
            return rivals[0][0][0], rivals[0][1][0]
        raise InputError(
            f"name the columns for x= and y= among: {', '.join(filter(None, table.names))}"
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
            return [table.index(str(name)) for name in several(reading.value)]
        named = [*reading.covariates, *reading.where, *several(reading.by)]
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
        codes = reading.missing
        if column in (self.x, self.y):  # A code such as -1 may well be a real coordinate.
            words = [code for code in codes if not looks_numeric(str(code))]
            suspect = suspect_code(
                parse_numbers(cells, lines, name, mark, table.likely_mark, words)
            )
            codes = tuple(code for code in codes if code in words or code == suspect)
        values = parse_numbers(cells, lines, name, mark, table.likely_mark, codes)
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
        x, y = map(_words, self.axis_names())
        points = points[~np.isnan(points).any(axis=1)]
        if not len(points):
            return False
        if x.intersection(_LATITUDE) and y.intersection(_LONGITUDE):
            raise InputError(
                "x is the latitude and y the longitude: swap them, or set geographic=false"
            )
        possible, whole = (np.abs(points) <= [360, 90]).all(), (points == np.rint(points)).all()
        if x.intersection(_LONGITUDE) and y.intersection(_LATITUDE):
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
