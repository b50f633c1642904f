"""The first promise: what was written against release 1 runs, and gives its numbers."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import simstudy as ss
from tests.releases.release_1 import program

FIXTURES = Path(program.__file__).parent
EXPERIMENTS = json.loads((FIXTURES / "experiments.json").read_text())
ADDED_METHODS = {"counts": ["mcmc"], "preferential_remedies": ["joint", "joint_log"]}

# An optimiser with numerical slopes ends elsewhere on another processor, by more than rounding.
SEARCHED = re.compile(r"fit_(?!variogram)|predict |cokriging |counts |coverage |likelihood ")


def assert_agrees(name, found, expected):
    expected, tolerance = np.array(expected, dtype=float), 1e-3 if SEARCHED.match(name) else 1e-6
    if name in ("counts coverage", "counts crps"):
        tolerance = 1 / np.sqrt(2000)  # A GLMM's quantiles are those of so many random draws.
    # The error of a method's precision against its own is the root of a rounding error.
    typical = 10.0 if name == "performance" else np.nanmedian(np.abs(expected))
    np.testing.assert_allclose(found, expected, tolerance, tolerance * typical, err_msg=name)


@pytest.mark.parametrize("part", program.PARTS_OF_THE_PROGRAM, ids=lambda part: part.__name__)
def test_the_program_gives_its_numbers(part):
    expected = json.loads((FIXTURES / "program.json").read_text())
    for name, found in program.numbers(part).items():
        assert_agrees(name, found, expected[name])


def test_the_program_calls_all_37_public_names_of_its_release():
    called = set(re.findall(r"\bss\.(\w+)", Path(program.__file__).read_text()))
    assert len(called) == 37
    assert called <= set(ss.__all__)


@pytest.mark.parametrize("name", sorted({key.split()[0] for key in EXPERIMENTS}))
def test_each_shipped_experiment_gives_its_scores(name):
    results = ss.run(name, ["replicates=2", "workers=1", "report=false"])
    results = results.drop_sel(method=ADDED_METHODS.get(name, []))
    for key, expected in EXPERIMENTS.items():
        if key.split()[0] == name:
            assert_agrees(key, results[key.split()[1]].values.ravel(), expected)
