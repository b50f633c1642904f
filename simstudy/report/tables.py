"""A table, and its forms: terminal, HTML, CSV, Markdown and LaTeX. Labels stay text in each."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from itertools import zip_longest
from operator import call
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.files.writing.outputs import Outputs, as_csv_text
from simstudy.report import latex
from simstudy.report.labels import Labels
from simstudy.report.prose import capital, fixed, number, with_error

if TYPE_CHECKING:
    from pandas import DataFrame

Record = Mapping[str, object]
Entry = tuple[Record, Record]
"""A row's labels, and its values. A pair among the values is an estimate with its error."""

_MOST_ROWS = 400
"""In HTML."""


@dataclass(frozen=True, repr=False)
class Table:
    """One of a report's tables. A notebook shows it, and `print` gives it as plain text.

    People read display labels and rounded values. The CSV and the DataFrame hold the keys, the
    values at full precision and their errors, and then the display labels.

    Attributes
    ----------
    title, note : str
        What it shows, and how to read it.
    """

    name: str
    title: str
    note: str
    rows: Sequence[Entry]
    headings: Mapping[str, str] = field(default_factory=dict)
    decimals: Mapping[str, int] = field(default_factory=dict)
    labels: Labels = field(default_factory=Labels)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(self._header, *self._body, strict=True)]
        pads = [str.ljust] * len(self._keys) + [str.rjust] * len(self._columns)
        rows = [self._header, ["-" * width for width in widths], *self._body]
        lines = ["  ".join(map(call, pads, row, widths)).rstrip() for row in rows]
        return "\n".join([self.title, "", *lines, "", textwrap.fill(self.note, 100), ""])

    @cached_property
    def _keys(self) -> list[str]:
        return list(self.rows[0][0]) if self.rows else []

    @cached_property
    def _columns(self) -> list[str]:
        """Those that people read, which are the ones that have a value somewhere."""
        filled = {name for _, values in self.rows for name in values if values[name] is not None}
        return list(dict.fromkeys(n for _, values in self.rows for n in values if n in filled))

    @cached_property
    def _header(self) -> list[str]:
        def heading(name: str) -> str:
            known = self.labels.heading(name)
            is_plain = known == name and name not in self.labels.given
            return capital(name.replace("_", " ")) if is_plain else known

        named = (self.headings.get(name) or heading(name) for name in self._columns)
        return [*map(self.labels.heading, self._keys), *named]

    @cached_property
    def _body(self) -> list[list[str]]:
        return [
            [" ".join(self.labels.level(key, label).split()) for key, label in labels.items()]
            + [self._shown(name, values.get(name, "")) for name in self._columns]
            for labels, values in self.rows
        ]

    def _shown(self, name: str, value: object) -> str:
        if isinstance(value, tuple):
            return with_error(*value)
        if name in self.decimals and isinstance(value, float) and math.isfinite(value):
            return fixed(value, self.decimals[name])
        return number(value)

    @cached_property
    def _records(self) -> list[Record]:
        """A factor gives way to a value of the same name: `power` becomes `power_level`."""
        values = [_errors_apart(own) for _, own in self.rows]
        blank = dict.fromkeys(column for own in values for column in own)
        keys: dict[str, list[object]] = {}
        shown: dict[str, list[str]] = {}
        for key in self._keys:
            name = _unused_name(key, "_level", [*blank, *keys])
            keys[name] = [labels[key] for labels, _ in self.rows]
            texts = [self.labels.level(key, level) for level in keys[name]]
            if texts != list(map(str, keys[name])):
                shown[_unused_name(f"{name}_label", "_", [*blank, *self._keys])] = texts
        return [
            {name: column[row] for name, column in keys.items()}
            | blank
            | own
            | {name: column[row] for name, column in shown.items()}
            for row, own in enumerate(values)
        ]

    def frame(self) -> "DataFrame":
        """The table as a pandas DataFrame, with the columns of its CSV.

        Returns
        -------
        pandas.DataFrame
            A column NAME_mc_error follows each column NAME that has a standard error.
        """
        from pandas import DataFrame

        return DataFrame(self._records)

    def csv(self) -> str:
        """The table as the text of a CSV file.

        Returns
        -------
        str
            A label that a spreadsheet would run as a formula has an apostrophe before it.
        """
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerows(map(csv_cell, record) for record in self._records[:1])
        writer.writerows(map(csv_cell, record.values()) for record in self._records)
        return text.getvalue()

    def markdown(self) -> str:
        """The table in Markdown.

        Returns
        -------
        str
            The title, a pipe table and the note.
        """
        rule = [":--"] * len(self._keys) + ["--:"] * len(self._columns)
        rows = [[markdown_text(cell) for cell in row] for row in (self._header, *self._body)]
        lines = [f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:])]
        title, note = markdown_text(self.title), markdown_text(self.note)
        return "\n".join([f"**{title}**", "", *lines, "", note, ""])

    def latex(self) -> str:
        """The table in LaTeX, which needs the package booktabs.

        Returns
        -------
        str
            A `table` with its caption. One that is too wide or too long for a page is continued.
        """
        title = re.sub(r"^Table \d+\. ", "", self.title)
        caption = f"{title}{'' if title.endswith(('.', '?')) else '.'} {self.note}"
        return latex.table(caption, self._header, self._body, len(self._keys))

    def html(self) -> str:
        """The table in HTML.

        Returns
        -------
        str
            Up to 400 rows, and the note.
        """

        def row(tag: str, cells: Sequence[str]) -> str:
            labels = cells[: len(self._keys)]
            kinds = [' class="label long"' if len(t) > 40 else ' class="label"' for t in labels]
            pairs = zip_longest(kinds, cells, fillvalue="")
            own = (f"<{tag}{kind}>{escape(text, False)}</{tag}>" for kind, text in pairs)
            return f"<tr>{''.join(own)}</tr>"

        body, note = "\n".join(row("td", cells) for cells in self._body[:_MOST_ROWS]), self.note
        header = [text.replace(", %", ",\N{NO-BREAK SPACE}%") for text in self._header]
        if len(self) > _MOST_ROWS:
            note += f" These are the first {_MOST_ROWS} rows; tables/{self.name}.csv has all."
        return (
            f'<div class="scroll" tabindex="0"><table>\n<thead>{row("th", header)}</thead>\n'
            f'<tbody>\n{body}\n</tbody>\n</table></div>\n<p class="note">{escape(note, False)}</p>'
        )

    def _repr_html_(self) -> str:
        plain = "tex2jax_ignore mathjax_ignore"  # A notebook would set $x$ in a label as a formula.
        return f'<div class="{plain}"><b>{escape(self.title)}</b>{self.html()}</div>'


def write_table(table: Table, outputs: Outputs) -> list[Path]:
    """Write it into tables/, and return the files."""
    forms = {"md": table.markdown(), "tex": table.latex(), "csv": table.csv()}
    return [outputs.write(f"tables/{table.name}.{kind}", text) for kind, text in forms.items()]


def _unused_name(name: str, suffix: str, taken: Collection[str]) -> str:
    while name in taken:
        name += suffix
    return name


def _errors_apart(values: Record) -> dict[str, object]:
    record: dict[str, object] = {}
    for name, value in values.items():
        parts = value if isinstance(value, tuple) else (value,)
        record.update(zip((name, f"{name}_mc_error"), parts, strict=False))
    return record


def csv_cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    return as_csv_text(value)


def markdown_text(text: str) -> str:
    text = re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
