"""A table, and its forms: terminal, CSV, Markdown and LaTeX. Labels stay text in each."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from simstudy.files.text import as_csv_text
from simstudy.files.writing.outputs import Outputs
from simstudy.performance.measures import Measured

Record = Mapping[str, object]

_LATEX = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "±": r"$\pm$", "×": r"$\times$", "−": "$-$", "–": "--", "γ": r"$\gamma$",
    "∞": r"$\infty$", "²": r"$^2$", "°": r"$^\circ$",
} | {character: "\\" + character for character in "&%$#_{}"}  # fmt: skip


@dataclass(frozen=True)
class Table:
    """`shown` is what a person reads; `records` hold the same at full precision, for the CSV."""

    name: str
    title: str
    note: str
    shown: Sequence[Mapping[str, str]]
    records: Sequence[Record]
    label_columns: int

    @property
    def header(self) -> list[str]:
        return list(dict.fromkeys(column for row in self.shown for column in row))

    @property
    def body(self) -> list[list[str]]:
        header = self.header
        return [[" ".join(row.get(column, "").split()) for column in header] for row in self.shown]

    def text(self) -> str:
        rows = [self.header, *self.body]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(width) if place < self.label_columns else cell.rjust(width)
                for place, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in [rows[0], ["-" * width for width in widths], *rows[1:]]
        ]
        return "\n".join([self.title, "", *lines, "", textwrap.fill(self.note, 100), ""])

    def markdown(self) -> str:
        rule = [":--" if place < self.label_columns else "--:" for place in range(len(self.header))]
        rows = [[markdown_text(cell) for cell in row] for row in (self.header, *self.body)]
        lines = [f"| {' | '.join(row)} |" for row in (rows[0], rule, *rows[1:])]
        return "\n".join(
            [f"**{markdown_text(self.title)}**", "", *lines, "", markdown_text(self.note), ""]
        )

    def latex(self) -> str:
        align = "l" * self.label_columns + "r" * (len(self.header) - self.label_columns)
        head, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (self.header, *self.body))
        title = re.sub(r"^Table \d+\. ", "", self.title)
        return "\n".join(
            [
                r"% Needs \usepackage{booktabs}.",
                r"\begin{table}",
                r"\centering\small",
                rf"\caption{{{_latex(title)}. {_latex(self.note)}}}",
                rf"\begin{{tabular}}{{{align}}}",
                r"\toprule", head, r"\midrule", *rows, r"\bottomrule",
                r"\end{tabular}",
                r"\end{table}",
                "",
            ]
        )  # fmt: skip

    def csv(self) -> str:
        columns = list(dict.fromkeys(column for record in self.records for column in record))
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerow(map(csv_cell, columns))
        writer.writerows([csv_cell(record.get(c)) for c in columns] for record in self.records)
        return text.getvalue()

    def write(self, outputs: Outputs) -> list[Path]:
        """Write it into tables/, and return the files."""
        forms = {"md": self.markdown(), "tex": self.latex(), "csv": self.csv()}
        return [outputs.write(f"tables/{self.name}.{kind}", text) for kind, text in forms.items()]


class Rows:
    """Builds a table's readable rows and its records together."""

    def __init__(self) -> None:
        self._shown: list[dict[str, str]] = []
        self._records: list[dict[str, object]] = []
        self._labels = 0

    def start(self, labels: Record) -> None:
        self._shown.append({name: str(label) for name, label in labels.items()})
        self._records.append(dict(labels))
        self._labels = len(labels)

    def add(
        self, name: str, value: object, heading: str | None = None, decimals: int | None = None
    ) -> None:
        if isinstance(value, Measured):
            text = with_error(*value, decimals)
            self._records[-1] |= {name: value.value, f"{name}_mc_error": value.mc_error}
        else:
            fixed = decimals is not None and isinstance(value, float) and math.isfinite(value)
            text = f"{value:.{decimals}f}" if fixed else number(value)
            self._records[-1][name] = value
        self._shown[-1][heading or name.replace("_", " ")] = text

    def table(self, name: str, title: str, note: str) -> Iterator[Table]:
        """The table, unless it has no rows."""
        if self._records:
            yield Table(name, title, note, self._shown, self._records, self._labels)


def plain_table(name: str, title: str, note: str, records: Sequence[Record], labels: int) -> Table:
    """A table whose readable form is its records, rounded. The first columns are `labels`."""
    rows = Rows()
    for record in records:
        entries = list(record.items())
        rows.start(dict(entries[:labels]))
        for column, value in entries[labels:]:
            rows.add(column, value)
    return next(rows.table(name, title, note))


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
