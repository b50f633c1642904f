"""Numbers and lists, as a sentence or a table shows them."""

import math
import re
from collections.abc import Iterable, Sequence

Pair = tuple[float, float]
"""An estimate and its standard error."""


def number(value: object, digits: int = 3) -> str:
    """A value to a few significant digits; anything but a float as it is.

    >>> number(0.012345), number(12345.6), number(float("nan")), number(1200)
    ('0.0123', '12,346', '–', '1200')
    """
    if not isinstance(value, float):
        return "–" if value is None else str(value)
    if not math.isfinite(value):
        return "∞" if value == math.inf else "–"
    if value == 0 or not 1e-4 <= abs(value) < 1e7:
        return _signed(f"{value:.{digits}g}")
    return fixed(value, max(0, digits - 1 - math.floor(math.log10(abs(value)))))


def roughly(value: float) -> str:
    """To two significant digits, however large it is.

    >>> roughly(2676.0), roughly(0.012345)
    ('2,700', '0.012')
    """
    return number(float(f"{value:.2g}"), 2)


def fixed(value: float, decimals: int) -> str:
    """To so many decimals; a negative count rounds to tens, hundreds and so on."""
    return _signed(f"{round(value, decimals):z,.{max(decimals, 0)}f}")


def _signed(text: str) -> str:
    return f"−{text[1:]}" if text.startswith("-") else text


def _rounded(value: float, error: float) -> tuple[str, str | None]:
    """Both, to the error's first digit."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return number(value), None
    if not error > 1e-9 * abs(value):
        return number(value), "0"
    decimals = -math.floor(math.log10(error / 0.95))
    if decimals > 7 or abs(value) >= 1e9:
        digits = max(0, math.floor(math.log10(max(abs(value), error))) + decimals)
        return _signed(f"{round(value, decimals):z.{digits}e}"), f"{round(error, decimals):.1g}"
    return fixed(value, decimals), fixed(error, decimals)


def with_error(value: float, error: float, unit: str = "") -> str:
    """An estimate and its standard error. The digits stop where the error starts.

    >>> with_error(4.31234, 0.0123), with_error(44.82, 2.22, "%"), with_error(-6640.0, 310.0)
    ('4.31 ± 0.01', '45 ± 2%', '−6,600 ± 300')
    """
    return " ± ".join(filter(None, _rounded(value, error))) + unit


def to_error(value: float, error: float, unit: str = "") -> str:
    """The estimate alone, with the digits that `with_error` gives it."""
    return _rounded(value, error)[0] + unit


def span(pairs: Iterable[Pair], unit: str = "") -> str:
    """From the least estimate to the greatest, in three digits at most; a lone one has its error.

    >>> span([(3.14159, 0.03), (2.71828, 0.2)]), span([(90.62, 0.4)], "%")
    ('2.7 to 3.14', '90.6 ± 0.4%')
    """
    known = sorted(pair for pair in pairs if math.isfinite(pair[0])) or [(math.nan, math.nan)]
    if len(known) == 1:
        return with_error(*known[0], unit)
    ends = (to_error(value, max(abs(value) / 105, error)) for value, error in (known[0], known[-1]))
    return " to ".join(dict.fromkeys(ends)) + unit


def listed(items: Sequence[object], word: str = "and", most: int = 12) -> str:
    """Semicolons part the items that have commas of their own.

    >>> listed([1, 2, 3], "or"), listed("abcde", most=3)
    ('1, 2 or 3', 'a, b and 3 others')
    """
    texts = [str(item) for item in items]
    if len(texts) > most:
        texts[most - 1 :] = [f"{len(texts) - most + 1:,} others"]
    if len(texts) < 2:
        return "".join(texts)
    if any(", " in re.sub(r"\(.*?\)|\[.*?\]", "", text) for text in texts):
        return f"{'; '.join(texts[:-1])}; {word} {texts[-1]}"
    return f"{', '.join(texts[:-1])} {word} {texts[-1]}"


def either(phrases: Iterable[str]) -> str:
    """The alternatives, each once."""
    return listed(list(dict.fromkeys(phrases)), "or")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def short(label: object, length: int = 40, among: Iterable[str] = ()) -> str:
    """Cut to the length. Where it would then look like another label `among` those shown, the
    words with which they both start give way.

    >>> names = ["kriging with a linear trend", "kriging with a cubic trend"]
    >>> short(names[0], 14), short(names[0], 14, names)
    ('kriging with …', '…linear trend')
    """
    text = str(label)
    if len(text) <= length:
        return text
    alike = [other for other in among if other != text and other.startswith(text[: length - 1])]
    if not alike:
        return text[: length - 1] + "…"
    shared = max(n for n in range(len(text) + 1) if all(o.startswith(text[:n]) for o in alike))
    word = text.rfind(" ", 0, shared) + 1
    start = word if word and shared - word < length // 2 else shared - 1
    return "…" + short(text[start:], length - 1, [other[start:] for other in alike])
