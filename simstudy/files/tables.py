"""Rows of cells to named columns: finding the header."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from simstudy.errors import InputError, counted, unknown, warn
from simstudy.files.cells.numbers import is_measurement, is_word, looks_numeric
from simstudy.files.rows import RawRows, Row


def simplify(name: str) -> str:
    """A column's name without letter case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold()).lstrip("#")


def _first_word(name: str) -> str:
    return simplify(re.split(r"[ (\[]", name.lstrip("# "))[0])


@dataclass
class RawTable:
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

    def index(self, name: object) -> int:
        if (column := self.find(str(name))) is None:
            raise unknown("column", name, filter(None, self.names))
        return column

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]


def find_table(read: RawRows, known: Sequence[str], label_names: Sequence[str] = ()) -> RawTable:
    """The table under the header, which is the row that holds most of the `known` names."""
    if read.names:
        return RawTable(read.names, level(read.rows, len(read.names)), read.separator)
    rows, wanted = [*read.rows], set(map(simplify, known))
    start = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    if start < min(len(rows), 200):
        rows[:start] = _split_as_the_data(read, start, wanted)
    place = _header_place(rows, start, wanted)
    if place is None:
        return _without_header(read, start, wanted)
    names = _names(rows[place], read)
    labelled = simplify(names[0]) in {simplify(str(name)) for name in label_names}
    body, skipped = _data_rows(rows[place + 1 :], len(names), labelled and read.separator != " ")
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
    body = level(body, len(names), len(rows[place].cells))
    return RawTable(names, body, read.separator, skipped=skipped)


def _header_place(rows: list[Row], start: int, wanted: set[str]) -> int | None:
    """Which row is the header, if the row at `start` is the first that looks like data."""
    hits = [_hits(row.cells, wanted) for row in rows[:200]]
    if max(hits, default=0) >= 2:
        return max(range(len(hits)), key=lambda i: (hits[i], i <= start, i if i <= start else -i))
    if start == len(rows):
        raise InputError("found no rows of numbers: name the x= and y= columns, or set separator=")
    if start == 0 and _loose_hits(rows[0].cells, wanted) >= 2:
        return start  # It looks like data because some columns have names such as 1996.
    width = len(rows[start].cells)
    fits = [i for i in range(start) if abs(sum(map(bool, rows[i].cells)) - width) <= 1]
    return fits[-1] if fits else None


def _without_header(read: RawRows, start: int, wanted: set[str]) -> RawTable:
    width = len(read.rows[start].cells)
    if start and _may_be_header(read.rows[start - 1], width, wanted):
        warn(
            f"line {read.rows[start - 1].line} was taken for a title: if it is the header, "
            "give it one name for each column, separated as the rows are"
        )
    body, skipped = _data_rows(read.rows[start:], width)
    level(body, width)
    used = [i for i in range(width) if any(row.cells[i] for row in body)]
    body = [Row(line, [cells[i] for i in used]) for line, cells in body]
    names = [f"V{i + 1}" for i in range(len(used))]
    return RawTable(names, body, read.separator, headed=False, skipped=skipped)


def _split_as_the_data(read: RawRows, start: int, wanted: set[str]) -> list[Row]:
    """The rows above the data, with a header that has another separator split to fit."""
    above, width = read.rows[:start], len(read.rows[start].cells)
    headers = (row for row in above if _hits(row.cells, wanted) >= 2)
    if any(width - len(_names(row, read)) in (0, 1) for row in headers):
        return above
    rows = []
    for row in above:
        fitting = [own for own in (row.cells, *_splits(row, read.separator)) if len(own) == width]
        best = max(fitting, key=lambda names: _loose_hits(names, wanted), default=[])
        if _loose_hits(best, wanted) >= 2:
            row = Row(row.line, best)
        elif _is_comment(row) and read.separator == " " and len(row.cells) > width + 1:
            row = Row(row.line, [" ".join(row.cells)])  # A sentence, even if it mentions x and y.
        rows.append(row)
    return rows


def _hits(names: list[str], wanted: set[str]) -> int:
    return len(wanted.intersection(map(simplify, names)))


def _names(header: Row, read: RawRows) -> list[str]:
    is_marked = header.cells[0] == "#" and read.separator == " "
    return header.cells[1:] or [""] if is_marked else header.cells


def _loose_hits(names: list[str], wanted: set[str]) -> int:
    return len(wanted & {*map(simplify, names), *map(_first_word, names)})


def _splits(row: Row, separator: str | None) -> list[list[str]]:
    """The ways to read a line as names, whatever separates them."""
    line = (separator or "\t").join(row.cells).lstrip("#% ")
    return [
        [name.strip(' "') for name in re.split(between, line.strip(",;\t| "))]
        for between in (r"[,;\t|]", r"\s{2,}|\t", r"\s+(?![(\[])", r"[,;|\s]+(?![(\[])")
    ]


def _may_be_header(row: Row, width: int, wanted: set[str]) -> bool:
    return any(
        (len(names) == width and all(map(is_word, names))) or _hits(names, wanted) >= 2
        for names in _splits(row, None)
    )


def _data_rows(rows: list[Row], width: int, labelled: bool = False) -> tuple[list[Row], int]:
    """The rows without comments, and the number of comments that look like rows of data.

    The # is part of a label where every row has one, or the first column is `labelled`.
    """
    kept = without_comments(rows)
    if len(kept) == len(rows):
        return rows, 0
    words = [sum(map(is_word, row.cells[1:])) for row in kept[:200]]
    full = [r for r in rows if _is_comment(r) and _is_full(r, width, max(words, default=width))]
    if full and (labelled or not any(sum(map(is_measurement, r.cells)) >= 2 for r in kept)):
        return sorted(kept + full), 0
    if full:
        warn(
            f"dropped {counted(len(full), 'row')} of data that begin with #, the first on line "
            f"{full[0].line}: to keep them, remove the # or the space after it"
        )
    return kept, len(full)


def _is_full(row: Row, width: int, words: int) -> bool:
    """Whether a comment has the cells of a row of data, and no more `words` than the others."""
    cells = row.cells[1:] if row.cells[0] == "#" and len(row.cells) > width else row.cells
    numbers = sum(is_measurement(cell.lstrip("# ")) for cell in cells)
    return len(cells) >= width and numbers >= 2 and sum(map(is_word, cells[1:])) <= words


def _are_row_names(cells: list[str], separator: str | None) -> bool:
    """Between commas, an extra cell may as well be the decimals of the one before."""
    if len(set(cells)) < len(cells):
        return False
    if separator == ",":
        is_count = cells == [str(n + 1) for n in range(len(cells))]
        return is_count or not any(map(looks_numeric, cells))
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
