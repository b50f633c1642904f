"""A text file, a workbook or a layer, as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from simstudy.errors import InputError, unknown
from simstudy.files.cells.numbers import is_measurement, looks_numeric
from simstudy.files.formats import refuse_other_formats
from simstudy.files.frames import Geometry, cell_of, frame_cells
from simstudy.files.gis.crs import Crs
from simstudy.files.gis.libraries import is_installed
from simstudy.files.gis.vectors import read_layer
from simstudy.files.local.archives import LARGEST_FILE, open_file
from simstudy.files.reading import Reading
from simstudy.files.text import decode, marked_encoding

Data = Any
"""A Path, or a DataFrame with or without geometry."""

_ESRI = re.compile(r"\s*n(cols|rows)[ \t]+\d+\s", re.IGNORECASE)
_WHITESPACE = " "
_WORD = re.compile(r'"((?:[^"\\]|\\.)*)"|(\S+)')


class Row(NamedTuple):
    line: int
    cells: list[str]


class RawRows(NamedTuple):
    """The rows that are not empty."""

    rows: list[Row]
    separator: str | None = None
    names: list[str] | None = None
    """Column names that the format itself declares."""
    guessed_encoding: bool = False
    grid: tuple[str, ...] = ()
    """What a GSLIB file says of its grid."""
    geometry: Geometry | None = None


def read_rows(data: Data, reading: Reading) -> RawRows:
    if not isinstance(data, Path):
        return _frame_rows(data, name_of(data))
    file = open_file(data, reading.layer)
    if (layer := read_layer(file, reading.crs is not None)) is not None:
        return _frame_rows(layer, name_of(data))
    content, path = file.content, file.path
    refuse_other_formats(content, path)
    if file.layer is not None:
        raise InputError(f"{path} has no layers: leave out layer=")
    if content.startswith(b"PK\x03\x04"):
        return RawRows(_workbook(content, path, reading.sheet))
    marked = reading.encoding or marked_encoding(content)
    # Digits are alike in every code page, so a guess can only garble names and labels.
    text = decode(content, marked, path) if marked else content.decode("cp1252", "replace")
    text = text if marked else decode(text.encode(), "utf-8", path)
    try:
        rows = _text_rows(text, reading.separator)._replace(guessed_encoding=not marked)
    except csv.Error as error:
        raise InputError(f"{path}: {error}; close the quotation mark that is left open") from None
    if _ESRI.match(text) and (system := file.beside(".prj")) and is_installed("pyproj"):
        with suppress(InputError):  # Early programs wrote it in a form of their own.
            return rows._replace(geometry=Geometry(Crs.declared(system.decode("latin-1"), path)))
    return rows


def name_of(data: Data) -> str:
    return str(data) if isinstance(data, Path) else f"the {type(data).__name__}"


def _frame_rows(frame: Any, name: str) -> RawRows:
    try:
        names, columns, geometry = frame_cells(frame)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    rows = [Row(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True), 1)]
    return RawRows(rows, names=names, geometry=geometry)


def _text_rows(text: str, separator: str | None) -> RawRows:
    if gslib := _gslib(text):
        return gslib
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    separator = {"tab": "\t", "whitespace": _WHITESPACE}.get(separator or "", separator)
    if separator is not None and (len(separator) != 1 or separator in '"\n\r'):
        raise InputError("separator must be one character, 'tab' or 'whitespace'")
    if _ESRI.match(text):
        separator = _WHITESPACE
    separator = separator or _find_separator(text)
    return RawRows(list(_split(text, separator)), separator)


def _split(text: str, separator: str) -> Iterator[Row]:
    if separator == _WHITESPACE:
        for number, line in enumerate(text.split("\n"), start=1):
            cells = [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
            if cells and not line.startswith("```"):
                yield Row(number, cells)
        return
    try:
        rows = list(_records(text, separator, quoted=True))
        if separator != "," and '"' in text and not _is_even(rows):
            rows = _rows_without_quoting(text, separator) or rows
    except csv.Error:
        if separator == "," or not (rows := _rows_without_quoting(text, separator)):
            raise
    yield from rows


def _rows_without_quoting(text: str, separator: str) -> list[Row]:
    """The rows of a file whose quotation marks are ordinary characters, if they make a table."""
    rows = list(_records(text, separator, quoted=False))
    return rows if _is_even(rows) else []


def _is_even(rows: list[Row]) -> bool:
    """Whether the rows have one length, apart from titles at the top."""
    lengths = [len(row.cells) for row in rows]
    return bool(rows) and len(set(lengths[lengths.index(max(lengths)) :])) == 1


def _records(text: str, separator: str, quoted: bool) -> Iterator[Row]:
    quoting: Any = csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE
    lines, last = io.StringIO(text), 0
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, quoting=quoting)
    for record in reader:
        cells, first, last = [cell.strip() for cell in record], last + 1, reader.line_num
        if last > first and any(_holds_rows(cell, separator) for cell in cells):
            raise csv.Error(f"a cell on line {first} runs on to line {last}")
        if any(cells) and not cells[0].startswith("```"):
            yield Row(first, cells)


def _holds_rows(cell: str, separator: str) -> bool:
    """Whether a cell with line breaks has swallowed rows of data."""
    later = cell.split("\n")[1:]
    rows = any(sum(map(looks_numeric, line.split(separator))) >= 2 for line in later)
    return rows or (bool(later) and sum(map(looks_numeric, cell.split(separator))) >= 2)


def _find_separator(text: str) -> str:
    """The first separator under which most rows hold at least two numbers."""
    start = "".join(islice(io.StringIO(text), 300))
    best, most = ",", 0.0
    for separator in ("\t", ";", "|", ",", _WHITESPACE):
        try:
            rows = [row.cells for row in _split(start, separator)]
        except csv.Error:
            rows = [line.split(separator) for line in start.split("\n") if line.strip()]
        rows = rows[len(rows) // 2 :]
        if not rows or median(map(len, rows)) < 2:
            continue
        spaced = all(any(re.fullmatch(r"\d+ +-?\d+", cell) for cell in row) for row in rows)
        if separator == "," and spaced:
            continue  # These commas are decimal marks between spaces.
        numbers = median(sum(map(is_measurement, row)) for row in rows)
        if numbers >= 2:
            return separator
        if numbers + 0.5 > most:
            best, most = separator, numbers + 0.5
    return best


def _gslib(text: str) -> RawRows | None:
    """GSLIB or Geo-EAS: a title, the number of variables, a name a line, then the data."""
    lines = [line.strip() for line in islice(io.StringIO(text), 1100)]
    count = re.fullmatch(r"(\d{1,3})(\s.*)?", lines[1]) if len(lines) > 1 else None
    if count is None:
        return None
    size = int(count[1])
    names = lines[2 : 2 + size]
    if size < 1 or len(names) < size or any(not n or looks_numeric(n.split()[0]) for n in names):
        return None
    if size == 1 and (len(lines) < 4 or not all(map(looks_numeric, filter(None, lines[3:9])))):
        return None
    body = "\n" * (2 + size) + "".join(islice(io.StringIO(text), 2 + size, None))
    separator = "," if _find_separator(body.lstrip()) == "," else _WHITESPACE
    separator = _WHITESPACE if size == 1 else separator
    titled = re.search(r"\((\d+) ?x ?(\d+) ?x ?(\d+)\)", lines[0])  # As SGeMS writes it.
    grid = tuple((count[2] or "").replace(",", " ").split()) or (titled.groups() if titled else ())
    return RawRows(list(_split(body, separator)), separator, names, grid=grid)


def _workbook(content: bytes, path: Path, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        unpacked = sum(own.file_size for own in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > LARGEST_FILE:
            raise InputError(f"{path} unpacks to {unpacked / 1e6:,.0f} MB; the limit is 100 MB")
        with warnings.catch_warnings(action="ignore"):  # They concern styles, and not values.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {page.title: _sheet_rows(page) for page in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # A damaged archive can raise nearly anything.
        raise InputError(f"{path} is not a readable .xlsx workbook ({error})") from None
    if sheet is not None:
        if sheet not in sheets:
            raise unknown("sheet", sheet, sheets)
        return sheets[sheet]
    with_data = [
        title
        for title, rows in sheets.items()
        if sum(sum(map(is_measurement, row.cells)) >= 2 for row in rows[:200]) >= 2
    ]
    if len(with_data) > 1:
        raise InputError(f"{path} has data on the sheets {with_data}: choose one with sheet=")
    return sheets[with_data[0]] if with_data else next(iter(sheets.values()), [])


def _sheet_rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # Many programs record the sheet's extent wrongly.
    rows = [
        Row(number, cells)
        for number, values in enumerate(page.iter_rows(values_only=True), start=1)
        if any(cells := [cell_of(value) for value in values])
    ]
    width = max((max(i for i, cell in enumerate(row.cells) if cell) + 1 for row in rows), default=0)
    if width * len(rows) > LARGEST_FILE // 4:
        raise InputError(f"the sheet '{page.title}' spans {width:,} columns: clear the stray cells")
    return [Row(line, (cells + [""] * width)[:width]) for line, cells in rows]
