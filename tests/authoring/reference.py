"""Reads the reference of the config keys."""

import re

from tests.shared import ROOT


def documented_keys(first, until, column="key"):
    """The names in the tables that start with `column`, from one heading until another."""
    text = (ROOT / "docs/reference/config.md").read_text(encoding="utf-8")
    text = text[text.index(f"# {first}\n") : text.index(f"# {until}\n") if until else None]
    tables = [block for block in text.split("\n\n") if block.startswith(f"| {column} |")]
    return set(re.findall(r"^\| `(\w+)`", "\n".join(tables), re.MULTILINE))
