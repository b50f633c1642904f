"""Puts into the site the Markdown that the manual links to outside docs/, such as published tables.

Sphinx reads pages from docs/ alone. It copies images and other files from anywhere by itself.
"""

from collections.abc import Iterator
from pathlib import Path

from docutils import nodes
from markdown_it import MarkdownIt
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri

ROOT = Path(__file__).resolve().parents[2]
PAGES = {
    path: path.relative_to(ROOT).with_suffix("").as_posix()
    for path in (ROOT / "results/published").rglob("*.md")
}


def link_to_them(app: Sphinx, page: nodes.document) -> None:
    for link in list(page.findall(pending_xref)):
        name = PAGES.get(Path(app.srcdir, f"{link['reftarget']}.md").resolve())
        if name:
            address = relative_uri(f"{app.env.docname}.html", f"{name}.html")
            link.replace_self(nodes.reference("", "", *link.children, refuri=address))


def render_them(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    markdown = MarkdownIt("js-default")
    for path, name in PAGES.items():
        body = markdown.render(path.read_text(encoding="utf-8"))
        body = body.replace("<table>", '<div class="table-wrapper"><table class="docutils">')
        yield name, {"title": name, "body": body.replace("</table>", "</table></div>")}, "page.html"


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", link_to_them)
    app.connect("html-collect-pages", render_them)
