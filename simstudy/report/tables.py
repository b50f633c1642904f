"""A table, and its forms: terminal, CSV, Markdown and LaTeX. Labels stay text in each."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import call
from pathlib import Path

from simstudy.files.writing.outputs import Outputs, as_csv_text

Record = Mapping[str, object]
Entry = tuple[Record, Record]
"""A row's labels, and its values. A pair among the values is an estimate with its error."""

_LATEX = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "±": r"$\pm$", "×": r"$\times$", "−": "$-$", "–": "--", "γ": r"$\gamma$",
    "∞": r"$\infty$", "²": r"$^2$", "°": r"$^\circ$",
} | {character: "\\" + character for character in "&%$#_{}"}  # fmt: skip
_LATEX_TABLE = r"""%% Needs \usepackage{booktabs}.
\begin{table}
\centering\small
\caption{%s. %s}
\begin{tabular}{%s}
%s
\end{tabular}
\end{table}
"""


@dataclass(frozen=True)
class Table:
    """People read its values rounded; the CSV holds them at full precision."""

    name: str
    title: str
    note: str
    rows: Sequence[Entry]
    headings: Mapping[str, str] = field(default_factory=dict)
    """What people read in place of a column's name."""
    decimals: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def label_columns(self) -> int:
        return len(self.rows[0][0])

    @cached_property
    def _columns(self) -> list[str]:
        return list(dict.fromkeys(name for _, values in self.rows for name in values))

    @cached_property
    def header(self) -> list[str]:
        headings = (self.headings.get(name, name.replace("_", " ")) for name in self._columns)
        return [*self.rows[0][0], *headings]

    @cached_property
    def body(self) -> list[list[str]]:
        return [
            [" ".join(str(label).split()) for label in labels.values()]
            + [self._shown(name, values.get(name, "")) for name in self._columns]
            for labels, values in self.rows
        ]

    def _shown(self, name: str, value: object) -> str:
        decimals = self.decimals.get(name)
        if isinstance(value, tuple):
            return with_error(value[0], value[1], decimals)
        fixed = decimals is not None and isinstance(value, float) and math.isfinite(value)
        return f"{value:.{decimals}f}" if fixed else number(value)

    def text(self) -> str:
        rows = [self.header, *self.body]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        pads = [str.ljust] * self.label_columns + [str.rjust] * len(self._columns)
        rows.insert(1, ["-" * width for width in widths])
        lines = ["  ".join(map(call, pads, row, widths)).rstrip() for row in rows]
        return "\n".join([self.title, "", *lines, "", textwrap.fill(self.note, 100), ""])

    def markdown(self) -> str:
        rule = [":--"] * self.label_columns + ["--:"] * len(self._columns)
        rows = [[markdown_text(cell) for cell in row] for row in (self.header, *self.body)]
        lines = [f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:])]
        title, note = markdown_text(self.title), markdown_text(self.note)
        return "\n".join([f"**{title}**", "", *lines, "", note, ""])

    def latex(self) -> str:
        align = "l" * self.label_columns + "r" * len(self._columns)
        head, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (self.header, *self.body))
        title = re.sub(r"^Table \d+\. ", "", self.title)
        body = "\n".join([r"\toprule", head, r"\midrule", *rows, r"\bottomrule"])
        return _LATEX_TABLE % (_latex(title), _latex(self.note), align, body)

    def csv(self) -> str:
        records = [{**labels, **_errors_apart(values)} for labels, values in self.rows]
        columns = list(dict.fromkeys(column for record in records for column in record))
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerow(map(csv_cell, columns))
        writer.writerows([csv_cell(record.get(c)) for c in columns] for record in records)
        return text.getvalue()

    def write(self, outputs: Outputs) -> list[Path]:
        """Write it into tables/, and return the files."""
        forms = {"md": self.markdown(), "tex": self.latex(), "csv": self.csv()}
        return [outputs.write(f"tables/{self.name}.{kind}", text) for kind, text in forms.items()]


def _errors_apart(values: Record) -> Record:
    record: dict[str, object] = {}
    for name, value in values.items():
        parts = value if isinstance(value, tuple) else (value,)
        record.update(zip((name, f"{name}_mc_error"), parts, strict=False))
    return record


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
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def with_error(value: float, error: float, decimals: int | None = None) -> str:
    """An estimate and its standard error, by default to the error's second digit.

    >>> with_error(4.31234, 0.0123), with_error(44.82, 2.22, decimals=1)
    ('4.312 ± 0.012', '44.8 ± 2.2')
    """
    if not (math.isfinite(value) and math.isfinite(error)):
        return number(value)
    if decimals is None:
        if not error > 1e-9 * abs(value):
            return f"{number(value)} ± 0"
        decimals = max(0, 1 - math.floor(math.log10(error)))
        if decimals > 7 or abs(value) >= 1e9:
            return f"{value:.3g} ± {error:.2g}"
    return f"{value:,.{decimals}f} ± {error:,.{decimals}f}"


def csv_cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    return as_csv_text(value)


def markdown_text(text: str) -> str:
    text = re.sub(r"([\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))
