"""Text and tables as LaTeX that needs no package but booktabs, and fits an article's page."""

import math
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

Row = Sequence[str]

_SIGNS = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "±": r"$\pm$", "×": r"$\times$", "−": "$-$", "–": "--", "∞": r"$\infty$",
    "²": r"$^2$", "°": r"$^\circ$", "≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$",
    '"': "''",
} | {character: "\\" + character for character in "&%$#_{}"}  # fmt: skip
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1].replace("LAMDA", "LAMBDA")
    _SIGNS[_letter] = f"$\\{_name.title() if _letter.isupper() else _name.lower()}$"

_LINE = 80
"""About how many characters of a table's small type fill a line."""
_PAGE = 42
"""How many rows fill a page, less its caption."""


def escaped(text: str) -> str:
    return "".join(_SIGNS.get(character, character) for character in " ".join(text.split()))


def table(caption: str, header: Row, body: Sequence[Row], labels: int) -> str:
    """The first columns hold `labels`. Columns that do not fit the line go below the others, and
    rows that do not fit the page go in a further table."""
    widths = [
        max(*map(len, cells), *map(len, _folded(name, cells)), 0)
        for name, *cells in zip(header, *body, strict=True)
    ]
    rows = math.ceil(len(body) / math.ceil(len(body) / _PAGE))
    blocks = [
        (body[first : first + rows], columns)
        for first in range(0, len(body), rows)
        for columns in _column_groups(widths, labels)
    ]
    per_page, floats = max(1, _PAGE // (rows + 5)), []
    for first in range(0, len(blocks), per_page):
        parts = [_tabular(header, *own, widths, labels) for own in blocks[first : first + per_page]]
        if first:
            floats.append(r"\addtocounter{table}{-1}")
        floats += [
            r"\begin{table}",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{'Continued.' if first else escaped(caption)}}}\smallskip",
            "\n\\par\\medskip\n".join(parts),
            r"\end{table}",
        ]
        if len(blocks) > 3 * per_page:  # LaTeX can hold back only so many floats.
            floats.append(r"\clearpage")
    return "\n".join([r"% Needs \usepackage{booktabs}.", *floats, ""])


def _folded(name: str, cells: Row) -> list[str]:
    """A heading, on lines about as wide as its column."""
    width = max(12, *map(len, cells))
    return textwrap.wrap(name, width, break_long_words=False, break_on_hyphens=False)


def _column_groups(widths: Sequence[int], labels: int) -> Iterator[list[int]]:
    """Each group repeats the columns of labels."""
    group = list(range(labels))
    for column in range(labels, len(widths)):
        if len(group) > labels and sum(widths[c] + 2 for c in (*group, column)) > _LINE:
            yield group
            group = list(range(labels))
        group = [*group, column]
    yield group


def _tabular(
    header: Row, body: Sequence[Row], columns: Sequence[int], widths: Sequence[int], labels: int
) -> str:
    def heading(column: int) -> str:
        lines = list(map(escaped, _folded(header[column], ["x" * widths[column]])))
        stack = r"\\".join(lines)
        return rf"\shortstack[{sides[column]}]{{{stack}}}" if len(lines) > 1 else stack

    sides = "l" * labels + "r" * len(header)
    kinds = ("p{11em}" if widths[c] > 40 else sides[c] for c in columns)
    rows = [[heading(c) for c in columns], *([escaped(row[c]) for c in columns] for row in body)]
    head, *lines = (" & ".join(row) + r" \\" for row in rows)
    begin = rf"\begin{{tabular}}{{{''.join(kinds)}}}"
    return "\n".join(
        [begin, r"\toprule", head, r"\midrule", *lines, r"\bottomrule", r"\end{tabular}"]
    )
