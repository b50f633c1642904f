"""Builds the sidebar from the ordinary links of the index pages, so that no page needs a toctree.

On the front page, each heading is a part of the manual, and each link that starts an item of its
list is a page. On the index of a folder, each link to a page of that folder is one.
"""

import re

from sphinx.application import Sphinx


def toctree(pages: list[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["\n```{toctree}", *options, "", *dict.fromkeys(pages), "```\n"])


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    if name == app.config.root_doc:
        for part in source[0].split("\n## ")[1:]:
            if pages := re.findall(r"^- \[[^]]+\]\((\w[\w/]*)\.md\)", part, re.MULTILINE):
                source[0] += toctree(pages, part.partition("\n")[0])
    elif name.endswith("/index"):
        source[0] += toctree(re.findall(r"\]\((\w+)\.md\)", source[0]))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
