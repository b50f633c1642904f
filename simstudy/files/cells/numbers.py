"""Cells to numbers, whichever way their writer marks decimals and thousands."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from simstudy.errors import InputError, counted, warn
from simstudy.files.cells.angles import read_angle
from simstudy.files.cells.limits import ADVICE, Rule, read_censored, substitutes
from simstudy.geostat.arrays import Floats

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "nan", "null", "none", "missing", ".", "-", "--", "–", "—", "?",
     "*", "#n/a", "<na>"]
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


def is_measurement(cell: str) -> bool:
    """Whether the cell holds a number in any form: plain, censored or as an angle."""
    if looks_numeric(cell):
        return True
    angle = read_angle(cell)
    return bool((angle and angle.certain and ":" not in cell) or _digits(cell) != cell)


def is_word(cell: str) -> bool:
    """Whether the cell could not stand in a column of numbers."""
    return not (is_missing(cell) or is_measurement(cell) or read_censored(cell))


def _digits(cell: str) -> str:
    """The limit that a censored cell states; any other cell whole."""
    return (censored[1] or cell) if (censored := read_censored(cell)) else cell


def proven_mark(cell: str) -> str | None:
    """The decimal mark that the cell cannot do without."""
    marks = [] if isinstance(cell, Stored) else _marks(cell) or _marks(_digits(cell))
    return marks[0] if len(marks) == 1 else None


def proven_marks(cells: Iterable[str]) -> set[str]:
    written = {cell for cell in cells if not isinstance(cell, Stored)}
    return set(filter(None, map(proven_mark, written)))


def parse_numbers(
    cells: Sequence[str],
    lines: Sequence[int],
    name: str,
    decimal: str | None,
    likely: Callable[[str], str | None],
    codes: Collection[float | str] = (),
    censored: Rule | float | None = None,
) -> Floats:
    """A column as numbers, with NaN where it is missing or holds one of the no-data `codes`.

    Without a `decimal` mark the column's own cells decide. Where they leave it open, `likely` is
    asked, with a cell that depends on the answer.
    """

    def refusal(cell: str, problem: str) -> InputError:
        line = lines[cells.index(cell)]
        return InputError(f"line {line}, column '{name}': '{cell[:40]}' {problem}")

    gaps = MISSING | {str(code).lower() for code in codes}
    written = dict.fromkeys(cell for cell in cells if not isinstance(cell, Stored))
    marks = {cell: _marks(cell) for cell in written if cell.lower() not in gaps}
    beyond = {}
    for cell in [cell for cell, own in marks.items() if not own]:
        found = read_censored(cell)
        if found is None or (found[1] and not _marks(found[1])):
            raise refusal(cell, _why_no_number(cell))
        if censored is None:
            no_data = f". If it means 'no data', set missing={cell}" * (not found[1])
            raise refusal(cell, ADVICE + no_data)
        beyond[cell], marks[cell] = found, _marks(found[1] or "0")
    digits = {cell: (beyond[cell][1] or "0") if cell in beyond else cell for cell in marks}
    mark = decimal or next((own[0] for own in marks.values() if len(own) == 1), None)
    if mark is None and (cell := next((c for c, d in digits.items() if {*d} & {*".,"}), "")):
        mark = likely(cell)
        if mark is None:
            advice = "settle it with decimal=point or decimal=comma"
            raise refusal(cell, f"may hold decimals or thousands; {advice}")
    mark = mark or "."
    if cell := next((cell for cell, own in marks.items() if mark not in own), ""):
        rest = "decimal= says" if decimal else "the others do"
        raise refusal(cell, f"does not mark its decimals as {rest}: write it with '{mark}'")
    numbers = {cell: _number(text, mark) for cell, text in digits.items()}
    if beyond and censored is not None:
        limits = {c: (below, numbers[c] if t else math.nan) for c, (below, t) in beyond.items()}
        numbers |= substitutes(limits, censored)
        warn(
            f"column '{name}' has {counted(sum(cell in beyond for cell in cells), 'value')} beyond "
            f"a detection limit, treated as censored={censored} says"
        )
    read = [float(c) if isinstance(c, Stored) else numbers.get(c, math.nan) for c in cells]
    values = np.array(read)
    if np.isinf(values).any():
        raise refusal(cells[np.isinf(values).argmax()], "is too large a number")
    coded = np.isin(values, numeric_codes(codes))
    values[[i for i in np.flatnonzero(coded).tolist() if cells[i] not in beyond]] = np.nan
    return values


def _why_no_number(cell: str) -> str:
    if set(cell) == {"#"}:
        return "is a number too wide for a spreadsheet's column: widen that, and export it again"
    if "°" in cell:
        return "is not a number, nor a coordinate such as 52°12'36\"N or 0°30.3'W: correct it"
    return f"is not a number: correct it, or if it marks a gap, set missing={cell[:40]}"


def numeric_codes(codes: Iterable[float | str]) -> list[float]:
    return [_number(code, ".") for code in map(str, codes) if "." in _marks(code)]


def _number(cell: str, mark: str) -> float:
    digits = re.sub(rf"[^-+\deEdD{mark}]", "", _plain(cell))
    return float(digits.replace(",", ".").lower().replace("d", "e"))


def suspect_code(values: Floats) -> float | None:
    """A customary no-data code, if the column holds one that lies far from its other values."""
    present = values[~np.isnan(values)]
    customary = 99, 99.9, 99.99, 999, 999.25, 999.9, 999.99, 9999, 99999, 32768
    candidates = (np.isin(np.abs(present), customary) & (present != 99)) | (np.abs(present) >= 1e20)
    for code in np.unique(present[candidates]).tolist():
        rest = present[present != code]
        if len(rest) and (rest.min() > code / 5 if code < 0 else rest.max() < code / 5):
            return float(code)
    return None
