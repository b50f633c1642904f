"""The two commands, in a checkout whose pip, simstudy and pytest only say how they were called."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.shared import ROOT

CHECKOUT = Path("Zoë's study")
PIP = """
import pathlib, sys
if sys.argv[1] == "install":
    if pathlib.Path("offline").exists():
        sys.exit("no network")
    with open("installs", "a") as log:
        print(sys.argv[-1], file=log)
"""
ECHO = "import json, os, sys; print(json.dumps([os.getcwd(), *sys.argv[1:]])); sys.exit(7)"


@pytest.fixture(autouse=True)
def _checkout():
    (CHECKOUT / "scripts").mkdir(parents=True)
    for name in ("environment.py", "simstudy", "test"):
        shutil.copy(ROOT / "scripts" / name, CHECKOUT / "scripts")
    for name in ("pyproject.toml", "constraints.txt"):
        (CHECKOUT / name).touch()
    venv.create(CHECKOUT / ".venv", symlinks=sys.platform != "win32")
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": CHECKOUT / ".venv"}))
    for name, text in (("pip", PIP), ("simstudy", ECHO), ("pytest", ECHO)):
        (packages / f"{name}.py").write_text(text)


def launch(script, *words):
    command = [sys.executable, CHECKOUT / "scripts" / script, *words]
    return subprocess.run(command, capture_output=True, text=True, errors="replace")


def test_words_folder_and_status_pass_through():
    Path("json.py").write_text("raise SystemExit('a file of the user was imported')")
    done = launch("simstudy", "run", "title=a 'b' \"c\"", "")
    assert json.loads(done.stdout) == [str(Path.cwd()), "run", "title=a 'b' \"c\"", ""]
    assert done.returncode == 7
    folder, *_, last = json.loads(launch("test", "-x").stdout)
    assert (Path(folder), last) == (CHECKOUT.absolute(), "-x")


def test_it_installs_only_what_is_new():
    for script in ("simstudy", "simstudy", "test", "simstudy", "test"):
        launch(script)
    (CHECKOUT / "constraints.txt").write_text("numpy==2.0")
    launch("simstudy")
    assert (CHECKOUT / "installs").read_text().split() == [".", ".[dev]", "."]


def test_a_failed_install_shows_its_cause_and_is_tried_again():
    (CHECKOUT / "offline").touch()
    done = launch("simstudy")
    assert (done.returncode, done.stdout, "no network" in done.stderr) == (1, "", True)
    (CHECKOUT / "offline").unlink()
    assert launch("simstudy").returncode == 7
