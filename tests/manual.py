"""Runs the examples of the manual's pages, for the tests and for scripts/illustrate."""

import re
import shlex
import shutil
from contextlib import nullcontext
from pathlib import Path

import pytest
import yaml

from simstudy import DoubtfulResultWarning
from simstudy.cli.main import main
from tests.shared import SHARED

BLOCK = re.compile(r"^```(python|yaml|sh|text|latex)\b(.*?)\n(.*?)^```", re.MULTILINE | re.DOTALL)

PICTURES = {
    "README.md": {"sites.png": "runs/sites/figures/overview.png"},
    "docs/tutorials/first_study.md": {
        "first_overview.png": "runs/first/figures/overview.png",
        "skewed_overview.png": "runs/skewed/figures/overview.png",
        "skewed_table.png": "paper.tex",
    },
    "docs/tutorials/survey_to_map.md": {
        "beetles_map.png": "beetles/figures/map.png",
        "beetles_data.png": "beetles/figures/data.png",
        "beetles_calibration.png": "beetles/figures/calibration.png",
        "beetles_threshold.png": "threshold/figures/exceedance.png",
    },
    "docs/guides/gis.md": {"meuse.png": "meuse/figures/map.png"},
    "docs/guides/models/mcmc.md": {"doves.png": "doves/figures/map.png"},
    "docs/guides/models/nonstationary.md": {"precipitation.png": "rain/figures/local.png"},
}
"""For each page, its pictures in docs/images and the files of its examples that they come from."""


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
        elif "within" in info:
            whole = yaml.safe_load(Path(info["within"]).read_text(encoding="utf-8"))
            assert yaml.safe_load(text).items() <= whole.items()
        elif language == "python":
            with pytest.warns(DoubtfulResultWarning) if "warns" in info else nullcontext():
                exec(text, names)
        elif language == "sh":
            for line in text.splitlines():
                words = shlex.split(line.removeprefix("python scripts/"), comments=True)
                if words[:1] == ["simstudy"]:
                    assert main(adjust(words[1:])) == 0, line
    return absent
