"""Without a working compiler the twins take over, and a study gives the same results."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from simstudy.geostat.kernels import accelerated

STUDY = """
import json, simstudy
overrides = ["workers=1", "report=false", "replicates=1"]
results = simstudy.run("curriero2002", overrides)
print(json.dumps({name: results[name].values.ravel().tolist() for name in ("rmspe", "status")}))
"""
FAULTS = {
    "no numba": "import sys; sys.modules['numba'] = None",
    "no compiler": "import numba; numba.core.dispatcher.Dispatcher.compile = None",
}


def python(*arguments, folder, **environment):
    ended = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"NUMBA_DISABLE_JIT": "0"} | environment,
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    ended = python("-c", STUDY, folder=tmp_path_factory.mktemp("compiled"))
    assert "NumPy takes over" not in ended.stderr
    return json.loads(ended.stdout)


@pytest.mark.parametrize(
    ("fault", "disabled", "notices"),
    [("no numba", "0", 1), ("no compiler", "0", 1), ("no numba", "1", 0)],
)
def test_the_twins_say_once_that_they_take_over(expected, tmp_path, fault, disabled, notices):
    ended = python("-c", FAULTS[fault] + STUDY, folder=tmp_path, NUMBA_DISABLE_JIT=disabled)
    assert ended.stderr.count("NumPy takes over") == notices
    found = json.loads(ended.stdout)
    assert found["status"] == expected["status"]
    np.testing.assert_allclose(found["rmspe"], expected["rmspe"], rtol=1e-6)


@pytest.mark.parametrize("file", ["coverage/results.nc", "coverage.py"])
def test_a_users_folder_or_script_named_coverage_does_not_stop_the_compiler(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).touch()
    program = "import simstudy.geostat.kernels.compiled.distances, coverage; print(coverage)"
    assert "coverage" in python("-c", program, folder=tmp_path).stdout


@pytest.mark.filterwarnings("error")
def test_a_twin_divides_by_zero_as_quietly_as_compiled_code(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert accelerated(lambda x: 1 / x)(np.float64(0)) == np.inf


def test_the_twins_pass_the_tests_of_the_kernels(tmp_path):
    tests = Path(__file__).parents[2]
    program = f"{tests}/releases/test_program.py::test_the_program_gives_its_numbers"
    chosen = [
        tests / "geostat/kernels/test_equations.py",
        tests / "geostat/variogram/test_estimator_values.py",
        *(f"{program}[{part}]" for part in ("data_and_models", "kriging")),
    ]
    options = ["-m", "pytest", "-qx", "-p", "no:cacheprovider"]
    assert "passed" in python(*options, *chosen, folder=tmp_path, NUMBA_DISABLE_JIT="1").stdout
