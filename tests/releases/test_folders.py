"""The second promise: release 1's folders open, resume and extend."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import simstudy as ss
from simstudy.cli.main import main
from tests.studies import run

FIXTURES = Path(__file__).parent / "release_1"


@pytest.fixture(autouse=True)
def _copies(_in_an_empty_folder):
    shutil.copytree(FIXTURES, ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.py*"))


def finished():
    return xr.load_dataset(FIXTURES / "finished/results.nc")


def made_earlier(folder):
    """How many fits each earlier commit made."""
    makers = json.loads(ss.load_results(folder).provenance)["made_earlier"]
    return {
        maker["git_commit"][:7]: sum(
            last + 1 - first for entry in maker["replicates"] for first, last in entry["ranges"]
        )
        for maker in makers
    }


def test_a_finished_run_opens_whole():
    opened = ss.load_results("finished")
    assert opened.equals(finished())
    assert opened.config == finished().config


def test_a_finished_run_extends_and_keeps_its_own_numbers():
    extended = run("replicates=11", "method=traditional,ne_correlogram,dowd", out="finished")
    fresh = run("replicates=11", "method=traditional,ne_correlogram,dowd", out="fresh")
    np.testing.assert_allclose(extended.rmspe, fresh.rmspe, rtol=1e-6)
    kept = ss.load_results("finished").sel(finished().indexes)
    assert kept.rmspe.equals(finished().rmspe)
    run("replicates=12", out="finished")
    assert made_earlier("finished") == {"e51469a": 14 * 8}


def test_a_killed_run_opens_and_reports_as_unfinished(capsys):
    with pytest.warns(ss.DoubtfulResultWarning, match=r"unfinished, with \d+ of 112 fits"):
        part = ss.load_results("killed")
    done = part.status != ""
    assert 0 < done.sum() < 112
    assert part.unfinished == f"{int(done.sum())} of 112 fits"
    assert part.rmspe.equals(finished().rmspe.where(done))
    assert main(["report", "killed"]) == 0
    assert "unfinished" in capsys.readouterr().out
    assert "(unfinished)" in Path("killed/report.html").read_text(encoding="utf-8")


def test_a_killed_run_resumes():
    with pytest.warns(ss.DoubtfulResultWarning):
        done = int((ss.load_results("killed").status != "").sum())
    resumed = run(out="killed")
    np.testing.assert_allclose(resumed.rmspe, finished().rmspe, rtol=1e-6)
    assert "unfinished" not in ss.load_results("killed").attrs
    assert made_earlier("killed") == {"e51469a": done}


def test_a_default_folder_is_found_again_and_again_but_not_for_other_settings():
    (folder,) = Path("results").iterdir()
    for replicates in (4, 5):
        run("distribution.nugget=0.5", f"replicates={replicates}", out=None)
        assert list(Path("results").iterdir()) == [folder]
        assert ss.load_results(folder).sizes["replicate"] == replicates
    assert made_earlier(folder) == {"e51469a": 14 * 3}
    run("replicates=1", out=None)
    assert len(list(Path("results").iterdir())) == 2


@pytest.mark.usefixtures("unpainted")
def test_a_report_of_release_1_is_replaced_but_for_what_the_user_edited():
    def contents():
        return {path: path.read_bytes() for path in Path("reported").rglob("*.*")}

    edited = Path("reported/tables/scores.md")
    edited.write_bytes(edited.read_bytes() + b"My own remark.")
    before = contents()
    assert main(["report", "reported"]) == 0
    after = contents()
    assert [path.name for path in after if ".new." in path.name] == ["scores.new.md"]
    assert after[edited] == before[edited]
    assert after[Path("reported/report.html")] != before[Path("reported/report.html")]
