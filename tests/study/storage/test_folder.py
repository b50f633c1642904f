import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import simstudy as ss
from simstudy.evaluation import replicate
from tests.shared import ROOT
from tests.studies import assert_same_bits, run, small_study, write


@pytest.fixture
def fits(monkeypatch):
    """The methods of the fits made so far."""
    made, judge = [], replicate.Scenario._score
    monkeypatch.setattr(
        replicate.Scenario, "_score", lambda self, m, *a: made.append(m) or judge(self, m, *a)
    )
    return made


def test_the_file_opens_with_plain_xarray_and_holds_its_provenance():
    small_study("sampling: grid")
    results = run(f"seed={2**70}")
    stored = xr.load_dataset("run/results.nc")
    assert stored.identical(results)
    assert (stored.format_version, stored.seed, stored.sizes["sampling"]) == (1, str(2**70), 1)
    assert Path("run/config.yaml").read_text() == stored.config
    facts = json.loads(stored.provenance)
    assert facts["versions"]["numpy"] == np.__version__
    assert facts["simulators"] == {"sampling=grid": "cholesky"}
    assert {"blas", "git_commit", "inputs", "code"} <= facts.keys()


def test_a_rerun_computes_only_what_is_missing(fits):
    small_study()
    run("dependence=strong", out=None)
    larger = ("dependence=weak,strong", "method=dowd,traditional", "replicates=10")
    extended = run(*larger, out=None)
    assert len(fits) == 2 * 2 * 10
    assert len(list(Path("results").iterdir())) == 1
    assert_same_bits(extended, run(*larger, out="unbroken"))


def test_a_request_for_fewer_deletes_nothing(fits):
    small_study()
    whole = run("lags.width=4,6", "method=dowd,traditional")
    fits.clear()
    part = run("lags.width=6", "replicates=2")
    assert not fits
    assert_same_bits(
        part, whole.sel({"lags.width": [6], "method": ["traditional"], "replicate": [0, 1]})
    )
    assert_same_bits(ss.load_results("run"), whole)


def test_a_setting_can_become_a_factor(fits):
    small_study()
    run("lags.width=4")
    larger = ("lags.width=6,4", "dependence=weak,medium")
    extended = run(*larger)
    assert len(fits) == 4 * 6
    assert_same_bits(extended, run(*larger, out="unbroken"))


def test_longer_labels_survive_an_extension():
    small_study("design: {method: {wls: {}, wls_npairs: {fit: {weights: pairs}}, wls_cressie: {}}}")
    run("method=wls")
    run("method=wls_npairs,wls_cressie")
    assert ss.load_results("run")["method"].values.tolist() == ["wls", "wls_npairs", "wls_cressie"]


@pytest.mark.parametrize(
    ("override", "difference"),
    [
        ("dependence.range=30", "dependence.range is 48.0 there, and 30 here"),
        ("seed=2", "seed is 1 there, and 2 here"),
        ("method.estimator=dowd", "method.estimator is matheron there"),
        ("lags.width=4,6", "the factors are"),
    ],
)
def test_other_settings_are_refused_by_name(override, difference):
    small_study()
    before = run()
    with pytest.raises(ss.InputError, match=difference):
        run(override)
    assert ss.load_results("run").identical(before)


def test_other_settings_get_another_default_folder():
    small_study("dependence: weak")
    for override in ("replicates=2", "seed=2", "dependence.range=3"):
        run(override, out=None)
    assert len(list(Path("results").iterdir())) == 3


def test_an_edited_data_file_is_refused_and_a_moved_one_is_not():
    np.savetxt("sites.csv", np.random.default_rng(0).uniform(0, 44, (50, 2)), delimiter=",")
    small_study("sampling: {name: sites, path: sites.csv}")
    run()
    shutil.copy("sites.csv", "moved.csv")
    assert run("sampling.path=moved.csv", "replicates=7").sizes["replicate"] == 7
    with Path("sites.csv").open("a") as file:
        file.write("1,1\n")
    with pytest.raises(ss.InputError, match=r"data file .*sites\.csv has changed"):
        run()


@pytest.mark.parametrize("name", ["results.nc", "config.yaml", "journal.jsonl", ".lock"])
def test_someone_elses_file_is_not_replaced(name):
    small_study()
    write(f"run/{name}", "precious")
    with pytest.raises(ss.InputError, match=name):
        run()
    assert Path(f"run/{name}").read_text() == "precious"


@pytest.mark.parametrize(
    ("version", "name", "dimensions"),
    [
        (1, "rmspe", ("distribution", "lags.width", "method", "replicate")),
        (2, "estimate", ("sampling.size", "method", "replicate", "estimand")),
    ],
)
def test_each_format_version_opens_whole(version, name, dimensions):
    results = ss.load_results(folder := ROOT / f"tests/fixtures/format_{version}")
    assert results[name].dims == dimensions
    for key, values in json.loads((folder / "values.json").read_text()).items():
        np.testing.assert_array_equal(results[key].values, np.array(values, results[key].dtype))


def test_a_later_format_is_refused():
    ss.load_results(ROOT / "tests/fixtures/format_1").assign_attrs(format_version=99).to_netcdf(
        "results.nc"
    )
    with pytest.raises(ss.InputError, match="format version 99"):
        ss.load_results(".")
