"""Cells as labels, which are text as written unless a number or a date says just the same."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta

from simstudy.dates import DateOrder, as_label, in_days, is_date, read_date, shown_order
from simstudy.errors import InputError, unknown, warn
from simstudy.files.cells.numbers import MISSING, Stored, is_missing, looks_numeric, proven_mark

GroupLabel = str | int | float

_PLAIN_NUMBER = re.compile(r"(0|-?[1-9]\d*|-0(?=\.\d*[1-9]))(\.0|\.\d*[1-9])?", re.ASCII)
_DATE_NAME = re.compile(r"(?<!candi)(?<!vali)date|datum|fecha", re.IGNORECASE)
_CODE = re.compile(r"\d\d?[-.]\d\d?[-.]\d\d")
"""Such as 1-2-10, which is as likely a block, a plot and a tree as a date."""
_SPREADSHEET_EPOCH = date(1899, 12, 30)


class Labels:
    """The labels of one column. All its cells show the order of its dates, not only those kept."""

    def __init__(
        self, name: str, cells: Sequence[str], gaps: Collection[str], order: DateOrder | None
    ) -> None:
        self._name = name
        self._texts = {cell: _tidy(cell) for cell in dict.fromkeys(cells)}
        self._gaps = {"", *gaps}
        self._stored = {cell for cell in cells if isinstance(cell, Stored)}
        present = [c for c in self._texts if c not in self._gaps and not is_missing(c)]
        self._dates = _dates_among(present, bool(_DATE_NAME.search(name)), order is not None)
        self.order = order or shown_order(self._dates.values())

    def of(self, cells: Sequence[str]) -> list[GroupLabel | None]:
        """One label a cell, and None for a gap.

        NA and the like are gaps only among dates or numbers, where they cannot be a name.
        """
        written = [cell for cell in dict.fromkeys(cells) if cell not in self._gaps]
        lookup: dict[str, GroupLabel]
        if self._dates:
            dated = [c for c in written if not is_missing(c) and c.lower() not in ("nd", "n.d.")]
            lookup = {cell: label for cell, (label, _) in self._read(dated).items()}
        else:
            lookup = self._numbers(written) or {cell: self._texts[cell] for cell in written}
            first: dict[str, GroupLabel] = {}
            for label in dict.fromkeys(lookup.values()):
                if (other := first.setdefault(str(label).casefold(), label)) != label:
                    warn(
                        f"column '{self._name}' has both '{other}' and '{label}', which are two "
                        "labels: if they are one, spell them alike"
                    )
                    break
        return [lookup.get(cell) for cell in cells]

    def _numbers(self, cells: list[str]) -> dict[str, GroupLabel]:
        """The cells as numbers, if that loses nothing: 007 and 1.10 would not come back."""
        cells = [cell for cell in cells if cell.lower() not in MISSING - {"none"}]
        written = (cell for cell in cells if cell not in self._stored)
        if not all(_PLAIN_NUMBER.fullmatch(cell) and len(cell) < 20 for cell in written):
            return {}
        numbers = {cell: float(cell) for cell in cells}
        distinct = set(numbers.values())
        if len(distinct) < len(numbers) or any(abs(number) >= 2**53 for number in distinct):
            return {}
        whole = all(number.is_integer() for number in numbers.values())
        return {cell: int(number) if whole else number for cell, number in numbers.items()}

    def _read(self, given: Sequence[object]) -> dict[str, tuple[str, float]]:
        """The ISO label and the time of each date. One moment has one label."""
        try:
            moments = list(map(self._moment, given))
            days = in_days(moments)
        except InputError as error:
            raise InputError(f"column '{self._name}' holds dates, but {error}") from None
        first: dict[float, str] = {}
        return {
            str(one): (first.setdefault(day, as_label(moment)), day)
            for one, moment, day in zip(given, moments, days, strict=True)
        }

    def _moment(self, given: object) -> datetime:
        """An option may show its own order, as 13/02/2024 does. A cell follows its column."""
        if str(given) in self._dates:
            return read_date(self._dates[str(given)], self.order)
        return read_date(given, self.order or shown_order([given]))

    def _matching(self, wanted: object) -> set[str]:
        """The cells that `wanted` names: by date, as written, or else the one label like it."""
        text = _tidy(str(wanted))
        exact = {cell for cell, own in self._texts.items() if own == text}
        if wanted is None or not text:
            found = {cell for cell in self._texts if (is_missing(cell) if text else not cell)}
        elif text in self._dates and self.order is None and re.match(r"\d\d?[-/]\d", text):
            found = {cell for cell in self._dates if _unpadded(cell) == _unpadded(text)}
        elif self._dates and (text in self._dates or is_date(wanted)):
            read = self._read([*self._dates, wanted])
            found = {cell for cell in self._dates if read[cell][1] == read[str(wanted)][1]}
        else:
            found = self._alike(text, exact, typed=isinstance(wanted, str))
        if not found and self._dates and looks_numeric(text):
            raise InputError(
                f"where asks for the number {text}, but column '{self._name}' holds dates: "
                f"list the dates to keep, such as {next(iter(self._dates.values()))}"
            )
        return found

    def _alike(self, text: str, exact: set[str], typed: bool) -> set[str]:
        key = _loosely(text)
        alike = {cell for cell, own in self._texts.items() if _loosely(own) == key} - exact
        stored = alike & self._stored  # A workbook's number has no spelling of its own.
        spellings = sorted({self._texts[cell] for cell in alike})
        listed = " and ".join(f"'{spelling}'" for spelling in spellings[:5])
        if exact and alike:
            warn(
                f"where kept the label '{text}' in column '{self._name}', and not {listed}: "
                "to keep both, list both"
            )
        elif len(spellings) > 1:
            raise InputError(
                f"column '{self._name}' has no label '{text}', but {listed}: name one as written"
            )
        elif alike and typed and not stored and spellings != [f"{text}.0"]:
            warn(f"column '{self._name}' has no label '{text}', so where took {listed} for it")
        return exact or alike

    def chosen(self, wanted: Sequence[object]) -> set[str]:
        """The cells that `where` keeps."""
        written = {_tidy(str(one)) for one in wanted}
        if not self._dates and len(wanted) > 1 and written <= set(self._texts.values()):
            return {cell for cell, text in self._texts.items() if text in written}
        found = [self._matching(one) for one in wanted]
        absent = [one for one, cells in zip(wanted, found, strict=True) if not cells]
        if absent or not wanted:
            choices = filter(None, dict.fromkeys(self._texts.values()))
            error = unknown(f"{self._name} in where:", absent[0] if absent else "", choices)
            if not any(found):
                raise error
            warn(str(error))
        return set().union(*found)


def _dates_among(cells: list[str], named: bool, ordered: bool) -> dict[str, str]:
    """If this is a column of dates, the cells that are dates, each with the text to read."""
    if named and all(re.fullmatch(r"[1-6]\d{4}(\.0)?", cell) for cell in cells):
        return {cell: str(_SPREADSHEET_EPOCH + timedelta(float(cell))) for cell in cells}
    dates = {cell: cell for cell in cells if is_date(cell, terse=named and cell[:8].isdigit())}
    if not (named or ordered) and all(map(_CODE.fullmatch, dates)):
        padded = all(len(cell) == 8 for cell in dates)
        dates = dates if padded and shown_order(dates) else {}
    others = [cell for cell in cells if cell not in dates]
    return dates if named or len(dates) >= len(others) or all(map(looks_numeric, others)) else {}


def _tidy(text: str) -> str:
    """Without the differences that cannot be seen: in spaces, and in how an accent is stored."""
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())


def _unpadded(date: str) -> list[str]:
    """What tells dates apart whether the day or the month comes first."""
    return [part.lstrip("0") for part in re.findall(r"\d+|[a-z]+", date.lower())]


def _loosely(text: str) -> str | float:
    number = text.replace(",", ".") if proven_mark(text) == "," else text
    try:
        return float(number) if looks_numeric(text) and len(text) < 16 else text.casefold()
    except ValueError:
        return text.casefold()
