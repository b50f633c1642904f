from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from simstudy.analysis.recipes import run_recipe
from simstudy.analysis.request import compose_request
from simstudy.files.writing.maps import coordinate_attributes, write_map
from simstudy.files.writing.outputs import Outputs
from tests.shared import scattered

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")


def complaints(path):
    """Of the IOOS checker, at its strictest. It ships with the table of standard names."""
    checker = pytest.importorskip("compliance_checker.suite").CheckSuite()
    checker.load_all_available_checkers()
    with checker.load_dataset(path) as dataset:
        results, crashes = checker.run_all(dataset, ["cf:1.8"], skip_checks=[])["cf:1.8"]
    assert len(results) > 10
    return [*crashes, *(own.msgs for own in results if own.value[0] < own.value[1])]


@pytest.mark.parametrize("axes", [("x", "y"), ("lon", "lat")])
@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (None, "grid=4 exceed=3 draws=2"),
        (None, "targets=s.csv exceed=3 draws=2"),
        (["Åre", "b"], "grid=4 exceed=3 draws=2"),
        (["Åre", "b"], "targets=s.csv"),
        ([1990, 1991], "grid=4"),
        ([202401011200, 202401021200], "grid=4"),
        ([0.5, 1.5], "targets=s.csv draws=2"),
        (["2024-05-01", "2024-05-15"], "grid=4"),
        ([1, 2, 3], "grid=4 method=space_time times=[2.5,1,7]"),
    ],
)
def test_a_map_is_cf_and_reads_back_as_it_was_made(axes, labels, words):
    copies = len(labels or [0])
    table = pd.DataFrame(np.tile(scattered(0, 15).coordinates, (copies, 1)), columns=axes)
    table["v"] = np.concatenate([scattered(seed, 15).values for seed in range(copies)])
    table.assign(visit=np.repeat(labels or [0], 15)).to_csv("s.csv", index=False)
    words = ["value=v", "folds=3", "repeats=1", "method=traditional", *words.split()]
    request = compose_request("s.csv", words + ["by=visit"] * bool(labels))
    made = run_recipe(request).mapped.predictions
    write_map(made, Outputs(Path()))
    assert complaints("map.nc") == []
    stored = xr.load_dataset("map.nc")
    stored = stored.set_coords(stored.data_vars.keys() & {"crs"})
    xr.testing.assert_identical(stored, made.sortby("group") if labels else made)


def test_the_unit_of_length_is_the_columns_own_or_is_said_to_be_assumed():
    named, _ = coordinate_attributes("East (km)", "North (km)", None)
    unnamed, _ = coordinate_attributes("east", "north", None)
    assert (named["units"], "comment" in named) == ("km", False)
    assert "assumed" in unnamed["comment"]
