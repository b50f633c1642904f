import shutil
import sys
from pathlib import Path

import pytest

import simstudy as ss
from simstudy.cli.main import main
from simstudy.files.writing.outputs import MANIFEST, Outputs
from tests.shared import ROOT

QUICK = ["out=out", "grid=5", "folds=2", "repeats=1", "method=traditional"]
quietly = pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")


def files(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file() and path.name[0] != ".")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_an_output_is_replaced_until_the_user_edits_it():
    for text in ("first", "second"):
        Outputs(Path("out")).write("notes.md", text)
    assert files("out") == {"notes.md": b"second"}
    Path("out/notes.md").write_text("mine")
    Path("out/notes.new.md").write_text("mine too")
    for text in ("third", "fourth"):
        with pytest.warns(ss.DoubtfulResultWarning, match=r"notes\.md .* see .*notes\.new2\.md"):
            Outputs(Path("out")).write("notes.md", text)
    assert files("out") == {
        "notes.md": b"mine",
        "notes.new.md": b"mine too",
        "notes.new2.md": b"fourth",
    }


@pytest.mark.skipif(sys.platform == "win32", reason="making a link needs a privilege there")
@quietly
def test_links_and_names_of_another_kind_are_left_alone():
    outputs = Outputs(Path("out"))
    outputs.write("a.csv", "ours").rename("elsewhere.csv")
    Path("out/a.csv").symlink_to("../elsewhere.csv")
    Path("out/b.csv").symlink_to("../nowhere.csv")
    Path("out/c.csv").mkdir()
    for name in ("tables", ".d.csv.partial"):
        Path("out", name).write_text("mine")
    went = [outputs.write(name, "new") for name in ("a.csv", "b.csv", "c.csv", "tables/t.csv")]
    assert went == [
        Path("out", name) for name in ("a.new.csv", "b.new.csv", "c.new.csv", "tables.new/t.csv")
    ]
    outputs.write("d.csv", "new")
    assert Path("elsewhere.csv").read_text() == "ours"
    assert not Path("nowhere.csv").exists()
    assert Path("out/tables").read_text() == Path("out/.d.csv.partial").read_text() == "mine"


def test_a_write_that_fails_leaves_the_earlier_output_ours():
    Outputs(Path()).write("map.csv", "whole")
    with pytest.raises(OSError, match="full"), Outputs(Path()).writing("map.csv") as temporary:
        temporary.write_text("half")
        raise OSError("full")
    with Path(MANIFEST).open("a") as manifest:
        manifest.write('\n["map.cs')
    assert Outputs(Path()).is_ours("map.csv")
    assert files(".") == {"map.csv": b"whole"}


@pytest.mark.parametrize("name", ["map.nc", "map.csv", "report.html"])
def test_analyze_refuses_a_folder_whose_map_or_page_is_the_users(name):
    Outputs(Path("out")).write("other", "")
    Path("out", name).write_text("mine")
    with pytest.raises(ss.InputError, match=name):
        ss.analyze("example", QUICK)
    assert files("out") == {name: b"mine", "other": b""}


@quietly
@pytest.mark.parametrize("has_manifest", [True, False])
@pytest.mark.usefixtures("unpainted", "few_simulations")
def test_a_new_analysis_keeps_what_was_added_or_edited_and_replaces_the_rest(has_manifest):
    ss.analyze("example", [*QUICK, "exceed=10"])
    if not has_manifest:
        Path("out", MANIFEST).unlink()
    before = files("out")
    assert all(map(Outputs(Path("out")).is_ours, before))
    edited = ["findings.md", "study.yaml", "figures/exceedance.png", "study_sites.csv"]
    edited += [f"tables/methods.{kind}" for kind in ("md", "tex", "csv")]
    mine = {name: before.get(name, b"") + b"# mine\n" for name in [*edited, "tables/yields.csv"]}
    for name, content in mine.items():
        Path("out", name).write_bytes(content)
    ss.analyze("example", [*QUICK, "seed=2"])
    after = files("out")
    assert mine.items() <= after.items()
    assert "figures/exceedance.pdf" in before.keys() - after.keys()
    assert after["map.csv"] != before["map.csv"]
    assert sum(".new." in name for name in after) == len(edited) - 1
    assert b"path: study_sites.new.csv" in after["study.new.yaml"]


@quietly
@pytest.mark.usefixtures("unpainted")
def test_a_report_keeps_the_users_page_and_knows_release_1s_config(capsys):
    shutil.copytree(ROOT / "tests/releases/release_1/finished", "run")
    Path("run/report.html").write_text('<section id="yields">')
    Path("run/tables").mkdir()
    Path("run/tables/yields.csv").write_text("mine")
    before = files("run")
    assert main(["report", "run"]) == 0
    assert before.items() <= files("run").items()
    assert "report.new.html" in capsys.readouterr().out
    assert Outputs(Path("run")).is_ours("config.yaml")


def test_a_file_in_the_place_of_the_folder_is_refused_before_the_work():
    Path("out").write_text("mine")
    with pytest.raises(ss.InputError, match="out is a file"):
        Outputs(Path("out/deeper")).require_free("map.nc")
