"""What a report's opening says, against results whose truth is known."""

import re
from pathlib import Path

import numpy as np
import pytest

import simstudy as ss
from simstudy.performance.measures import excess, root_excess
from tests.studies import run, small_study

DESIGN = """
design:
  sampling.step: [2, 3]
  dependence.range: [10, 40]
  method: {a: {name: mean}, b: {name: mean}, c: {name: mean}}
"""


@pytest.fixture
def results():
    """Their scores are there to be overwritten."""
    small_study(DESIGN)
    return run("replicates=40", "scores=[rmspe,coverage,correlation]", "~lags")


def planted(results, score="rmspe", **factors):
    """Each method scores a shared number times its factor, which may be a list by sampling.step."""
    rng = np.random.default_rng(0)
    shared = results.rmspe.sel({"method": "a"}, drop=True) * 0 + rng.uniform(0.95, 1.05, 40)
    scores = results.rmspe.copy()
    for method, factor in factors.items():
        for step, own in zip((2, 3), np.broadcast_to(factor, 2), strict=True):
            place = {"sampling.step": step}
            scores.loc[{"method": method, **place}] = own * shared.sel(place)
    return results.assign({score: scores})


def test_the_winner_the_sizes_and_the_factor_that_matters(results):
    report = ss.report_study(planted(results, a=1, b=[0.99, 0.7], c=1.02))
    assert report.question == "Which method predicts best?"
    assert report.answer == (
        "b had the lowest prediction error (RMSPE) in all 4 scenarios. Compared with a, the RMSPE "
        "was 1.0 to 30% lower for b and 2.0% higher for c. The choice mattered most where the step "
        "of the sampling grid was 3 (a mean gap of 32%), and least where it was 2 (3.0%)."
    )
    table = report.tables["overview"].frame()
    assert table.b.tolist() == pytest.approx(np.where(table["sampling.step"] == 2, -1, -30))


def test_winners_that_change_are_told_with_their_levels(results):
    answer = ss.report_study(planted(results, a=1, b=[0.9, 1.2], c=[1.1, 0.8])).answer
    assert "b had the lowest prediction error (RMSPE) in 2 of the 4 scenarios (step of" in answer
    assert "grid: 2), and c in 2 (step of the sampling grid: 3)." in answer


def test_noise_names_no_winner(results):
    tied = planted(results, a=1, b=1, c=1)
    tied.rmspe.loc[{"method": "b"}] += np.resize([0.05, -0.051], 40)
    assert ss.report_study(tied).answer.startswith("The methods did not differ clearly")


def test_a_headline_that_is_best_high_or_at_its_level(results):
    def answer(score, **factors):
        own = planted(results, score, **factors)
        return ss.report_study(own.assign_attrs(config=f"{own.config}headline: {score}\n")).answer

    assert answer("correlation", a=0.5, b=0.8, c=0.2).startswith("b had the highest correlation")
    covering = answer("coverage", a=[0.9, 0.7], b=0.92, c=0.99)
    assert re.search(r"from the ideal 90% was a, at 70\.\d ± 0\.\d% \(step of .*: 3;", covering)
    assert "b stayed nearest" in covering


def test_the_true_model_is_no_winner():
    small_study("design: {method: [mean, true_model, inverse_distance]}")
    report = ss.report_study(run("replicates=30", "dependence.range=100", "~lags"))
    assert report.tables["overview"].frame().set_index("method").value.idxmin() == "true_model"
    assert report.answer.startswith("Apart from True model, Inverse distance had the lowest")


def test_several_estimands_are_compared_by_their_errors():
    small_study("""
        covariates: {wide: {uniform: [0, 100]}, narrow: {uniform: [0, 1]}}
        estimands: [coefficients]
        method: {name: ols, kriging: {trend: [wide, narrow]}}
        headline: [narrow, wide]
    """)
    report = ss.report_study(run("replicates=30", "~lags"))
    assert report.answer.startswith("wide had the lowest error (RMSE).")
    assert report.tables["overview"].frame().excess[1] == pytest.approx(-99, abs=0.5)


def test_a_headline_that_is_misspelt_is_refused_and_one_that_is_absent_is_pointed_out():
    small_study()
    with pytest.raises(ss.InputError, match="did you mean 'coverage'"):
        run("headline=coverge")
    assert not Path("run").exists()
    assert "The headline, mae, is not" in ss.report_study(run("headline=mae")).cautions[0]


@pytest.mark.parametrize("measure", [excess, root_excess])
def test_the_error_of_an_excess_is_its_spread_over_many_studies(measure):
    rng = np.random.default_rng(1)
    baseline = rng.gamma(4, size=(1000, 200))
    own = baseline * rng.gamma(9, 1.44 / 9, size=baseline.shape)
    values, errors = np.transpose([measure(*pair) for pair in zip(own, baseline, strict=True)])
    assert values.mean() == pytest.approx(44 if measure is excess else 20, abs=0.4)
    assert errors.mean() == pytest.approx(values.std(), rel=0.07)


def test_a_method_gains_nothing_by_failing_on_the_hard_replicates(results):
    results = planted(results, a=1, b=1.2, c=1.5)
    hard = {"replicate": slice(20, None)}
    results.rmspe[hard] *= 5
    results.rmspe.loc[{"method": "b", **hard}] = np.nan
    results.status.loc[{"method": "b", **hard}] = "failed"
    assert results.rmspe.sel({"method": "b"}).mean() < results.rmspe.sel({"method": "a"}).mean()
    answer = ss.report_study(results).answer
    assert answer.startswith("a had the lowest prediction error (RMSPE) in all 4 scenarios.")
    assert answer.endswith("Fits that failed are left out: 50% of those by b.")


def test_a_winner_that_ran_in_only_some_scenarios_is_told_so_once(results):
    answer = ss.report_study(planted(results, a=[0.5, np.nan], b=1, c=1.1)).answer
    assert answer.startswith("a had the lowest prediction error (RMSPE) in both scenarios that it")
    assert "results for only" not in answer


def test_a_method_that_ran_in_only_some_scenarios_is_pointed_out():
    small_study("""
        design: {sampling.step: [2, 3, 4], method: [mean, inverse_distance]}
        exclude: [{method: inverse_distance, sampling.step: 4}]
    """)
    report = ss.report_study(run("replicates=20", "dependence.range=100", "~lags"))
    assert "in both scenarios with a comparison." in report.answer
    assert "Inverse distance has results for only 2 of the 3 scenarios." in report.answer
    assert "Of the 3 scenarios, we ran Inverse distance in 2." in report.methods


def test_a_factor_that_moves_only_the_coverage_is_not_called_idle():
    small_study("""
        scores: [coverage]
        design: {interval: [0.5, 0.9], variable: {a: {seed: 1}, b: {seed: 1}}}
    """)
    idle = [own for own in ss.report_study(run()).cautions if "has no part" in own]
    assert [own.split()[3] for own in idle] == ["variable"]


def test_a_best_score_of_zero_is_a_win_like_any_other(results):
    assert ss.report_study(planted(results, a=1, b=0, c=2)).answer.startswith("b had the lowest")
