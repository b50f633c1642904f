"""What differs on Windows and macOS, as far as any system can imitate it."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import psutil
import pytest
import xarray as xr

import simstudy as ss
from simstudy.cli.main import main
from simstudy.errors import RunError
from simstudy.files.gis.rasters import open_raster
from simstudy.files.local import netcdf
from simstudy.files.writing import atomic
from simstudy.files.writing.outputs import MANIFEST, Outputs, file_name
from simstudy.geostat.resources import memory
from simstudy.study.definition import Execution
from simstudy.study.execution.engines import worker_count
from tests.studies import assert_same_bits, run, small_study, wait_until


@pytest.fixture
def refusals(monkeypatch):
    """For each file's name, how many more times Windows refuses to replace it."""
    left, replace = {}, Path.replace

    def refusing(source, target):
        if left.get(target.name):
            left[target.name] -= 1
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0, 0))
    return left


def test_a_file_is_replaced_once_a_scanner_has_closed_it(refusals):
    Outputs(Path("out")).write("map.csv", "old")
    refusals["map.csv"] = 2
    assert Outputs(Path("out")).write("map.csv", "new").read_text() == "new"


def test_results_that_are_open_elsewhere_cost_no_work(refusals, monkeypatch):
    small_study()
    unbroken = run(out="unbroken")
    run("replicates=2")
    before, refusals["results.nc"] = Path("run/results.nc").read_bytes(), 99
    with pytest.raises(RunError, match=r"results\.nc is open in another program[^?]*resumes"):
        run()
    assert Path("run/results.nc").read_bytes() == before
    refusals.clear()
    monkeypatch.setattr(
        "simstudy.study.execution.engines.run_task", None
    )  # Nothing is left to run.
    assert_same_bits(run(), unbroken)


@pytest.fixture
def ascii_netcdf(monkeypatch, tmp_path):
    """The netCDF library fails as on Windows, for a user whose temporary folder is not ASCII."""
    for name in ("Zoë", "common"):
        Path(name).mkdir()

    def strict(function, place):
        def checked(*arguments, **options):
            if not str(arguments[place].absolute()).isascii():
                raise PermissionError(13, "Permission denied")
            return function(*arguments, **options)

        return checked

    if not str(tmp_path).isascii():
        pytest.skip("needs a temporary folder whose path is ASCII")
    monkeypatch.setattr(xr.Dataset, "to_netcdf", strict(xr.Dataset.to_netcdf, 1))
    for name in ("open_dataset", "load_dataset"):
        monkeypatch.setattr(xr, name, strict(getattr(xr, name), 0))
    monkeypatch.setattr(netcdf, "_NEEDS_ASCII", True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "Zoë"))
    monkeypatch.setenv("PROGRAMDATA", str(tmp_path / "common"))


def test_results_in_a_folder_whose_name_is_not_ascii(ascii_netcdf):
    small_study()
    run("replicates=2", out="Zoë/研究")
    run(out="Zoë/研究")
    assert_same_bits(ss.load_results("Zoë/研究"), run())
    assert list(Path("common").iterdir()) == []


def test_maps_in_a_folder_whose_name_is_not_ascii(ascii_netcdf, unpainted, no_study_file):
    words = ["out=Zoë/map", "grid=5", "folds=2", "repeats=1", "method=traditional"]
    assert main(["analyze", "example", *words]) == 0
    with (
        netCDF4.Dataset("map", memory=Path("Zoë/map/map.nc").read_bytes()) as stored,
        open_raster(Path("Zoë/map/map.nc"), "prediction") as raster,
    ):
        assert raster.read(slice(None), slice(None)).tolist() == stored["prediction"][:].tolist()
    Path("Zoë/map", MANIFEST).unlink()
    assert Outputs(Path("Zoë/map")).is_ours("map.nc")


def test_without_any_ascii_folder_the_error_says_what_to_do(ascii_netcdf, monkeypatch):
    monkeypatch.delenv("PROGRAMDATA")
    small_study()
    with pytest.raises(ss.InputError, match="not plain ASCII: use another folder, or set TEMP"):
        run(out="Zoë/run")


@pytest.mark.parametrize("text", ["CON", "nul.x", "Com1.tar", 'a<>:"/\\|?*\t', "a.", "𠮷" * 200])
def test_a_file_name_suits_every_system(text):
    name = file_name(text)
    assert len(f".{name}.png.simstudy-partial".encode()) <= 255
    assert name.partition(".")[0].upper() not in ("CON", "NUL", "COM1", "")
    assert not set(name) & set('<>:"/\\|?*\t') and name[-1] not in ". "


def test_no_text_is_read_or_written_in_the_encoding_of_the_locale():
    """Windows' is a code page. Python warns of each `open` that would use it."""
    small_study("title: γ in Łódź at −3 ± 1\ndesign: {dependence: {słaba: {range: 5}}}")
    program = (
        "import warnings; from simstudy.cli.main import main; "
        "warnings.filterwarnings('error', category=EncodingWarning, module='simstudy'); "
        "raise SystemExit(main(['run', 'study.yaml', 'out=run', 'workers=1']))"
    )
    command = [sys.executable, "-X", "warn_default_encoding", "-X", "utf8=0", "-c", program]
    settings = os.environ | {"LC_ALL": "C", "PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, env=settings, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"? in ??d? at -3 +/- 1" in done.stdout
    assert "γ in Łódź" in Path("run/report.html").read_text(encoding="utf-8")
    assert "słaba" in Path("run/config.yaml").read_text(encoding="utf-8")


def test_on_windows_a_worker_ends_with_its_parent():
    """There `getppid` goes on naming a parent that is dead."""
    worker = (
        "import os, sys; from simstudy.study.execution.tasks import start_worker; import psutil; "
        "sys.platform, os.getppid = 'win32', lambda: int(sys.argv[1]); "
        "start_worker(os.getppid()); print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-c", "input()"], **pipes) as parent,
        subprocess.Popen([sys.executable, "-c", worker, str(parent.pid)], **pipes) as child,
    ):
        child.stdout.readline()
        assert child.poll() is None
        parent.communicate(b"\n")
        wait_until(lambda: child.poll() is not None)
    assert child.returncode == 1


def test_on_windows_the_memory_is_the_machines(monkeypatch, tmp_path):
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(memory, "_ROOT", tmp_path)
        windows.delattr(os, "sysconf", raising=False)
        assert memory.memory_limit.__wrapped__() == psutil.virtual_memory().total


def test_on_windows_too_many_workers_are_refused(monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        assert worker_count(Execution(workers=61)) == 61
        with pytest.raises(ss.InputError, match="61 workers at most"):
            worker_count(Execution(workers=62))
