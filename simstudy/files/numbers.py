"""Cells to numbers, whichever way their writer marks decimals and thousands."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "nan", "null", "none", "missing", "nd", "n.d.", ".", "-", "--", "–",
     "—", "?", "*", "#n/a", "<na>"]
)  # fmt: skip


class Stored(str):
    """A number that a workbook stored as such, so that no convention applies to it."""


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands} '’]\d{{3}})+)"  # noqa: RUF001
    return re.compile(rf"[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eEdD][-+]?\d+)?", re.ASCII)


_WITH_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _plain(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")


def _marks(cell: str) -> list[str]:
    """The decimal marks under which the cell is a number."""
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(_plain(cell))]


def looks_numeric(cell: str) -> bool:
    return bool(_marks(cell.strip()))


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot do without."""
    readings = (_marks(cell) for cell in set(cells) if not isinstance(cell, Stored))
    return {marks[0] for marks in readings if len(marks) == 1}


def parse_numbers(
    cells: Sequence[str],
    lines: Sequence[int],
    name: str,
    decimal: str | None,
    likely: str | None,
    codes: Collection[float | str] = (),
) -> Floats:
    """A column as numbers, with NaN where it is missing or holds one of the no-data `codes`.

    Without a `decimal` mark, the column's own cells decide, and failing that the `likely` one.
    """
    distinct = dict.fromkeys(cell for cell in cells if not isinstance(cell, Stored))
    proven = set() if decimal else proven_marks(distinct)
    mark = decimal or (proven.pop() if len(proven) == 1 else likely)
    texts = {str(code).lower() for code in codes}
    numbers: dict[str, float] = {}
    for cell in distinct:
        marks, problem = _marks(cell), ""
        if is_missing(cell) or cell.lower() in texts:
            numbers[cell] = math.nan
        elif not marks:
            problem = "is not a number; correct it, or declare it with missing="
        elif len(proven) > 1 or (mark and mark not in marks):
            problem = "does not mark its decimals as the others do" if len(marks) == 1 else ""
        elif mark is None and ("." in cell or "," in cell):
            problem = (
                "may hold decimals or thousands; settle it with decimal=point or decimal=comma"
            )
        if problem:
            raise InputError(
                f"line {lines[cells.index(cell)]}, column '{name}': '{cell[:40]}' {problem}"
            )
        if cell not in numbers:
            numbers[cell] = _number(cell, mark or ".")
    values = np.array(
        [float(cell) if isinstance(cell, Stored) else numbers[cell] for cell in cells]
    )
    if np.isinf(values).any():
        raise InputError(
            f"line {lines[np.isinf(values).argmax()]}, column '{name}': too large a number"
        )
    numeric_codes = [_number(code, ".") for code in map(str, codes) if "." in _marks(code)]
    values[np.isin(values, numeric_codes)] = np.nan
    return values


def _number(cell: str, mark: str) -> float:
    digits = re.sub(rf"[^-+\deEdD{mark}]", "", _plain(cell))
    return float(digits.replace(",", ".").lower().replace("d", "e"))


def suspect_code(values: Floats) -> float | None:
    """A customary no-data code, if the column holds one that lies far from its other values."""
    present = values[~np.isnan(values)]
    customary = np.isin(
        np.abs(present), (99, 99.9, 99.99, 999, 999.25, 999.9, 999.99, 9999, 99999, 32768)
    )
    candidates = (customary & (present != 99)) | (np.abs(present) >= 1e20)
    for code in np.unique(present[candidates]).tolist():
        rest = present[present != code]
        if len(rest) and (rest.min() > code / 5 if code < 0 else rest.max() < code / 5):
            return float(code)
    return None
