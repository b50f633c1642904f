"""The words of `analyze`'s command line, in which names and labels are text as typed.

They need not fit Hydra's grammar. Where a comma or an equals sign could be part of a name or a
label, the file settles it.
"""

import os
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from simstudy.config.syntax.overrides import parse_override, unquoted
from simstudy.config.syntax.tree import Tree
from simstudy.dates import is_date
from simstudy.errors import InputError
from simstudy.files.reading import Reading
from simstudy.files.rows import Data
from simstudy.files.surveys import load_table
from simstudy.files.tables import RawTable

_SHAPING = ("x", "y", "sheet", "separator", "encoding", "layer", "crs")
"""The keys that are needed to find the file's header."""
_TEXTS = (*_SHAPING, "by", "decimal", "targets", "recipe", "exposure", "edges", "boundary")
_COLUMNS = re.compile(r"value|covariates|classes|secondary|(method\.)?(kriging\.)?trend")
_QUOTED = r"""\s*(?:"[^"]*"|'[^']*')\s*"""
_PIECE = re.compile(rf"{_QUOTED}(?=,|$)|(?:\([^()]*\)|\[[^\[\]]*\]|[^,])*")
_SWEEP = re.compile(r"(range|choice)\(.*\)")


def read_words(words: Sequence[str], data: Data) -> Tree:
    """Each dotted key with its value. `where` is one mapping, as a column's name may hold dots."""
    typed = [str(word).lstrip("+").partition("=") for word in words]
    file = _File(data, {key: unquoted(raw) for key, _, raw in typed if key in _SHAPING and raw})
    given: Tree = {}
    for word, (key, equals, raw) in zip(words, typed, strict=True):
        if key.startswith("where.") and equals:
            given.setdefault("where", {}).update(file.condition(f"{key[6:]}={raw}", "="))
        elif key == "where" and raw[:1] + raw[-1:] == "{}":
            for pair in filter(str.strip, re.findall(rf"(?:{_QUOTED}|\[.*?\]|[^,])+", raw[1:-1])):
                given.setdefault("where", {}).update(file.condition(pair.strip(), ":"))
        elif key in _TEXTS and raw:
            given[key] = unquoted(raw)
        elif _COLUMNS.fullmatch(key) and raw and not (key.endswith("trend") and file.lacks(raw)):
            given[key] = _listed(raw, file.has_column)
        elif key == "rasters" and raw not in ("", "null"):
            given[key] = _listed(raw, os.path.isfile)
        elif key == "missing" and raw not in ("", "null"):
            given[key] = _listed(raw, lambda text: False)
        elif key == "times" and raw not in ("", "null"):
            given[key] = _listed(raw, is_date)
        else:
            key, values, swept = parse_override(word)
            if key.partition(".")[0] != "where":
                given[key] = values if swept else values[0] if values else None
            elif values not in ([], [None]):
                raise InputError(f"cannot read '{word}': write it as where.COLUMN=LABEL")
            elif key == "where":  # ~where takes back every earlier condition, and ~where.year one.
                given["where"] = {}
            else:
                given.setdefault("where", {}).pop(key.removeprefix("where."), None)
    return given


class _File:
    """The survey file, which is opened only if a word can be read in two ways."""

    def __init__(self, data: Data, options: Tree) -> None:
        self._data, self._reading = data, Reading(**options)

    @cached_property
    def _table(self) -> RawTable:
        # What is wrong with the file is reported when the survey itself is read.
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            return load_table(self._data, self._reading)
        return RawTable([], [], None)

    def has_column(self, name: str) -> bool:
        return self._table.find(name) is not None

    def lacks(self, word: str) -> bool:
        """Whether the word is Hydra's null, and not a column of that name."""
        return word == "null" and not self.has_column(word)

    def condition(self, text: str, sign: str) -> Tree:
        """A column, and its label or labels."""
        places = [place for place, character in enumerate(text) if character == sign]
        splits = [(unquoted(text[:at].strip()), text[at + 1 :].strip()) for at in places]
        if not splits:
            raise InputError(f"cannot read '{text}' in where: write it as where.COLUMN=LABEL")
        known = [one for one in splits if len(splits) > 1 and self.has_column(one[0])]
        name, raw = known[-1] if known else splits[0]

        def is_label(label: str) -> bool:
            column = self._table.find(name)
            return is_date(label) or (column is not None and label in self._table.cells(column))

        return {name: _listed(raw, is_label)}


def _listed(raw: str, exists: Callable[[str], bool]) -> Any:
    """One text, or a list of those that commas separate. What `exists` is kept whole."""
    if not (re.search(r"""^['"\[]|,""", raw) or _SWEEP.fullmatch(raw)) or exists(raw):
        return raw
    if _SWEEP.fullmatch(raw):
        return [str(value) for value in parse_override(f"list={raw}").values]
    bracketed = bool(re.fullmatch(r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]", raw))
    pieces, items = _pieces(raw[1:-1] if bracketed else raw), []
    while pieces:
        longest = range(min(len(pieces), 8), 1, -1)
        size = next((n for n in longest if exists(",".join(pieces[:n]).strip())), 1)
        items.append(unquoted(",".join(pieces[:size]).strip()))
        pieces = pieces[size:]
    return items if bracketed or len(items) != 1 else items[0]


def _pieces(text: str) -> list[str]:
    """The text split at the commas that stand outside brackets and quotation marks."""
    return [piece for piece in _PIECE.findall(text) if piece.strip()]
