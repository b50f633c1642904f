"""Every example in the manual runs, and every link and public name is accounted for."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import simstudy as ss
from simstudy.cli.main import main
from tests.shared import ROOT, SHARED

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|yaml|sh)\b(.*?)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def quickly(words):
    if words[0] == "run":
        return [*words, "replicates=2", "workers=1", "report=false"]
    if words[0] != "analyze":
        return words
    splits = {"recipe=park2012": [], "recipe=curriero2002": ["repeats=2"]}
    fewer = next((splits[word] for word in words if word in splits), ["repeats=1", "folds=2"])
    return [*words, "grid=8", *fewer]


def examples(page):
    for language, info, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if "untested" not in info:
            yield language, dict(word.split("=") for word in info.split()), text


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name
)
@pytest.mark.usefixtures("unpainted", "few_simulations")
def test_the_examples_run(page):
    absent = set()
    for language, info, text in examples(page):
        if "needs" in info:
            if not (SHARED / "data" / info["needs"]).exists():
                absent.add(info["needs"])
                continue
            shutil.copy(SHARED / "data" / info["needs"], ".")
        if "file" in info:
            Path(info["file"]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        for words in (
            shlex.split(line, comments=True) for line in text.splitlines() if language == "sh"
        ):
            if words and words[0].endswith("simstudy"):
                assert main(quickly(words[1:])) == 0, words
    if absent:
        pytest.skip(f"the other examples ran; one needs ../shared/data/{absent.pop()}")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_every_public_name_exists_and_is_in_the_reference():
    reference = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    assert [
        name for name in ss.__all__ if f"`{name}" not in reference or not getattr(ss, name).__doc__
    ] == []
