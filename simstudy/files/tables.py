"""Rows of cells to named columns: finding the header, or unrolling a printed grid."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from simstudy.errors import InputError, unknown, warn
from simstudy.files.numbers import Stored, is_missing, looks_numeric, proven_marks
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
        return Table(read.names, _level(rows, len(read.names)), read.separator)
    wanted = set(map(simplify, known_names))
    start = next((i for i, row in enumerate(rows) if _is_data(row)), len(rows))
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
            body = _level(_without_comments(rows[start:]), width)
            used = [i for i in range(width) if any(row.cells[i] for row in body)]
            body = [Row(line, [cells[i] for i in used]) for line, cells in body]
            return Table(
                [f"V{i + 1}" for i in range(len(used))], body, read.separator, headed=False
            )
        place = fits[-1]
    names, body = rows[place].cells, _without_comments(rows[place + 1 :])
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
    return Table(names, _level(body, len(names), len(rows[place].cells)), read.separator)


def unroll_grid(read: Rows, spacing: tuple[float, float]) -> Table:
    """A matrix as printed, with north at the top, as the columns x, y and value.

    Labels along its top and left side are recognised; where they are numbers, they are positions.
    """
    rows = _without_comments(read.rows)
    start = next((i for i, row in enumerate(rows) if _is_data(row)), len(rows))
    if len(rows) - start < 2:
        raise InputError("found no grid of numbers")
    width = max(i for row in rows[start + 1 :] for i, cell in enumerate(row.cells) if cell) + 1
    first, body = rows[start], _level(rows[start + 1 :], width)
    corner = first.cells[0]
    top: list[str] | None = None
    if len(first.cells) == width - 1:
        top = first.cells
    elif not looks_numeric(corner) and (
        not is_missing(corner) or (not corner and _steady(first.cells[1:width]))
    ):
        top = first.cells[1:width] if _steady(first.cells[1:width]) else None
    elif _steady(first.cells[:width]):
        warn(f"line {first.line} runs in equal steps, and was taken for the columns' labels")
        top = first.cells[:width]
    if top is None:
        body = _level([first], width) + body
    left = [row.cells[0] for row in body]
    lettered = not any(looks_numeric(cell) or is_missing(cell) for cell in left)
    labelled = lettered or (len(top) == width - 1 if top else _steady(left))
    if labelled and not (top or lettered):
        warn("the first column runs in equal steps, and was taken for the rows' labels")
    columns = range(labelled, width)
    xs = top[-len(columns) :] if top else [str(i) for i in range(len(columns))]
    ys = left if labelled and not lettered else [str(i) for i in reversed(range(len(body)))]
    unrolled = [
        Row(line, [_scaled(x, spacing[0], line), _scaled(y, spacing[1], line), cells[column]])
        for (line, cells), y in zip(body, ys, strict=True)
        for column, x in zip(columns, xs, strict=True)
    ]
    return Table(["x", "y", "value"], unrolled, read.separator)


def _scaled(label: str, spacing: float, line: int) -> str:
    try:
        return Stored(float(label) * spacing)
    except ValueError:
        raise InputError(f"line {line}: the label '{label[:40]}' is not a position") from None


def _steady(cells: Sequence[str]) -> bool:
    """Whether the cells are three or more numbers in equal, non-zero steps."""
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return False
    steps = {round(after - before, 9) for before, after in pairwise(numbers)}
    return len(numbers) >= 3 and len(steps) == 1 and 0 not in steps


def _are_row_names(cells: list[str], separator: str | None) -> bool:
    """Between commas, an extra cell may as well be the decimals of the one before."""
    if len(set(cells)) < len(cells):
        return False
    if separator == ",":
        return cells == [str(n + 1) for n in range(len(cells))] or not any(
            map(looks_numeric, cells)
        )
    return all(cell.isdigit() or not looks_numeric(cell) for cell in cells)


def _is_data(row: Row) -> bool:
    numbers = sum(map(looks_numeric, row.cells))
    words = sum(not (looks_numeric(cell) or is_missing(cell)) for cell in row.cells)
    return numbers >= 2 and not _is_comment(row) and (numbers > 2 or words < 3)


def _is_comment(row: Row) -> bool:
    return bool(re.match(r"#(\s|$|#|[A-Za-z]{2,}(\s|$))", row.cells[0]))


def _without_comments(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not (row.cells[0][:1] == "#" and _is_comment(row))]


def _level(rows: list[Row], width: int, headings: int = 0) -> list[Row]:
    """Refuse a row of another length: its cells could stand under the wrong names."""
    for line, cells in rows:
        if len(cells) < width or any(cells[max(width, headings) :]):
            raise InputError(
                f"line {line} has {len(cells)} cells, where the table has {width} columns; "
                "mark a missing value with NA, and remove notes and totals"
            )
    return rows
