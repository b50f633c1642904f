"""Rows of cells to named columns: finding the header."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from simstudy.errors import InputError, unknown, warn
from simstudy.files.numbers import is_missing, looks_numeric, proven_marks
from simstudy.files.rows import Row, Rows


def simplify(name: str) -> str:
    """A column's name without letter case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold()).lstrip("#")


@dataclass
class Table:
    """Rows of equal length under their columns' names."""

    names: list[str]
    rows: list[Row]
    separator: str | None
    headed: bool = True

    def find(self, name: str) -> int | None:
        """The column so named: exactly, loosely, or by the first word of its heading."""
        for spelling in (str, simplify, lambda text: simplify(re.split(r"[ (\[]", text)[0])):
            wanted = name if spelling is str else simplify(name)
            found = [i for i, own in enumerate(self.names) if own and spelling(own) == wanted]
            if len(found) > 1:
                raise InputError(f"several columns are named like '{name}': rename all but one")
            if found:
                return found[0]
        return None

    def starting_with(self, words: Sequence[str]) -> list[int]:
        """The columns whose name, or its first word, is one of `words`."""
        firsts = (simplify(re.split(r"[ (\[]", name)[0]) for name in self.names)
        return [i for i, first in enumerate(firsts) if first in words]

    def index(self, name: str) -> int:
        column = self.find(name)
        if column is None:
            raise unknown("column", name, filter(None, self.names))
        return column

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    @cached_property
    def likely_mark(self) -> str | None:
        """The decimal mark of a column that does not show its own."""
        proven = proven_marks(cell for row in self.rows[:2000] for cell in row.cells)
        if len(proven) == 1:
            return proven.pop()
        commas = any("," in c and looks_numeric(c) for row in self.rows for c in row.cells)
        return None if proven or commas or self.separator == ";" else "."


def find_table(read: Rows, known_names: Sequence[str]) -> Table:
    """The table under the header, which is the row that holds most of the `known_names`."""
    rows = read.rows
    if read.names:
        return Table(read.names, level(rows, len(read.names)), read.separator)
    wanted = set(map(simplify, known_names))
    start = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    above = rows[:200]
    hits = [len(wanted.intersection(map(simplify, row.cells))) for row in above]
    if max(hits, default=0) >= 2:
        place = max(range(len(hits)), key=lambda i: (hits[i], i <= start, i if i <= start else -i))
    elif start == len(rows):
        raise InputError("found no rows of numbers")
    else:
        width = len(rows[start].cells)
        fits = [i for i in range(start) if width - 1 <= sum(map(bool, rows[i].cells)) <= width + 1]
        if not fits:
            body = level(without_comments(rows[start:]), width)
            used = [i for i in range(width) if any(row.cells[i] for row in body)]
            body = [Row(line, [cells[i] for i in used]) for line, cells in body]
            return Table(
                [f"V{i + 1}" for i in range(len(used))], body, read.separator, headed=False
            )
        place = fits[-1]
    names, body = rows[place].cells, without_comments(rows[place + 1 :])
    names = names[1:] if names[0] == "#" and read.separator == " " else names
    if (
        body
        and not any(map(looks_numeric, body[0].cells))
        and not all(map(is_missing, body[0].cells))
    ):
        warn(f"line {body[0].line} holds no number, and was taken for units under the header")
        body = body[1:]
    if not body:
        raise InputError("there is a header, but there are no rows of data")
    if all(len(row.cells) == len(names) + 1 for row in body) and any(row.cells[-1] for row in body):
        if not _are_row_names([row.cells[0] for row in body], read.separator):
            raise InputError(
                f"the rows have {len(names) + 1} cells, but the header names {len(names)}"
            )
        names = ["", *names]  # R's write.table gives the row names no heading.
    while not names[-1]:
        names = names[:-1]
    return Table(names, level(body, len(names), len(rows[place].cells)), read.separator)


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
    numbers = sum(map(looks_numeric, row.cells))
    words = sum(not (looks_numeric(cell) or is_missing(cell)) for cell in row.cells)
    return numbers >= 2 and not _is_comment(row) and (numbers > 2 or words < 3)


def _is_comment(row: Row) -> bool:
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
