import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from simstudy.cli.main import main
from tests.studies import finish, run, small_study, start, write


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "simstudy", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "replay" in done.stdout
    assert "numpy" not in done.stderr


def test_wrong_input_is_one_line_and_status_2():
    status, errors = finish(start("run", "sampling=gird"))
    assert (status, errors.count("\n"), "did you mean 'grid'" in errors) == (2, 1, True)


def test_a_run_prints_its_tables_and_findings(capsys):
    assert (
        main(["run", "-m", "replicates=3", "workers=1", "distribution=normal", "dependence=weak"])
        == 0
    )
    printed = capsys.readouterr().out
    assert "Table 1" in printed
    assert "Table 2" not in printed
    assert Path(printed.split("Report: ")[1].strip()).is_file()


def test_a_method_that_never_succeeds_is_status_1(capsys):
    small_study("method: traditional_log")
    assert main(["run", "study.yaml", "workers=1"]) == 1
    assert "failed in all 6" in capsys.readouterr().err


@pytest.mark.usefixtures("unpainted")
def test_a_dry_run_shows_the_cells_and_writes_nothing(capsys):
    study = small_study("design: {method: [traditional, mean]}")
    assert main(["run", "study.yaml", "lags.width=4,8", "--dry-run", "workers=2"]) == 0
    printed = capsys.readouterr().out
    assert "2 cells x 6 replicates: 24 fits" in printed
    assert all(word in printed for word in ("lags.width=8", "on 2 workers", "report", "Memory:"))
    assert "Report:" not in printed
    assert list(Path().iterdir()) == [study]


@pytest.mark.parametrize("flag", [["--cfg", "job"], ["--cfg"]])
def test_cfg_prints_the_resolved_config(capsys, flag):
    assert main(["run", *flag, "seed=7"]) == 0
    config = yaml.safe_load(capsys.readouterr().out)
    assert (config["seed"], config["design"]["dependence"]["weak"]["range"]) == (7, 24)


def test_list_includes_the_users_options(capsys):
    write("mine/sampling/sparse.yaml", "# Few sites.\nname: grid\nstep: 4")
    assert main(["list", "--config-dir", "mine"]) == 0
    words = capsys.readouterr().out.split()
    assert {"curriero2002", "preferential", "sparse", "Few"} <= set(words)


def test_replay_gives_the_stored_scores_and_a_figure(capsys):
    small_study("design: {lags.width: [4, 6], method: [traditional, true_model]}")
    stored = run().rmspe.sel({"lags.width": 6, "replicate": 4})
    assert main(["replay", "run", "replicate=4", "lags.width=6"]) == 0
    printed = capsys.readouterr()
    assert all(f"{value:.2f}" in printed.out for value in stored.values)
    assert "warning" not in printed.err
    assert Path("run/figures/replay-6-4.png").is_file()
    for words, cause in (
        (["replicate=4"], "choose a level"),
        (["lags.width=4", "replicate=6"], "0 to 5"),
    ):
        assert main(["replay", "run", *words]) == 2
        assert cause in capsys.readouterr().err


def test_replay_runs_a_plugin_only_when_the_user_names_it(capsys):
    write("parts.py", """
        import simstudy as ss
        open("loaded", "w").close()
        ss.register("method", "zero")(lambda sample, targets: [0] * len(targets))
        """)  # fmt: skip
    run(study=small_study("plugins: parts.py\nmethod: zero"))
    Path("loaded").unlink()
    assert main(["replay", "run"]) == 2
    assert "plugins=parts.py" in capsys.readouterr().err
    assert not Path("loaded").exists()
    assert main(["replay", "run", "plugins=parts.py"]) == 0


def test_a_config_that_is_piped_keeps_its_letters_in_any_encoding():
    small_study("labels: {traditional: Matérn − γ}")
    command = [sys.executable, "-m", "simstudy", "run", "study.yaml", "--cfg", "job"]
    settings = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, capture_output=True, check=True, env=settings)
    assert yaml.safe_load(done.stdout)["labels"] == {"traditional": "Matérn − γ"}


def test_a_tilde_is_the_home_folder_or_else_a_letter(monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(Path("home").absolute()))
    small_study().rename("~draft.yaml")
    words = ["run", "./~draft.yaml", "workers=1", "replicates=1", "report=false"]
    assert main([*words, "out=~nobody_here"]) == main([*words, "out=~/a"]) == 0
    assert Path("~nobody_here/results.nc").is_file()
    assert Path("home/a/results.nc").is_file()
    assert main(["replay", "~/a"]) == 0
    assert list(Path("home/a/figures").glob("replay-*.png"))
