import codecs
from pathlib import Path

import numpy as np
import pytest

import simstudy as ss
from simstudy.config.library import Library
from tests.studies import SMALL, assert_same_bits, run, small_study, write


def ran(results):
    """The labels of each cell and method that has scores."""
    counts = results.rmspe.count("replicate").to_series()
    return list(counts[counts > 0].index)


def test_a_swept_key_is_a_dimension_and_equals_separate_runs():
    small_study()
    swept = run("lags.width=range(4,7,2)", "fit.weights=cressie,none")
    assert swept["lags.width"].values.tolist() == [4, 6]
    alone = run("lags.width=6", "fit.weights=none", out="alone")
    assert_same_bits(alone, swept.sel({"lags.width": 6, "fit.weights": "none"}))
    assert len(np.unique(swept.rmspe.mean("replicate"))) == 4


def test_a_part_of_a_design_equals_that_part_of_the_whole():
    whole = run("replicates=9", study="curriero2002")
    labels = {"distribution": "lognormal", "dependence": "strong", "method": "ne_correlogram"}
    part = run(
        "replicates=4", *(f"{k}={v}" for k, v in labels.items()), study="curriero2002", out="part"
    )
    assert_same_bits(part, whole.sel({k: [v] for k, v in labels.items()}).isel(replicate=slice(4)))


def test_the_seed_matters_and_can_be_swept():
    small_study()
    results = run(f"seed=1,{2**80}")
    assert results.attrs["seed"] == f"1,{2**80}"
    assert_same_bits(run(out="default"), results.isel(seed=0))
    assert (results.rmspe[0] != results.rmspe[1]).all()


def test_cells_can_be_excluded():
    small_study("""
        design: {sampling: [grid, preferential], method: [traditional, dowd]}
        exclude: [{sampling: grid, method: [dowd]}]
        """)
    assert ran(run("targets=20")) == [
        ("grid", "traditional"),
        ("preferential", "traditional"),
        ("preferential", "dowd"),
    ]


def test_cells_can_be_listed_one_by_one():
    small_study("cells: [{dependence: weak, lags.width: 4}, {dependence: strong, lags.width: 6}]")
    assert ran(run()) == [("weak", 4, "traditional"), ("strong", 6, "traditional")]


@pytest.mark.parametrize("folder", ["", "conf/"])
def test_groups_beside_the_study_win_over_the_shipped_ones(folder):
    small_study("design: {dependence: [weak, own]}")
    write(f"{folder}dependence/weak.yaml", "range: 9")
    write(f"{folder}dependence/own.yaml", "defaults: [strong]\nmodel: spherical")
    results = run()
    assert_same_bits(
        results.sel(dependence="weak"),
        run("dependence={range:9}", "~design", study=write("a/b.yaml", SMALL), out="a"),
    )
    assert_same_bits(
        results.sel(dependence="own"),
        run("dependence.range=96", "dependence.model=spherical", study="a/b.yaml", out="b"),
    )


def test_levels_can_be_written_in_place_and_set_several_keys():
    small_study("""
        design:
          effort:
            low: {sampling: {name: random, size: 30}, targets: 5}
            high: {sampling: {name: random, size: 90}}
          method: [traditional, {robust: {estimator: dowd}}]
        """)
    direct = run(
        "sampling=random",
        "sampling.size=30",
        "targets=5",
        "method=dowd",
        study=write("b.yaml", SMALL),
        out="b",
    )
    assert_same_bits(run().sel({"effort": "low", "method": "robust"}), direct.squeeze())


def test_hydra_habits():
    write("conf/experiment/mine.yaml", """
        # @package _global_
        defaults: [curriero2002, {override /sampling: grid}, _self_]
        replicates: 2
        lags: {width: '${source.spacing}'}
        """)  # fmt: skip
    words = ["experiment=mine", "+dependence=glob(w*)", "++seed=3", "workers=1", "report=false"]
    results = ss.run(None, words, config_dirs=["conf"])
    same = run(
        "sampling=grid",
        "dependence=weak",
        "seed=3",
        "replicates=2",
        "lags.width=4",
        study="curriero2002",
    )
    assert_same_bits(results, same)


def test_a_file_named_like_a_shipped_experiment_wins_and_says_so():
    write("curriero2002.yaml", SMALL)
    with pytest.warns(ss.DoubtfulResultWarning, match="from this folder"):
        assert dict(run(study="curriero2002").sizes) == {"method": 1, "replicate": 6}


def test_a_key_that_levels_a_factor_warns():
    small_study("design: {dependence: [weak, strong]}")
    with pytest.warns(ss.DoubtfulResultWarning, match="do not differ"):
        run("dependence.range=30")


@pytest.mark.parametrize(
    ("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "utf-16-be")]
)
def test_yaml_saved_on_windows_loads(mark, encoding):
    expected = run(study=small_study("title: Größe\ndependence: {range: 2e1}"))
    text = Path("study.yaml").read_text(encoding="utf-8")
    Path("windows.yaml").write_bytes(mark + text.replace("\n", "\r\n").encode(encoding))
    results = run(study="windows.yaml", out="windows")
    assert results.title == "Größe"
    assert_same_bits(results, expected)


def test_the_stored_config_runs_again_by_itself():
    small_study("design: {dependence: [own], lags.width: [4, null]}")
    write("dependence/own.yaml", "range: 9")
    first = run("distribution.nugget=1")
    assert run(study="run/config.yaml", out="again").identical(first)


def test_every_shipped_sampling_design_and_distribution_runs():
    small_study("""
        design:
          distribution: [normal, lognormal, poisson, negative_binomial]
          sampling:
            - grid
            - holdout
            - k_fold
            - leave_one_out
            - {random: {name: random, size: 60}}
            - {stratified: {name: stratified, size: 60}}
            - {clustered: {name: clustered, size: 60, clusters: 5}}
          method: [traditional, true_model, universal, cressie_hawkins]
        """)
    assert np.isfinite(run("replicates=1").rmspe).all()


SMALLER = {
    "fox2020": "source.sites=150 sampling.size=60 trend.r2=0.9 "
    "trend.nonlinear_share=0.9 distribution=weak",
    "mila2022": "dependence.range=20 sampling.size=20 sampling=sclust "
    "method.settings.n_estimators=20",
}


@pytest.mark.filterwarnings("ignore:the estimates of (preference|correlation) are NaN")
@pytest.mark.parametrize("experiment", Library().experiments())
def test_every_shipped_experiment_runs(experiment):
    results = run("replicates=1", *SMALLER.get(experiment, "").split(), study=experiment)
    numbers = results.get("estimate", results.rmspe).fillna(results.rmspe)
    assert (numbers.count([d for d in numbers.dims if d != "method"]) > 0).all()
    assert not (results.status == "failed").any()


def test_the_true_model_is_calibrated_and_hard_to_beat():
    small_study("""
        design: {distribution: [normal, lognormal], method: [true_model, traditional]}
        dependence: {range: 30, angle: 40, ratio: 0.3}
        trend: {x: 0.02}
        scores: [coverage, parameter_errors]
        """)
    results = run("replicates=300")
    true = results.sel({"method": "true_model"})
    covered = ss.performance(true.coverage).sel(measure="mean")
    assert (abs(covered.estimate - 0.9) < 4 * covered.mc_error).all()
    assert (true.range_error == 0).all()
    assert (
        results.range_error.sel({"method": "traditional", "distribution": "lognormal"})
        .isnull()
        .all()
    )
    assert (results.rmspe.mean("replicate").idxmin("method") == "true_model").all()


def exhaustive_file():
    x, y = np.meshgrid(np.arange(12.0), np.arange(10.0))
    z = np.sin(x / 2) + np.cos(y / 3) + np.random.default_rng(0).normal(0, 0.2, x.shape)
    table = np.column_stack([x.ravel(), y.ravel(), z.ravel()])
    Path("data").mkdir()
    np.savetxt("data/truth.csv", table, delimiter=",", header="x,y,z", comments="")
    write("data/study.yaml", """
        source: {name: file, path: truth.csv}
        fit: {fixed: {nugget: 0.1, partial_sill: 1, range: 9}}
        targets: all
        replicates: 1
        """)  # fmt: skip
    return table, ss.Exponential(0.1, 1, 9)


def test_a_file_as_the_truth_sampled_at_the_sites_of_another():
    table, model = exhaustive_file()
    np.savetxt("sites.csv", table[::7, :2], delimiter=",", header="x,y", comments="")
    rest = np.delete(table, np.s_[::7], axis=0)
    errors = (
        ss.krige(ss.Survey(table[::7, :2], table[::7, 2]), model, rest[:, :2]).prediction
        - rest[:, 2]
    )
    results = run("sampling=sites", "sampling.path=sites.csv", study="data/study.yaml")
    assert results.rmspe.item() == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_leaving_one_out_of_a_file_with_and_without_refits():
    table, model = exhaustive_file()
    left = ss.cross_validate(ss.Survey(table[:, :2], table[:, 2]), model)
    results = run("sampling=leave_one_out", "sampling.refit=false,true", study="data/study.yaml")
    assert results.rmspe.values.ravel() == pytest.approx(
        float(np.sqrt(np.mean((left.prediction - left.observed) ** 2)))
    )


def test_a_simulated_field_can_be_sampled_between_its_nodes():
    np.savetxt("sites.csv", np.random.default_rng(0).uniform(0, 44, (50, 2)), delimiter=",")
    small_study("sampling: {name: sites, path: sites.csv}\nmethod: true_model")
    assert 1 < run().rmspe.mean() < np.sqrt(30)


def test_a_precision_target_stops_each_cell_at_its_first_passing_count():
    small_study(
        "design: {distribution.partial_sill: [1, 100]}\nprecision: "
        "{error: 0.08, min: 10, every: 10, max: 400}"
    )
    results = run()
    counts = results.rmspe.count("replicate").values.ravel()
    assert counts[0] < counts[1] < 400
    for cell, count in zip(results.rmspe.values[:, 0], counts, strict=True):
        errors = [cell[:n].std(ddof=1) / np.sqrt(n) for n in range(10, count + 1, 10)]
        assert errors[-1] <= 0.08 < min(errors[:-1], default=1)
    run("~precision", "replicates=400")
    assert_same_bits(run(), results)


def test_a_win_rate_of_100_percent_is_not_precise_for_that_alone():
    small_study(
        "method: [true_model, mean]\nprecision: {measure: win_rate, error: 5, min: 3, every: 1}"
    )
    assert run().sizes["replicate"] >= 20  # Below that, not even one loss would meet the target.


def test_block_kriging_is_scored_against_block_means():
    small_study("kriging: {block: 20}\nfit: {fixed: {nugget: 5, partial_sill: 25, range: 48}}")
    assert run().rmspe.mean() < np.sqrt(5)  # No prediction of a point could beat the nugget.


def test_a_precision_target_that_is_missed_warns():
    small_study(
        "method: [traditional, dowd]\nprecision: {measure: win_rate, error: 0.1, min: 10, max: 25}"
    )
    with pytest.warns(ss.DoubtfulResultWarning, match="1 cell reached precision.max"):
        assert run().sizes["replicate"] == 25
