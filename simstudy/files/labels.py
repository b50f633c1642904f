"""Cells to the labels of groups: numbers, dates or text."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal

from simstudy.errors import InputError
from simstudy.files.numbers import is_missing, looks_numeric

DateOrder = Literal["dmy", "mdy"]
Label = str | int | float

_TIME = (
    r"(?:[ T]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?"
    r" ?(?P<half>[ap]m)?z?)?"
)
_FORMS = [
    re.compile(form + _TIME, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
        r"(?P<one>\d\d?)[-/](?P<two>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})[-/. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{4})",
    )
]
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def parse_labels(cells: Sequence[str], name: str, order: DateOrder | None) -> list[Label | None]:
    """One label a cell, None where it is missing. Dates become ISO text, which sorts in time."""
    present = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    labels = _as_numbers(present, name) or _as_dates(present, name, order) or _as_text(present)
    lookup = dict(zip(present, labels, strict=True))
    return [lookup.get(cell) for cell in cells]


def _as_numbers(cells: list[str], name: str) -> list[Label] | None:
    if not all(map(looks_numeric, cells)):
        return None
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return None
    if not all(number.is_integer() and abs(number) < 2**53 for number in numbers):
        return list(numbers)
    if "date" in name.lower() and all(10_000 < number < 70_000 for number in numbers):
        return [(_SPREADSHEET_EPOCH + timedelta(number)).isoformat() for number in numbers]
    return [int(number) for number in numbers]


def _as_dates(cells: list[str], name: str, order: DateOrder | None) -> list[Label] | None:
    found = [next((m for form in _FORMS if (m := form.fullmatch(cell))), None) for cell in cells]
    parts = [match.groupdict() for match in found if match]
    if not parts:
        return None
    if len(parts) < len(cells):
        raise InputError(
            f"column '{name}' holds dates, but '{cells[found.index(None)][:40]}' is none"
        )
    open_ones = [(int(p["one"]), int(p["two"])) for p in parts if "one" in p]
    if order is None and any(one != two for one, two in open_ones):
        day_first, month_first = (max(numbers) > 12 for numbers in zip(*open_ones, strict=True))
        if day_first == month_first:
            raise InputError(
                f"the dates in column '{name}', such as {cells[0]}, may put the day or the month "
                "first: settle it with date_order=dmy or date_order=mdy"
            )
        order = "dmy" if day_first else "mdy"
    return [_iso(part, order, cell, name) for part, cell in zip(parts, cells, strict=True)]


def _iso(part: dict[str, str], order: DateOrder | None, cell: str, name: str) -> str:
    day, month = part.get("day") or part["one"], part.get("month") or part["two"]
    if "one" in part and order == "mdy":
        day, month = month, day
    year = int(part["year"])
    year += 0 if year > 99 else 2000 if year < 69 else 1900
    hour, minute, second = (int(part[unit] or 0) for unit in ("hour", "minute", "second"))
    if part["half"]:
        hour = hour % 12 + 12 * (part["half"].lower() == "pm")
    with suppress(ValueError):
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        time = f" {hour:02}:{minute:02}:{second:02}" if hour or minute or second else ""
        return date(year, number, int(day)).isoformat() + time
    raise InputError(f"column '{name}': '{cell}' is not a date of the calendar")


def _as_text(cells: list[str]) -> list[Label]:
    """Spellings that differ in letter case or spacing alone are one label: the first."""
    first: dict[str, str] = {}
    tidy = [" ".join(unicodedata.normalize("NFKC", cell).split()) for cell in cells]
    return [first.setdefault(text.casefold(), text) for text in tidy]
