"""report.html: one file, with no script and nothing to fetch; and the files beside it."""

import base64
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

import jinja2

from simstudy.files.writing.outputs import Outputs
from simstudy.files.writing.unlisted import signed_page
from simstudy.report.figures import Picture, styled
from simstudy.report.labels import Labels
from simstudy.report.methodology import Methodology
from simstudy.report.painting import painted
from simstudy.report.tables import Table, markdown_text, write_table

Exhibit = Table | Picture
Exhibits = Sequence[Exhibit | None]
"""A table without rows is left out, as is None."""


@dataclass(frozen=True)
class Page:
    """The question and its answer come first, and the diagnostics last."""

    title: str
    answer: Sequence[str]
    """Two or three sentences."""
    opening: Exhibits
    """The figure that shows the answer, and its table."""
    lead: str
    """What was done, in brief."""
    findings: Sequence[str]
    cautions: Sequence[str]
    exhibits: Exhibits
    methodology: Methodology
    diagnostics: Exhibits = ()
    remarks: Sequence[str] = ()
    """The sentences that open the diagnostics."""
    listings: Mapping[str, str] = field(default_factory=dict)
    """Texts that are folded away at the end."""
    labels: Labels = field(default_factory=Labels)
    printed: Collection[str] = ()
    """The tables that a terminal shows, by name, in place of the first."""

    @cached_property
    def parts(self) -> dict[str, list[Exhibit]]:
        parts = {"opening": self.opening, "details": self.exhibits, "diagnostics": self.diagnostics}
        return {
            name: [replace(e, labels=self.labels) if isinstance(e, Table) else e for e in own if e]
            for name, own in parts.items()
        }

    @property
    def tables(self) -> list[Table]:
        return [own for part in self.parts.values() for own in part if isinstance(own, Table)]

    @property
    def pictures(self) -> list[Picture]:
        return [own for part in self.parts.values() for own in part if isinstance(own, Picture)]

    def write(self, folder: Path, cores: int | None = None) -> None:
        """Write tables/, figures/, findings.md, methods.md, methods.tex and report.html."""
        outputs, images = Outputs(folder), {}
        earlier = outputs.matching("tables*/*") | outputs.matching("figures*/*")
        files = [path for table in self.tables for path in write_table(table, outputs)]
        with styled():
            for picture, contents in zip(self.pictures, painted(self.pictures, cores), strict=True):
                files += picture.write(outputs, contents)
                images[picture.name] = contents[0]
        for path in earlier.difference(files):
            if not path.name.startswith("replay-"):
                path.unlink(missing_ok=True)
        files.append(outputs.write("findings.md", "\n\n".join(self._in_markdown()) + "\n"))
        files.append(outputs.write("methods.md", self.methodology.markdown()))
        files.append(outputs.write("methods.tex", self.methodology.latex()))
        outputs.write("report.html", signed_page(self._html("page", images), folder, files))

    def opening_html(self) -> str:
        """The question, the answer and what shows it, for a notebook."""
        pictures = [own for own in self.parts["opening"] if isinstance(own, Picture)]
        with styled():
            return self._html("notebook", {own.name: own.paint()[0] for own in pictures})

    def _html(self, macro: str, images: Mapping[str, bytes]) -> str:
        """Each PNG is shown at 4/7 of the width in its header, so all have one size of type."""
        encoded = {
            name: {
                "data": base64.b64encode(png).decode(),
                "width": int.from_bytes(png[16:20]) * 4 // 7,
            }
            for name, png in images.items()
        }
        return str(getattr(_template().module, macro)(self, encoded))

    def _in_markdown(self) -> Iterator[str]:
        yield f"# {markdown_text(self.title)}"
        yield from map(markdown_text, (" ".join(self.answer), self.lead))
        if points := [*self.findings, *self.cautions, *self.remarks]:
            yield "\n".join(f"- {markdown_text(point)}" for point in points)


@cache
def _template() -> jinja2.Template:
    source = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(source)
