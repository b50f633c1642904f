"""The report of a study with estimands, and a paper's numbers beside its own."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy as ss
from simstudy.cli.main import main
from simstudy.performance.estimates import Estimated
from tests.studies import run, write

STUDY = """
source: {name: scattered, sites: 60, width: 10, height: 10}
covariates: {wet: {}}
trend: {wet: 2}
targets: none
estimands: [coefficients, population_mean]
replicates: 25
method: {name: ols, kriging: {trend: wet}}
sampling: {name: random}
design:
  sampling.size: [10, 30]
  dependence.range: [2.5, 8]
"""
pytestmark = pytest.mark.usefixtures("unpainted")


def test_each_measure_is_its_definition():
    results = run("report=true", study=write("study.yaml", STUDY))
    table, python = pd.read_csv("run/tables/estimands.csv"), ss.performance(results)
    assert len(table) == 3 * 4
    for row in table.to_dict("records"):
        place = {
            key: row[key] for key in ("estimand", "sampling.size", "dependence.range", "method")
        }
        own = results.sel(place)
        errors, low, high = (
            (own.estimate - own.true_value).values,
            own.estimate_lower,
            own.estimate_upper,
        )
        expected = {
            "bias": errors.mean(),
            "empirical_se": errors.std(ddof=1),
            "model_se": np.sqrt(np.mean(own.standard_error.values**2)),
            "rmse": np.sqrt(np.mean(errors**2)),
            "coverage": 100 * float(((low <= own.true_value) & (own.true_value <= high)).mean()),
            "power": 100 * float(((low > 0) | (high < 0)).mean()),
        }
        assert {key: row[key] for key in expected} == pytest.approx(expected)
        assert row["bias_mc_error"] == pytest.approx(errors.std(ddof=1) / 5)
        found = python.estimate.sel(place).sel(measure=list(expected))
        assert found.values == pytest.approx(list(expected.values()))
    drawn = {path.stem for path in Path("run/figures").glob("*.png")}
    assert {"zip_wet", "lollipop_wet", "nested_loop_population_mean"} <= drawn
    assert "Estimates of wet: Least squares had an RMSE of" in Path("run/findings.md").read_text()
    assert main(["replay", "run", "sampling.size=10", "dependence.range=8"]) == 0


def test_a_zip_plot_puts_the_misses_last_even_of_skewed_intervals():
    rng = np.random.default_rng(0)
    estimate = rng.lognormal(size=200)
    own = Estimated(estimate, estimate * np.nan, estimate / 2, estimate * 4, np.ones(200))
    lower, upper = own.ranked_intervals()
    holds = (lower <= 0) & (upper >= 0)
    assert holds.tolist() == sorted(holds, reverse=True)
    assert holds.sum() == ((estimate <= 2) & (estimate >= 0.25)).sum()


def test_a_variogram_is_drawn_by_lag():
    study = "source: {nodes: [9, 9]}\ntargets: none\nestimands: [variogram]\nlags: {classes: 4}"
    run("report=true", "replicates=3", study=write("study.yaml", study))
    assert [path.name for path in Path("run/figures").glob("*.png")] == ["curve_variogram.png"]


@pytest.mark.parametrize(
    "target", ["measure:bias,estimand:wet", "measure:bias,score:wet", "measure:bias"]
)
def test_a_precision_target_stops_at_the_first_count_that_meets_it(target):
    study = write("study.yaml", STUDY)
    results = run(f"precision={{{target},error:0.3,min:5,every:5}}", study=study)
    errors = results.estimate - results.true_value
    errors = errors.sel(estimand=["wet"]) if "wet" in target else errors
    for _, cell in errors.stack(cell=["sampling.size", "dependence.range", "method"]).groupby(
        "cell"
    ):
        own = cell.dropna("replicate").transpose("replicate", ...).values
        worst = [own[:n].std(0, ddof=1).max() / np.sqrt(n) for n in range(5, len(own) + 1, 5)]
        assert worst[-1] <= 0.3 < min(worst[:-1], default=1)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("estimand:wt", "did you mean 'wet'"),
        ("score:wt", "unknown precision.score"),
        ("measure:win_rate", "precision.measure of an estimand"),
        ("measure:coverage,score:range", "precision.measure of a score"),
    ],
)
def test_a_precision_target_that_cannot_be_judged_is_refused_at_once(target, message, monkeypatch):
    monkeypatch.setattr("simstudy.registry._users", {})  # A user's part might give any score.
    with pytest.raises(ss.InputError, match=message):
        run(f"precision={{{target},error:1}}", study=write("study.yaml", STUDY))
    assert not Path("run").exists()


def with_numbers(text):
    write("paper/numbers.csv", text)
    return write("paper/study.yaml", STUDY + "paper: {citation: Them, numbers: numbers.csv}")


@pytest.mark.parametrize("marks", [",.", ";,"])
def test_a_papers_numbers_stand_beside_ours(marks):
    text = "sampling.size,dependence.range,of,measure,value,mc_error\n10,2.50,wet,bias,9.5,0.125\n"
    text += "30,,wet,rmse,0.6,\n99,8,wet,bias,0,0\n10,8,dry,bias,0,0\n"
    header, body = text.split("\n", 1)
    text = header.replace(",", marks[0]) + "\n" + body.translate(str.maketrans(",.", marks))
    results = run(study=with_numbers(text))
    Path("paper/numbers.csv").unlink()  # The results hold them.
    assert main(["report", "run"]) == 0
    table = pd.read_csv("run/tables/published.csv")
    assert table.paper.tolist() == [9.5, 0, 0.6, 0.6]
    errors = (
        results.estimate.sel({"estimand": "wet", "sampling.size": 10, "dependence.range": 2.5}) - 2
    )
    combined = np.hypot(errors.std(ddof=1) / 5, 0.125)
    assert table.gap[0] == pytest.approx(float((errors.mean() - 9.5) / combined))
    findings = Path("run/findings.md").read_text()
    assert f"Of 3 numbers from Them, {(table.gap.abs() <= 3).sum()} lie within" in findings
    assert "Nothing here matches 1 of the paper's numbers: dry" in findings
    assert "1 of the paper's numbers name a level or a method that did not run" in findings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("of,measure,value,metod\nwet,bias,1,ols", "did you mean 'method'"),
        ("of,measure,value\nwet,bais,1", "line 2: 'bais'"),
        ("of,measure,value\nwet,bias,one", "line 2, column 'value'"),
        ("of,measure\nwet,bias", "column 'value'"),
        ("of,measure,value", "must have a header"),
    ],
)
def test_a_bad_table_of_numbers_is_refused_at_once(text, message):
    with pytest.raises(ss.InputError, match=f"paper.numbers: .*{message}"):
        run(study=with_numbers(text))
    assert not Path("run").exists()
