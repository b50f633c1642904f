"""The package's folders: what they import, how many files they hold, and what those are called."""

import re
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

import simstudy

PACKAGE = Path(simstudy.__file__).parent
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


@pytest.fixture(scope="module")
def imported():
    """For each folder, the others that its own files import."""
    graph, found = grimp.build_graph("simstudy", cache_dir=None), defaultdict(set)
    for module in graph.modules & FILES.keys():
        others = graph.find_modules_directly_imported_by(module) & FILES.keys()
        found[FILES[module].parent] |= {FILES[other].parent for other in others}
    assert PACKAGE / "geostat/kernels" in found[PACKAGE / "geostat"]
    return {folder: others - {folder} for folder, others in found.items()}


@pytest.mark.parametrize(
    "layer", sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))
)
def test_no_two_folders_import_each_other(imported, layer):
    """Within each layer. The order of the layers themselves is import-linter's to check."""
    own = {key: imported[key] for key in imported if key.is_relative_to(PACKAGE / layer)}
    TopologicalSorter(own).prepare()  # It raises an error that names any cycle.


def test_files_are_named_for_their_subjects():
    vague = re.compile(r"functions|common|utils?|helpers|misc|other_.*")
    assert [name for name, path in FILES.items() if vague.fullmatch(path.stem)] == []


def test_a_folder_holds_about_a_dozen_files_at_most():
    sizes = Counter(path.parent for path in FILES.values() if not path.stem.startswith("__"))
    assert {folder: size for folder, size in sizes.items() if size > 14} == {}
