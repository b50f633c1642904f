"""report.html: one file, with no script and nothing to fetch."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from simstudy.report.figures import Picture
from simstudy.report.tables import Table, markdown_text

_MOST_ROWS = 400


@dataclass(frozen=True)
class Page:
    title: str
    lead: str
    findings: Sequence[str]
    cautions: Sequence[str]
    exhibits: Sequence[Table | Picture]
    details: Mapping[str, str] = field(default_factory=dict)
    """Texts that are folded away at the end."""

    def write(self, folder: Path) -> None:
        """Write tables/, figures/, findings.md and report.html. Call it within `styled`."""
        _remove_earlier_exhibits(folder)
        images = {}
        for exhibit in self.exhibits:
            exhibit.write(folder / ("tables" if isinstance(exhibit, Table) else "figures"))
            if isinstance(exhibit, Picture):
                png = (folder / "figures" / f"{exhibit.name}.png").read_bytes()
                images[id(exhibit)] = base64.b64encode(png).decode()
        points = [f"- {markdown_text(point)}" for point in (*self.findings, *self.cautions)]
        summary = [f"# {markdown_text(self.title)}", "", markdown_text(self.lead), "", *points, ""]
        (folder / "findings.md").write_text("\n".join(summary), encoding="utf-8")
        source = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
        exhibits = [(exhibit, images.get(id(exhibit))) for exhibit in self.exhibits]
        html = template.render(page=self, exhibits=exhibits, most_rows=_MOST_ROWS)
        (folder / "report.html").write_text(html, encoding="utf-8")


def _remove_earlier_exhibits(folder: Path) -> None:
    """Only those that the last report made: the folders may hold a user's files too."""
    if (page := folder / "report.html").is_file():
        for name in re.findall(r'<section id="(\w+)">', page.read_text("utf-8", "replace")):
            for pattern in (
                "tables/{}.csv",
                "tables/{}.md",
                "tables/{}.tex",
                "figures/{}.png",
                "figures/{}.pdf",
            ):
                (folder / pattern.format(name)).unlink(missing_ok=True)
