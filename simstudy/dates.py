"""The one reader of dates and times, for files, options and Python."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.errors import InputError, warn

DateOrder = Literal["dmy", "mdy"]

_ENGLISH = "january february march april may june july august september october november december"
_FOREIGN = (
    "januar februar marz april mai juni juli august september oktober november dezember",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
)
_WEEKDAY = r"(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?[., ]+)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_MONTH = r"(?P<month>[a-z]{3,10})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_CLOCK = (
    r"(?:(?:[ t_:]|, | at )(?P<hour>\d\d?)(?=[:h.]\d| ?[ap]\.?m)"
    r"(?:[:h.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)? ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<utc>z|utc|gmt)?(?P<offset>[-+]\d\d(?::?\d\d)?)?)?"
)
_FORMS = [
    re.compile(_WEEKDAY + form + _CLOCK, re.ASCII)
    for form in (
        r"(?P<year>\d{4})[-/._年] ?(?P<month>\d\d?)[-/._月] ?(?P<day>\d\d?)[.日]?",
        rf"(?P<one>\d\d?)(?P<mark>[-/.]) ?(?P<two>\d\d?)[-/.] ?{_YEAR}",
        rf"{_DAY}(?:[-/. ]*| of | de ){_MONTH}(?:[-/., ]*| de ){_YEAR}",
        rf"{_MONTH}[-/. ]+{_DAY}(?:[-/, ]+(?=\d{{4}})|, ?){_YEAR}",
        rf"(?P<year>\d{{4}})[-/. ]*{_MONTH}[-/. ]*{_DAY}",
    )
]
_TERSE_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        r"(?P<year>(?:18|19|20)\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)"
        r"(?:t(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?(?P<utc>z)?)?",
        r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)[t ](?P<hour>\d\d)",
        r"(?P<year>\d{4})[-/](?P<month>0[1-9]|1[0-2])",
        r"(?P<month>0?[1-9]|1[0-2])/(?P<year>\d{4})",
        rf"{_MONTH}[-/., ]*(?P<year>\d{{4}})",
        r"(?P<year>\d{4})-?w(?P<week>\d\d)",
    )
]
"""20240213, months and weeks. They are times where a time is asked for, and otherwise labels."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def is_date(given: object, terse: bool = False) -> bool:
    """Whether it is spelled like a date. With `terse`, so are 20240213, 2024-02 and 2024-W07.

    >>> is_date("1 March 10"), is_date("1 Marsh 10")
    (True, False)
    """
    return isinstance(given, date | np.datetime64) or _parts(str(given), terse) is not None


def _parts(text: str, terse: bool = True) -> dict[str, str] | None:
    letters = unicodedata.normalize("NFKD", text.lower())
    plain = " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())
    for form in _FORMS + _TERSE_FORMS * terse:
        if match := form.fullmatch(plain):
            parts = {name: part for name, part in match.groupdict().items() if part}
            if parts.get("month", "").isalpha():
                # With a short year, a foreign month is as likely a label, such as "1 Set 10".
                languages = (_ENGLISH, *_FOREIGN) if len(parts["year"]) == 4 else (_ENGLISH,)
                months = {
                    str(number)
                    for language in languages
                    for number, name in enumerate(language.split(), start=1)
                    if name.startswith(parts["month"])
                }
                return parts | {"month": months.pop()} if len(months) == 1 else None
            smaller, larger = sorted(int(parts.get(name, 1)) for name in ("one", "two"))
            month, day = int(parts.get("month", smaller)), int(parts.get("day", larger))
            return parts if 1 <= month <= 12 and 1 <= day <= 31 else None  # 40/20/40 is a label.
    return None


def shown_order(dates: Iterable[object]) -> DateOrder | None:
    """Whether the dates put the day or the month first, if they show it. Points mean the day."""
    spelled = (_parts(text) for text in set(dates) if isinstance(text, str))
    open_ones = [parts for parts in spelled if parts and "one" in parts]
    day_first, month_first = (any(int(p[part]) > 12 for p in open_ones) for part in ("one", "two"))
    if day_first != month_first:
        return "dmy" if day_first else "mdy"
    return "dmy" if not day_first and any(p["mark"] == "." for p in open_ones) else None


def read_date(given: object, order: DateOrder | None) -> datetime:
    """A date or time of Python, NumPy or pandas, or one in text.

    >>> read_date("2/1/24 3:30 pm", "mdy")
    datetime.datetime(2024, 2, 1, 15, 30)
    """
    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[us]").item()
    if isinstance(given, date):
        return datetime.fromisoformat(given.isoformat())
    text = str(given)
    parts = _parts(text)
    if parts is None:
        raise InputError(f"'{text[:40]}' is not a date: write it as in 2024-02-13")
    if "one" in parts:
        if order is None and int(parts["one"]) != int(parts["two"]):
            raise InputError(
                f"'{text}' may put the day or the month first: write the year first, as in "
                "2024-02-13, or read the file with date_order=dmy or date_order=mdy"
            )
        names = ("month", "day") if order == "mdy" else ("day", "month")
        parts |= dict(zip(names, (parts["one"], parts["two"]), strict=True))
    try:
        return _moment(parts)
    except (ValueError, OverflowError):
        reading = f" in the order {order}" * ("one" in parts)
        raise InputError(f"'{text}' is not a date of the calendar{reading}: correct it") from None


def _moment(parts: dict[str, str]) -> datetime:
    year, hour, minute = (int(parts.get(unit, 0)) for unit in ("year", "hour", "minute"))
    if len(parts["year"]) == 2:
        year += 2000 if year < 69 else 1900
    if "week" in parts:
        return datetime.fromisocalendar(year, int(parts["week"]), 1)
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"] == "p")
    second = float(parts.get("second", "0").replace(",", "."))
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second >= 61:
        raise ValueError("no such time of day")
    zone = UTC if "utc" in parts else None
    if offset := parts.get("offset", "").replace(":", ""):
        shift = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:] or 0))
        zone = timezone(-shift if offset[0] == "-" else shift)
    day = datetime(year, int(parts["month"]), int(parts.get("day", 1)), tzinfo=zone)
    return day + timedelta(hours=hour, minutes=minute, seconds=second)


def as_label(moment: datetime) -> str:
    """ISO text, which sorts in time. It shows a zone other than UTC."""
    if moment.utcoffset():
        return moment.isoformat(" ", "seconds")
    return moment.replace(tzinfo=None).isoformat(" ", "seconds").removesuffix(" 00:00:00")


def in_days(moments: list[datetime]) -> list[float]:
    """Days since 1970. Times without a zone can stand beside UTC, but beside no other zone."""
    zoned = next((moment for moment in moments if moment.utcoffset()), None)
    bare = next((moment for moment in moments if moment.tzinfo is None), None)
    if zoned and bare:
        raise InputError(
            f"{as_label(zoned)} has a time zone, but {as_label(bare)} has none: "
            "give a zone with every time, or with none"
        )
    return [(m.replace(tzinfo=m.tzinfo or UTC) - _EPOCH) / timedelta(days=1) for m in moments]


class Times(NamedTuple):
    """Times of one kind: numbers as they are, or dates as days since 1970."""

    values: NDArray[np.float64]
    dates: list[datetime]
    """The distinct dates, in the order given. Empty for numbers."""
    order: DateOrder | None


def read_times(given: Any, order: DateOrder | None = None, like: Times | None = None) -> Times:
    """One time or an array of them. They must be of the kind of the survey's times, `like`."""
    array = np.asarray(given)
    if array.dtype.kind == "m":
        array = array / np.timedelta64(1, "D")
    items = list(array.ravel())
    distinct = list(dict.fromkeys(items))
    if any(str(item).lower() in ("", "nan", "nat", "none", "<na>") for item in distinct):
        raise InputError("a time is missing")
    order = order or (like and like.order) or shown_order(distinct)
    numbers = {item: number for item in distinct if (number := _number(item)) is not None}
    if len(numbers) == len(distinct):
        dates, lookup = [], numbers
    else:
        if strays := [i for i in distinct if i not in numbers and not is_date(i, terse=True)]:
            raise InputError(
                f"times must be numbers or dates such as 2024-02-13, not '{strays[0]}'"
            )
        if numbers:
            raise InputError(
                f"the times mix dates with numbers, such as {next(iter(numbers))}: "
                "write them all in one way"
            )
        dates = [read_date(item, order) for item in distinct]
        lookup = dict(zip(distinct, in_days(dates + (like.dates if like else [])), strict=False))
    times = Times(np.array([lookup[item] for item in items]).reshape(array.shape), dates, order)
    if not np.isfinite(times.values).all():
        raise InputError("a time is infinite")
    if numbers and all(is_date(f"{number:.9g}", terse=True) for number in numbers.values()):
        warn(f"times such as {distinct[0]} count as numbers: if they are dates, give them as text")
    if like and items:
        _check_kind(times, like, items[0])
    return times


def _number(item: Any) -> float | None:
    if isinstance(item, timedelta):
        return item / timedelta(days=1)
    if isinstance(item, bool | np.bool_ | date | np.datetime64):
        return None
    try:
        return None if isinstance(item, str) and is_date(item, terse=True) else float(item)
    except (TypeError, ValueError):
        return None


def _check_kind(times: Times, survey: Times, example: object) -> None:
    if times.dates and not survey.dates:
        raise InputError(
            f"the time {example} is a date, but the survey's times are numbers: "
            f"give a number such as {survey.values.max():g}"
        )
    if survey.dates and not times.dates:
        days = survey.values
        near = np.abs(times.values - days.mean()) <= np.ptp(days) + 366
        if not near.all() or ((times.values > 1800) & (times.values < 2200)).any():
            raise InputError(
                f"the time {example} is a number, but the survey's times are dates: "
                f"give a date such as {as_label(survey.dates[-1])}"
            )
        warn(f"the survey's times are dates, so {example} was taken for days since 1970-01-01")
