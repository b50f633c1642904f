"""Longitudes and latitudes in degrees, minutes and seconds."""

import re
from typing import NamedTuple

_AMOUNT = r"\d{1,3}(?:[.,]\d+)?"
_MINUTE = "'′’‘´`"  # noqa: RUF001
_ANGLE = re.compile(
    rf"(?P<before>[NSEWnsew])?\s*(?P<sign>[-+−])?(?P<degrees>{_AMOUNT})(?P<mark>\s*(?:[°º˚]|deg|d))?"
    rf"(?:[\s:-]*(?<!\d)(?P<minutes>{_AMOUNT})(?:\s*(?:[{_MINUTE}]|min|(?P<lettered>m)))?"
    rf"(?:[\s:-]*(?<!\d)(?P<seconds>{_AMOUNT})"
    rf"(?:\s*(?:[\"″”“]|[{_MINUTE}]{{2}}|sec|(?(lettered)s|(?!))))?)?)?"
    r"\s*(?P<after>[NSEWnsew])?"
)
_DOTTED = re.compile(r"(\d{1,3})\.(\d\d?)\.(\d\d?(?:\.\d+)?) ?([NSEW])")
"""Such as 52.12.36N."""


class Angle(NamedTuple):
    degrees: float
    side: str
    """N, S, E, W, or empty."""
    certain: bool
    """Whether it must be in degrees. "12 N" could as well be metres north of a peg."""


def read_angle(cell: str) -> Angle | None:
    """The angle in a cell such as 52°12'10"N, W 4 30.5, -52:12:10 or 52.2°.

    >>> read_angle("0° 30 W")
    Angle(degrees=-0.5, side='W', certain=True)
    """
    found = _ANGLE.fullmatch(_DOTTED.sub(r"\1 \2 \3 \4", cell))
    if not found or (found["before"] and found["after"]):
        return None
    texts = [own.replace(",", ".") for own in found.group("degrees", "minutes", "seconds") if own]
    degrees, *fractions = map(float, texts)
    side = (found["before"] or found["after"] or "").upper()
    negative = found["sign"] in ("-", "−")
    if (
        not (side or found["mark"] or ":" in cell or (fractions and "-" not in cell[1:]))
        or any("." in text for text in texts[:-1])
        or degrees > 360
        or any(fraction > 60 for fraction in fractions)
        or (negative and side in ("N", "E"))
    ):
        return None
    size = degrees + sum(part / 60**power for power, part in enumerate(fractions, start=1))
    signed = -size if negative or side in ("S", "W") else size
    return Angle(signed, side, bool(found["mark"] or fractions))
