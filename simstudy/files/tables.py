"""Rows of cells to named columns: finding the header."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from simstudy.errors import InputError, counted, unknown, warn
from simstudy.files.cells.numbers import is_measurement, is_word, looks_numeric
from simstudy.files.rows import Row, Rows


def simplify(name: str) -> str:
    """A column's name without letter case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold()).lstrip("#")


def _first_word(name: str) -> str:
    return simplify(re.split(r"[ (\[]", name.lstrip("# "))[0])


@dataclass
class Table:
    """Rows of equal length under their columns' names."""

    names: list[str]
    rows: list[Row]
    separator: str | None
    headed: bool = True
    skipped: int = 0
    """Rows of data that were commented out."""

    def find(self, name: str) -> int | None:
        """The column so named: exactly, loosely, or by the first word of its heading."""
        for spelling in (str, simplify, _first_word):
            wanted = name if spelling is str else simplify(name)
            found = [i for i, own in enumerate(self.names) if own and spelling(own) == wanted]
            if len(found) > 1:
                raise InputError(f"several columns are named like '{name}': rename all but one")
            if found:
                return found[0]
        return None

    def starting_with(self, words: Sequence[str]) -> list[int]:
        """The columns whose name, or its first word, is one of `words`."""
        return [i for i, name in enumerate(self.names) if _first_word(name) in words]

    def index(self, name: str) -> int:
        column = self.find(name)
        if column is None:
            raise unknown("column", name, filter(None, self.names))
        return column

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]


def find_table(read: Rows, known_names: Sequence[str]) -> Table:
    """The table under the header, which is the row that holds most of the `known_names`."""
    rows = read.rows
    if read.names:
        return Table(read.names, level(rows, len(read.names)), read.separator)
    wanted = set(map(simplify, known_names))
    start = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    if 0 < start < len(rows):
        rows = [*rows]
        rows[start - 1] = _split_like(rows[start - 1], rows[start], wanted, read.separator)
    above = rows[:200]
    hits = [len(wanted.intersection(map(simplify, row.cells))) for row in above]
    if max(hits, default=0) >= 2:
        place = max(range(len(hits)), key=lambda i: (hits[i], i <= start, i if i <= start else -i))
    elif start == len(rows):
        raise InputError(
            "found no rows of numbers: name the columns with x= and y=, or set separator="
        )
    else:
        width = len(rows[start].cells)
        fits = [i for i in range(start) if width - 1 <= sum(map(bool, rows[i].cells)) <= width + 1]
        if not fits:
            if start and _may_be_header(rows[start - 1], width, wanted):
                warn(
                    f"line {rows[start - 1].line} was taken for a title: if it is the header, "
                    "give it one name for each column, separated as the rows are"
                )
            body, skipped = _data_rows(rows[start:], width)
            body = level(body, width)
            used = [i for i in range(width) if any(row.cells[i] for row in body)]
            body = [Row(line, [cells[i] for i in used]) for line, cells in body]
            names = [f"V{i + 1}" for i in range(len(used))]
            return Table(names, body, read.separator, headed=False, skipped=skipped)
        place = fits[-1]
    names = rows[place].cells
    names = names[1:] if names[0] == "#" and read.separator == " " else names
    body, skipped = _data_rows(rows[place + 1 :], len(names))
    if body and not any(map(is_measurement, body[0].cells)) and any(map(is_word, body[0].cells)):
        warn(f"line {body[0].line} holds no number, and was taken for units under the header")
        body = body[1:]
    if not body:
        raise InputError("there is a header, but there are no rows of data")
    if all(len(row.cells) == len(names) + 1 for row in body) and any(row.cells[-1] for row in body):
        if not _are_row_names([row.cells[0] for row in body], read.separator):
            raise InputError(
                f"the rows have {len(names) + 1} cells, but the header names {len(names)}: name "
                "every column, and put numbers with decimal commas in quotation marks"
            )
        names = ["", *names]  # R's write.table gives the row names no heading.
    while not names[-1]:
        names = names[:-1]
    return Table(
        names, level(body, len(names), len(rows[place].cells)), read.separator, skipped=skipped
    )


def _splits(row: Row, separator: str | None) -> list[list[str]]:
    """The ways to read a line as names, whatever separates them."""
    line = (separator or "\t").join(row.cells).lstrip("#% ")
    return [
        [name.strip(' "') for name in re.split(between, line.strip(",;\t| "))]
        for between in (r"[,;\t|]", r"\s{2,}|\t", r"\s+(?![(\[])", r"[,;|\s]+(?![(\[])")
    ]


def _split_like(header: Row, data: Row, wanted: set[str], separator: str | None) -> Row:
    """A header that is not separated as its rows are, split into as many cells as they have."""

    def hits(names: list[str]) -> int:
        return len(wanted & {*map(simplify, names), *map(_first_word, names)})

    width = len(data.cells)
    if (
        hits(header.cells) >= 2
        and width - 1 <= len(header.cells) - (header.cells[0] == "#") <= width
    ):
        return header
    fitting = [names for names in _splits(header, separator) if len(names) == width]
    best = max(fitting, key=hits, default=[])
    return Row(header.line, best) if hits(best) >= 2 else header


def _may_be_header(row: Row, width: int, wanted: set[str]) -> bool:
    return any(
        (len(names) == width and all(map(is_word, names)))
        or len(wanted.intersection(map(simplify, names))) >= 2
        for names in _splits(row, None)
    )


def _data_rows(rows: list[Row], width: int) -> tuple[list[Row], int]:
    """The rows without comments, and the number of comments that look like rows of data.

    Where every row begins with #, that is part of its label.
    """
    kept = without_comments(rows)
    if len(kept) == len(rows):
        return rows, 0
    full = [row for row in rows if _is_comment(row) and _is_full(row, width)]
    if full and not any(map(is_data, kept)):
        return sorted(kept + full), 0
    if full:
        warn(
            f"dropped {counted(len(full), 'row')} of data that begin with #, the first on line "
            f"{full[0].line}: to keep them, remove the # or the space after it"
        )
    return kept, len(full)


def _is_full(row: Row, width: int) -> bool:
    cells = row.cells[1:] if row.cells[0] == "#" and len(row.cells) > width else row.cells
    return len(cells) >= width and sum(is_measurement(cell.lstrip("# ")) for cell in cells) >= 2


def _are_row_names(cells: list[str], separator: str | None) -> bool:
    """Between commas, an extra cell may as well be the decimals of the one before."""
    if len(set(cells)) < len(cells):
        return False
    if separator == ",":
        return cells == [str(n + 1) for n in range(len(cells))] or not any(
            map(looks_numeric, cells)
        )
    return all(cell.isdigit() or not looks_numeric(cell) for cell in cells)


def is_data(row: Row) -> bool:
    numbers, words = sum(map(is_measurement, row.cells)), sum(map(is_word, row.cells))
    return numbers >= 2 and not _is_comment(row) and (numbers > 2 or words < 3)


def _is_comment(row: Row) -> bool:
    if re.fullmatch("#{3,}", row.cells[0]) and sum(map(is_measurement, row.cells)) >= 2:
        return False  # A spreadsheet shows a cell so when its column is too narrow.
    return bool(re.match(r"#(\s|$|#|[A-Za-z]{2,}(\s|$))", row.cells[0]))


def without_comments(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not (row.cells[0][:1] == "#" and _is_comment(row))]


def level(rows: list[Row], width: int, headings: int = 0) -> list[Row]:
    """Refuse a row of another length: its cells could stand under the wrong names."""
    for line, cells in rows:
        if len(cells) < width or any(cells[max(width, headings) :]):
            raise InputError(
                f"line {line} has {len(cells)} cells, where the table has {width} columns; "
                "mark a missing value with NA, and remove notes and totals"
            )
    return rows
