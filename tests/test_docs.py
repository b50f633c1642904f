"""Every example in the manual runs, and every link and public name is accounted for."""

import re
from pathlib import Path

import pytest
import yaml

import simstudy as ss
from tests.manual import PICTURES, examples, run_examples
from tests.shared import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]


def quickly(words, pictures):
    """A command with less work. A study is reported only if the page shows one of its figures."""
    if words[0] == "run":
        shown = any(f"out={source.partition('/figures')[0]}" in words for source in pictures)
        return [*words, "replicates=2", "workers=1", f"report={str(shown).lower()}"]
    if words[0] != "analyze":
        return words
    splits = {"recipe=park2012": [], "recipe=curriero2002": ["repeats=2"]}
    fewer = next((splits[word] for word in words if word in splits), ["repeats=1", "folds=2"])
    return [*words, "grid=8", *fewer]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name
)
@pytest.mark.usefixtures("unpainted", "few_simulations")
def test_the_examples_run(page):
    pictures = PICTURES.get(page.relative_to(ROOT).as_posix(), {}).values()
    if absent := run_examples(page, lambda words: quickly(words, pictures)):
        pytest.skip(f"the other examples ran; one needs ../shared/data/{absent.pop()}")
    if "tutorials" in page.parts:
        named = re.findall(r"[`{]((?:runs|\w*beetles)/[\w/]+\.\w+)", page.read_text("utf-8"))
        assert [file for file in [*pictures, *named] if not Path(file).exists()] == []


def test_every_picture_is_shown_by_the_page_that_makes_it():
    made = {name: page for page, pictures in PICTURES.items() for name in pictures}
    assert {path.name for path in (DOCS / "images").iterdir()} == made.keys()
    for name, page in made.items():
        assert f"images/{name})" in (ROOT / page).read_text(encoding="utf-8")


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


def test_the_pages_that_the_code_names_exist():
    sources = [*ROOT.glob("simstudy/**/*.py"), *ROOT.glob("conf/**/*.yaml")]
    text = "".join(source.read_text(encoding="utf-8") for source in sources)
    named = set(re.findall(r"\bdocs/[\w/]+\.md", text))
    assert named
    assert [page for page in named if not (ROOT / page).exists()] == []


def test_the_python_reference_lists_every_public_name_once():
    reference = (DOCS / "reference/python.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^- `(\w+)`$", reference, re.MULTILINE)) == sorted(ss.__all__)


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == ss.__version__
