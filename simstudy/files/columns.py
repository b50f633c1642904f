"""Which columns of a table hold what."""

import re
from functools import partial

import numpy as np

from simstudy.dates import DateOrder
from simstudy.errors import InputError, warn
from simstudy.files.cells import numbers
from simstudy.files.cells.angles import read_angle
from simstudy.files.cells.classes import are_classes, parse_classes
from simstudy.files.cells.labels import GroupLabel, Labels
from simstudy.files.cells.limits import read_censored
from simstudy.files.cells.numbers import Stored, is_missing, looks_numeric, parse_numbers
from simstudy.files.reading import Reading, several
from simstudy.files.tables import RawTable
from simstudy.geostat.arrays import Floats
from simstudy.geostat.classes import Covariate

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
    def __init__(self, table: RawTable, reading: Reading, guessed: bool, places: bool) -> None:
        """`guessed` is whether the encoding was; `places`, whether the file needs no values."""
        self.table, self.reading, self._guessed_encoding = table, reading, guessed
        self._all_rows, self._places, self._has_angles = table.rows, places, False
        if not table.rows:
            raise InputError("there are no rows of data")
        if table.headed or reading.layout == "grid":
            self.x, self.y = self._named_axes()
        else:
            self.x, self.y = self._unheaded_axes(places)
        if self.x == self.y:
            raise InputError("x and y name the same column")
        labelled = (*several(reading.by or None), *reading.where)
        self._labels = {name: self._label_column(name) for name in labelled}
        for labels in self._labels.values():
            labels.order = labels.order or self.date_order
        for name, wanted in reading.where.items():
            column = table.index(name)
            keep = self._labels[name].chosen([None] if wanted is None else several(wanted))
            table.rows = [row for row in table.rows if row.cells[column] in keep]
        if not table.rows:
            raise InputError("no row has all the labels that where asks for")

    def _label_column(self, name: str) -> Labels:
        cells = self.table.cells(self.table.index(name))
        if self._guessed_encoding and not all(cell.isascii() for cell in cells):
            warn(f"the labels in '{name}' were read as Windows-1252: if garbled, set encoding=")
        return Labels(str(name), cells, self._word_codes(), self.reading.date_order)

    def _word_codes(self) -> list[str]:
        return [str(code) for code in self.reading.missing if not looks_numeric(str(code))]

    @property
    def date_order(self) -> DateOrder | None:
        """The order of day and month in this file, which options have to follow."""
        shown = (labels.order for labels in self._labels.values())
        return self.reading.date_order or next(filter(None, shown), None)

    def _named_axes(self) -> tuple[int, int]:
        table, given = self.table, (self.reading.x, self.reading.y)
        if self.reading.layout == "grid":
            return 0, 1
        x, y = (None if name is None else table.index(name) for name in given)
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
        listed = ", ".join(filter(None, table.names))
        raise InputError(f"name the columns for x= and y= among: {listed}")

    def _unheaded_axes(self, places: bool) -> tuple[int, int]:
        table, reading = self.table, self.reading
        if len(table.names) < (2 if places else 3):
            raise InputError("a file without a header needs columns for x, y and the values")
        if all(name and table.find(str(name)) is not None for name in (reading.x, reading.y)):
            return table.index(reading.x), table.index(reading.y)
        if reading.layout != "park":
            if reading.x or reading.y or reading.layout == "table":
                raise InputError(f"found no header; the columns are {', '.join(table.names)}")
            xs, ys = table.cells(0), table.cells(1)
            across, up, distinct = len(set(xs)), len(set(ys)), len(set(zip(xs, ys, strict=True)))
            fills_lattice = across * up <= 1.25 * distinct and min(across, up) > 1
            is_park = fills_lattice and distinct == len(xs) >= 9
            if not (places or len(table.names) == 3 or is_park):
                raise InputError(
                    "there is no header: say layout=park for x, y and a column for each date, "
                    "or layout=grid for a matrix of values"
                )
        return 0, 1

    def axis_names(self) -> tuple[str, str]:
        names = self.table.names
        return (names[self.x], names[self.y]) if self.table.headed else ("x", "y")

    def value_columns(self) -> list[int]:
        table, reading = self.table, self.reading
        if reading.layout == "grid" and len(table.names) == 3:
            return [2]
        if reading.value not in (None, "", ()):
            return [table.index(name) for name in several(reading.value)]
        named = [*reading.covariates, *reading.where, *several(reading.by)]
        taken = {self.x, self.y, *(table.index(name) for name in named)}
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
        likely = partial(self._likely_mark, name)
        parse = partial(parse_numbers, lines=lines, name=name, decimal=mark, likely=likely)
        if column in (self.x, self.y):
            cells, words = self._in_degrees(column, cells), self._word_codes()
            words += [cell for cell in set(cells) if cell[:1].isalpha() and read_censored(cell)]
            for cell in cells:
                if cell[:1] in tuple("<>≤≥") and cell not in words and not is_missing(cell):
                    raise InputError(f"column '{name}' holds '{cell[:40]}': give the coordinate")
            values = parse(cells, codes=words)
            # A code such as -1 may well be a real coordinate.
            if (code := numbers.suspect_code(values)) in numbers.numeric_codes(reading.missing):
                values[values == code] = np.nan
        else:
            values = parse(cells, codes=reading.missing, censored=reading.censored)
        if (code := numbers.suspect_code(values)) is not None:
            advice = f"if so, set missing={code:g}"
            warn(f"column '{name}' holds {code:g}, which looks like a no-data code: {advice}")
        return values

    def _likely_mark(self, name: str, example: str) -> str | None:
        """The decimal mark of a column that does not show its own, from the others in use.

        An unused column counts only if most of its cells show one mark, and that gives a warning.
        """
        used = {self.x, self.y, *(self.table.index(n) for n in self.reading.covariates)}
        used.update(() if self._places else self.value_columns())
        cells = {row.cells[i] for row in self._all_rows for i in used}
        if proven := numbers.proven_marks(cells):
            return proven.pop() if len(proven) == 1 else None
        commas = "," in example or any("," in cell and looks_numeric(cell) for cell in cells)
        usual = None if commas or self.table.separator == ";" else "."
        rows = self._all_rows[:2000]
        hints = {
            mark
            for column in zip(*(row.cells for row in rows), strict=False)
            for mark in ".,"
            if sum(numbers.proven_mark(cell) == mark for cell in column) > len(rows) / 2
        }
        if hints <= {usual}:
            return usual
        mark = usual or (hints.pop() if len(hints) == 1 else None)
        if mark:
            warn(
                f"'{example}' in column '{name}' was read with '{mark}' as its decimal mark: "
                "settle that with decimal=point or decimal=comma"
            )
        return mark

    def _in_degrees(self, column: int, cells: list[str]) -> list[str]:
        """The cells of a coordinate, with decimal degrees for degrees, minutes and seconds."""
        written = [cell for cell in set(cells) if not looks_numeric(cell)]
        angles = {cell: angle for cell in written if (angle := read_angle(cell))}
        if {angle.side for angle in angles.values()} & set("NS" if column == self.x else "EW"):
            x, y = self.table.names[self.x], self.table.names[self.y]
            raise InputError(f"x must run east and y north: swap them, with x={y} y={x}")
        self._has_angles |= any(angle.certain for angle in angles.values())
        return [Stored(angles[cell].degrees) if cell in angles else cell for cell in cells]

    def coordinates(self) -> Floats:
        return np.column_stack([self.numbers(self.x), self.numbers(self.y)])

    def covariates(self) -> dict[str, Covariate]:
        return {name: self._covariate(name) for name in self.reading.covariates}

    def _covariate(self, name: str) -> Covariate:
        """In a file of places, the survey has already settled which columns hold classes."""
        column, codes = self.table.index(name), self.reading.missing
        cells, is_named = (
            self.table.cells(column),
            column in map(self.table.index, self.reading.classes),
        )
        if is_named or (not self._places and are_classes(cells, codes)):
            classes = parse_classes(cells, self._label_column(name), codes)
            if classes.isna().all():
                raise InputError(f"column '{name}' holds no values")
            return classes
        try:
            return self.numbers(column)
        except InputError as error:
            if self._places or not any(map(numbers.is_word, cells)):
                raise
            raise InputError(f"{error}. If the column holds classes, set classes={name}") from None

    def labels(self, name: str) -> list[GroupLabel | None]:
        labels = self._labels[name].of(self.table.cells(self.table.index(name)))
        if all(label is None for label in labels):
            raise InputError(f"column '{name}' holds no labels: name another with by=")
        return labels

    def are_named_degrees(self, points: Floats) -> bool:
        """Whether x and y are named longitude and latitude, and could be."""
        x, y = map(_words, self.axis_names())
        is_named = bool(x.intersection(_LONGITUDE) and y.intersection(_LATITUDE))
        is_swapped = bool(x.intersection(_LATITUDE) and y.intersection(_LONGITUDE))
        if self.reading.geographic is False or (np.abs(points) > 360).any():
            return False
        return is_named or (is_swapped and self.are_degrees(points))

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
        if self._has_angles and possible:
            return True
        if x.intersection(_LONGITUDE) and y.intersection(_LATITUDE):
            if whole or not possible:
                raise InputError(
                    "the columns are named like longitude and latitude, but do not look it: "
                    "set geographic=true for degrees, or geographic=false for positions on a plane"
                )
            return True
        is_off_origin = np.ptp(points, axis=0).max() < np.abs(points).max(axis=1).min() / 2
        if possible and not whole and is_off_origin:
            warn("x and y look like degrees, but are taken as planar: set geographic=true or false")
        return False
