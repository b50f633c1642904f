"""What the default recipe claims, against simulated truths that it does not see."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean

import simstudy as ss
from simstudy.analysis import evidence
from simstudy.analysis.recipes import run_recipe
from simstudy.analysis.request import compose_request
from simstudy.report.labels import Labels
from simstudy.report.survey import verdict

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")


def world(seed, design="random", size=81):
    """Sites and then 200 targets, with a field of variance about 1."""
    rng = np.random.default_rng(seed)
    sites = {
        "random": lambda: rng.uniform(0, 100, (size, 2)),
        "regular": lambda: np.indices((9, 9)).reshape(2, -1).T * 11.0 + 6,
        "clustered": lambda: (
            rng.uniform(5, 95, (12, 2))[np.arange(size) % 12] + rng.normal(0, 1.5, (size, 2))
        ),
        "cornered": lambda: rng.uniform(0, 15, (size, 2)),
    }[design]()
    points = np.vstack([sites, rng.uniform(0, 100, (200, 2))])
    apart = np.linalg.norm(points[:, None] - points, axis=-1)
    factor = np.linalg.cholesky(np.exp(-apart / 12) + 0.02 * np.eye(len(points)))
    return pd.DataFrame(
        {"x": points[:, 0], "y": points[:, 1], "z": factor @ rng.normal(size=len(points))}
    )


def analysis(table, *words):
    table[:-200].to_csv("s.csv", index=False)
    table[-200:].drop(columns="z").to_csv("t.csv", index=False)
    return run_recipe(compose_request("s.csv", ["value=z", "targets=t.csv", "repeats=1", *words]))


@pytest.mark.parametrize("design", ["random", "regular", "clustered"])
def test_the_expected_error_is_the_true_one_and_the_intervals_cover(design):
    ratios, covered, folds = [], [], []
    for seed in range(6):
        done, truth = analysis(table := world(seed, design)), table.z[-200:].to_numpy()
        made = done.mapped.predictions
        error = np.sqrt(np.mean((made.prediction.values - truth) ** 2))
        ratios.append(made.expected_rmse / error)
        folds.append(done.record.rmspe / error)
        covered.append(np.mean((made.lower.values <= truth) & (truth <= made.upper.values)))
        assert made.expected_rmse_lower < made.expected_rmse < made.expected_rmse_upper
        assert done.claim.distances.match == (design != "regular")
    assert 0.85 < gmean(ratios) < 1.2
    assert 0.84 < np.mean(covered) < 0.95
    assert design != "regular" or gmean(folds) > 1.15 * gmean(ratios)


def test_where_no_folds_reach_as_far_as_the_map_the_model_speaks_and_the_report_says_so():
    done = analysis(world(0, "cornered"))
    made = done.mapped.predictions
    assert made.expected_rmse == pytest.approx(np.sqrt((made.standard_error**2).mean()))
    assert made.extrapolated.mean() > 0.9
    assert "cannot match" in " ".join(verdict.judgement(done, Labels()))
    assert "untested" in " ".join(verdict.cautions(done))


def test_a_method_without_a_variance_claims_its_held_out_error():
    done = analysis(world(1), "method=inverse_distance")
    assert 1 <= done.mapped.predictions.expected_rmse / done.record.rmspe < 1.05
    # The log of the mean square is raised by half its variance, by site or by fold.
    squares = pd.Series(done.record.squared_errors)
    shares = (squares - squares.mean()) / squares.sum()
    by_fold = shares.groupby(done.comparison.parts).sum()
    variance = max((shares**2).sum(), len(by_fold) * by_fold.var())
    expected = np.sqrt(squares.mean() * np.exp(variance / 2))
    assert done.mapped.predictions.expected_rmse == pytest.approx(expected)
    assert done.mapped.predictions.lower.isnull().all()


@pytest.mark.parametrize("shape", [lambda z: 10 + z, np.exp])
def test_one_wild_value_hardly_harms_the_map(shape):
    table = world(2)
    table["z"] = shape(table.z)
    clean = analysis(table).mapped.predictions
    table.loc[7, "z"] = 1e6
    with pytest.warns(ss.DoubtfulResultWarning, match=r"1 lone value .*1e\+06"):
        made = analysis(table).mapped.predictions
    with_it, without = (np.std(own.prediction - table.z[-200:].values) for own in (made, clean))
    assert with_it < 1.1 * without
    assert made.upper.max() < 3 * table.z.drop(7).max()
    assert analysis(table, "keep_extremes=true").mapped.predictions.prediction.max() > 1e3


@pytest.mark.parametrize("words", [[], ["method=traditional_log"], ["method=reml"]])
def test_skewed_amounts_stay_positive_and_near_the_data(words):
    table = world(3, "cornered")
    table["z"] = np.exp(2.5 * table.z)
    made, most = (
        analysis(table, "keep_extremes=true", *words).mapped.predictions,
        table.z[:-200].max(),
    )
    assert (made.lower >= 0).all()
    assert ((made.lower <= made.prediction) & (made.prediction <= made.upper)).all()
    assert made.prediction.max() <= 1.25 * most
    assert (made.upper - made.prediction).mean() > 1.3 * (made.prediction - made.lower).mean()


def test_limits_can_be_set_lifted_and_are_checked():
    table = world(4)
    table["z"] = np.clip(50 + 60 * table.z, 0, 100)
    free, held = (
        analysis(table, "method=reml", f"limits={ends}").mapped.predictions
        for ends in ("[null,null]", "[0,100]")
    )
    assert free.lower.min() < 0 < 100 < free.upper.max()
    assert held.upper.values == pytest.approx(np.minimum(free.upper.values, 100))
    assert held.lower.min() == 0
    with pytest.raises(ss.InputError, match="must hold every value"):
        analysis(table, "limits=[0,1]")


def test_a_covariate_is_used_where_it_helps_and_whole_heights_are_no_counts():
    table, rng = world(5), np.random.default_rng(0)
    table["wet"], table["noise"] = rng.normal(size=(2, len(table)))
    table["z"] = np.rint(900 + 50 * table.z + 100 * table.wet)
    done = analysis(table, "covariates=wet,noise")
    assert sum(own for label, own in done.weights.items() if "covariates" in label) > 0.95
    assert done.settings["some_covariates"]["kriging"]["trend"] == ["wet"]
    assert "glmm" not in done.settings
    assert "glmm" in analysis(table, "counts=true", "folds=2").settings


def test_a_likelihood_fit_is_shown_with_the_sample_variogram_of_its_residuals():
    table = world(6, size=300)
    table["z"] += table.x / 10
    done = analysis(table, "method=reml", "kriging.trend=linear", "folds=2")
    shown, directions = evidence.with_variogram(done.fit), evidence.by_direction(done.fit)
    near = slice(1, 5)
    expected = shown.model.semivariance(shown.variogram.distance[near])
    assert shown.variogram.semivariance[near] == pytest.approx(expected, rel=0.3)
    assert list(directions) == [0, 45, 90, 135]
    assert directions[90].sample.semivariance.max() < 2  # With the trend it would pass 10.


def test_a_glmm_is_shown_with_the_variogram_of_its_working_residuals():
    table = world(7, size=200)
    table["z"] = np.random.default_rng(0).poisson(np.exp(2 + 0.6 * table.z))
    shown = evidence.with_variogram(analysis(table, "method=glmm", "folds=2").fit)
    expected = shown.model.semivariance(shown.variogram.distance[1:6])
    assert shown.variogram.semivariance[1:6] == pytest.approx(expected, rel=0.3)


def test_the_draws_of_an_average_scatter_about_its_prediction():
    made = analysis(world(8), "draws=2000").mapped.predictions
    misses = (made.simulation.mean("draw") - made.prediction) / made.standard_error
    assert (made.method, np.sqrt(np.mean(misses**2))) == ("average", pytest.approx(0, abs=0.05))
    assert (made.simulation.std("draw") / made.standard_error).mean() == pytest.approx(1, abs=0.1)
