"""A paper's performance measures: reading their table, and setting ours beside them."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simstudy.config.keys import Label
from simstudy.errors import InputError, unknown
from simstudy.files.cells.numbers import parse_numbers, proven_marks
from simstudy.files.reading import Reading
from simstudy.files.rows import read_rows
from simstudy.files.tables import RawTable, level, simplify, without_comments
from simstudy.geostat.arrays import Floats
from simstudy.performance.estimates import OF_ESTIMATES
from simstudy.performance.measures import Measured
from simstudy.study.definition import Study

MOST_NUMBERS = 20_000
_COLUMNS = ("of", "measure", "value", "mc_error")


class Number(NamedTuple):
    """One row of the table."""

    cell: dict[str, str]
    """The levels as written, the method among them. A factor that is left out may have any."""
    of: str
    """A score, or the label of an estimand."""
    measure: str
    value: float
    mc_error: float | None

    def is_about(self, labels: Mapping[str, Label]) -> bool:
        return all(f in labels and _spells(text, labels[f]) for f, text in self.cell.items())


class Compared(NamedTuple):
    labels: dict[str, Label]
    number: Number
    ours: Measured

    @property
    def gap(self) -> float:
        """Ours less the paper's, in the Monte Carlo errors of both. Theirs is 0 if not given."""
        gap, error = self.ours.value - self.number.value, self.number.mc_error or 0.0
        combined = math.hypot(self.ours.mc_error, error)
        return gap / combined if combined else gap and math.copysign(math.inf, gap)


def numbers_of(study: Study) -> list[Number]:
    """What `paper.numbers` holds. docs/guides/papers.md describes the table."""
    if not (study.paper and study.paper.numbers):
        return []
    try:
        return _numbers(_table(Path(study.paper.numbers)), study)
    except InputError as error:
        raise InputError(f"paper.numbers: {error}") from None


def _table(path: Path) -> RawTable:
    read = read_rows(path, Reading())
    rows = without_comments(read.rows)
    start = next((i for i, row in enumerate(rows) if "measure" in map(simplify, row.cells)), 0)
    if not 1 < len(rows) - start <= MOST_NUMBERS + 1:
        raise InputError(f"{path.name} must have a header, and from 1 to {MOST_NUMBERS:,} rows")
    names = rows[start].cells
    return RawTable(names, level(rows[start + 1 :], len(names)), read.separator)


def _numbers(table: RawTable, study: Study) -> list[Number]:
    factors = {f: column for f in study.design if (column := table.find(f)) is not None}
    used = {*factors.values(), *map(table.find, _COLUMNS)}
    for name in (name for column, name in enumerate(table.names) if name and column not in used):
        raise unknown("column", name, [*study.design, *_COLUMNS])
    values, errors = _floats(table, "value"), np.full(len(table.rows), np.nan)
    if table.find("mc_error") is not None:
        errors = _floats(table, "mc_error")
    numbers = []
    for (line, cells), value, error in zip(table.rows, values, errors.tolist(), strict=True):
        of, measure = cells[table.index("of")], cells[table.index("measure")]
        if measure not in OF_ESTIMATES:
            raise unknown(f"measure on line {line}:", measure, OF_ESTIMATES)
        if not of or math.isnan(value) or error < 0:
            raise InputError(f"line {line} needs `of` and a value, and no negative mc_error")
        cell = {factor: cells[column] for factor, column in factors.items() if cells[column]}
        numbers.append(Number(cell, of, measure, float(value), error if error >= 0 else None))
    return numbers


def _floats(table: RawTable, name: str) -> Floats:
    marks = proven_marks(cell for row in table.rows for cell in row.cells)
    mark = marks.pop() if len(marks) == 1 else "." if table.separator == "," else None
    cells, lines = table.cells(table.index(name)), [row.line for row in table.rows]
    return parse_numbers(cells, lines, name, None, lambda _: mark)


def _spells(text: str, label: Label) -> bool:
    try:
        return text == label if isinstance(label, str) else float(text.replace(",", ".")) == label
    except ValueError:
        return False
