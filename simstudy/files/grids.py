"""A matrix of values as printed, unrolled into a table."""

from collections.abc import Sequence
from itertools import pairwise

from simstudy.errors import InputError, warn
from simstudy.files.cells.numbers import Stored, is_word, looks_numeric
from simstudy.files.rows import RawRows, Row
from simstudy.files.tables import RawTable, is_data, level, without_comments


def unroll_grid(read: RawRows, spacing: tuple[float, float]) -> RawTable:
    """The columns x, y and value, with north at the top of the matrix.

    Labels along its top and left side are recognised; where they are numbers, they are positions.
    """
    first, *rest = _matrix(without_comments(read.rows))
    width = max(i for row in rest for i, cell in enumerate(row.cells) if cell) + 1
    body = level(rest, width)
    top = _top_labels(first, body, width)
    if top is None:
        body = level([first], width) + body
    left = [row.cells[0] for row in body]
    lettered = all(map(is_word, left))
    labelled = lettered or (len(top) == width - 1 if top else len(_steps(left)) == 1)
    if labelled and not (top or lettered):
        warn("the first column runs in equal steps, and was taken for the rows' labels")
    gaps = [later.line - earlier.line for earlier, later in pairwise(body)]
    if len(set(gaps)) > 1 and (lettered or not labelled):
        line = body[gaps.index(max(gaps))].line + 1
        warn(f"line {line} is empty, and was skipped: if it is a row of the grid, fill it with NA")
    columns = range(labelled, width)
    xs = top[-len(columns) :] if top else [str(i) for i in range(len(columns))]
    ys = left if labelled and not lettered else [str(i) for i in reversed(range(len(body)))]
    unrolled = [
        Row(line, [_scaled(x, spacing[0], line), _scaled(y, spacing[1], line), cells[column]])
        for (line, cells), y in zip(body, ys, strict=True)
        for column, x in zip(columns, xs, strict=True)
    ]
    return RawTable(["x", "y", "value"], unrolled, read.separator)


def _matrix(rows: list[Row]) -> list[Row]:
    """Without the titles above it, and the empty columns to its left."""
    start = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    while 0 < start < len(rows) and len(rows[start - 1].cells) == len(rows[start].cells):
        if any(map(is_word, rows[start - 1].cells)):
            break
        start -= 1  # A row at the field's edge may hold a single value.
    if len(rows) - start < 2:
        raise InputError("found no grid of numbers")
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows[start:])
    return [Row(line, cells[margin:]) for line, cells in rows[start:]]


def _top_labels(first: Row, body: list[Row], width: int) -> list[str] | None:
    corner, others = first.cells[0], first.cells[1:width]
    if len(first.cells) == width - 1:
        return first.cells
    if not looks_numeric(corner):
        left = [row.cells[0] for row in body]
        is_heading = not corner or is_word(corner)
        in_order = len(_steps(others)) == 1 or (_steps(others) and _steps(left))
        return others if is_heading and in_order else None
    if len(_steps(first.cells[:width])) == 1:
        warn(f"line {first.line} runs in equal steps, and was taken for the columns' labels")
        return first.cells[:width]
    return None


def _steps(cells: Sequence[str]) -> set[float]:
    """The steps between three or more numbers that only rise or only fall; otherwise none."""
    try:
        steps = {round(float(after) - float(before), 9) for before, after in pairwise(cells)}
    except ValueError:
        return set()
    return steps if len(cells) >= 3 and (min(steps) > 0 or max(steps) < 0) else set()


def _scaled(label: str, spacing: float, line: int) -> str:
    try:
        return Stored(float(label) * spacing)
    except ValueError:
        raise InputError(f"line {line}: the label '{label[:40]}' is not a position") from None
