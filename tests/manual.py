"""Runs the examples of the manual's pages, for the tests and for scripts/illustrate."""

import re
import shlex
import shutil
from contextlib import nullcontext
from pathlib import Path

import pytest

from simstudy import DoubtfulResultWarning
from simstudy.cli.main import main
from tests.shared import SHARED

BLOCK = re.compile(r"^```(python|yaml|sh|text)\b(.*?)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page, slow=False):
    """The blocks to run. docs/testing.md explains the words that may follow a block's language."""
    for language, words, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        info = dict(word.partition("=")[::2] for word in words.split())
        if "untested" not in info and (slow or "slow" not in info):
            yield language, info, text


def run_examples(page, adjust=list, slow=False):
    """Run them here, with each command's words adjusted. Return the missing data files."""
    absent, names = set(), {}
    for language, info, text in examples(page, slow):
        if "needs" in info:
            if not (SHARED / "data" / info["needs"]).exists():
                absent.add(info["needs"])
                continue
            shutil.copy(SHARED / "data" / info["needs"], ".")
        if "file" in info:
            Path(info["file"]).write_text(text, encoding="utf-8")
        elif language == "python":
            with pytest.warns(DoubtfulResultWarning) if "warns" in info else nullcontext():
                exec(text, names)
        elif language == "sh":
            for line in text.splitlines():
                words = shlex.split(line.removeprefix("python scripts/"), comments=True)
                if words[:1] == ["simstudy"]:
                    assert main(adjust(words[1:])) == 0, line
    return absent
