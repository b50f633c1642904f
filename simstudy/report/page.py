"""report.html: one file, with no script and nothing to fetch."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from simstudy.files.writing.outputs import Outputs
from simstudy.report.figures import Picture
from simstudy.report.painting import painted
from simstudy.report.tables import Table, markdown_text

_MOST_ROWS = 400


@dataclass(frozen=True)
class Page:
    title: str
    lead: str
    findings: Sequence[str]
    cautions: Sequence[str]
    exhibits: Sequence[Table | Picture | None]
    """A table without rows is left out, as is None."""
    details: Mapping[str, str] = field(default_factory=dict)
    """Texts that are folded away at the end."""

    def write(self, folder: Path, cores: int | None = None) -> None:
        """Write tables/, figures/, findings.md and report.html. Call it within `styled`."""
        outputs, exhibits = Outputs(folder), []
        earlier = outputs.matching("tables*/*") | outputs.matching("figures*/*")
        paintings = painted([own for own in self.exhibits if isinstance(own, Picture)], cores)
        for exhibit in filter(None, self.exhibits):
            if isinstance(exhibit, Picture):
                files = exhibit.write(outputs, next(paintings))
            else:
                files = exhibit.write(outputs)
            earlier.difference_update(files)
            image = files[0].read_bytes() if files[0].suffix == ".png" else b""
            exhibits.append((exhibit, base64.b64encode(image).decode()))
        for path in earlier:
            if not path.name.startswith("replay-"):
                path.unlink(missing_ok=True)
        points = [f"- {markdown_text(point)}" for point in (*self.findings, *self.cautions)]
        summary = [f"# {markdown_text(self.title)}", "", markdown_text(self.lead), "", *points, ""]
        outputs.write("findings.md", "\n".join(summary))
        source = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
        html = template.render(page=self, exhibits=exhibits, most_rows=_MOST_ROWS)
        outputs.write("report.html", html)
