"""Bytes to text, as people's editors and spreadsheets save it."""

import codecs
from pathlib import Path

from simstudy.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(content: bytes) -> str | None:
    """The Unicode encoding that the bytes declare or betray, or None for a legacy code page."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def decode(content: bytes, encoding: str, path: Path) -> str:
    """Text with plain line ends."""
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'") from None
    except UnicodeError:
        raise InputError(f"{path} is not valid {encoding} text: save it as UTF-8") from None
    if text.count("\0") > len(text) / 50:
        raise InputError(f"{path} is not a text file")
    text = text.replace("\0", "").lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
