from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy as ss
from simstudy.analysis.recipes import run_recipe
from simstudy.analysis.request import compose_request
from tests.shared import scattered

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")


def analysis(columns, *words):
    pd.DataFrame(columns).to_csv("s.csv", index=False)
    return run_recipe(compose_request("s.csv", ["value=v", "folds=3", "repeats=1", *words]))


@pytest.mark.parametrize(("middle", "west"), [(0, 0), (180, -180), (-100, 0), (90, -180)])
def test_a_map_is_the_same_at_any_longitude_and_in_either_convention(middle, west):
    survey = scattered(0)
    east, north = survey.coordinates.T - [[5], [-45]]
    maps = [
        analysis(
            {"lon": longitudes, "lat": north, "v": survey.values}, "method=traditional", "grid=6"
        ).mapped.predictions
        for longitudes in (east, (middle + east - west) % 360 + west)
    ]
    assert maps[1].prediction.values == pytest.approx(maps[0].prediction.values, rel=1e-5)
    assert (maps[1].x.values - middle + 180) % 360 - 180 == pytest.approx(maps[0].x.values)
    assert (np.diff(maps[1].x) > 0).all()


def test_a_slanting_transect_is_analysed_with_its_trend():
    along = np.arange(30.0)
    values = along + np.random.default_rng(0).normal(size=30)
    Path("t.csv").write_text("x,y\n40,80\n")
    done = analysis({"x": along, "y": 2 * along, "v": values}, "targets=t.csv")
    assert "linear_trend" in done.comparison.validations
    assert done.area.description.trend > 0.95
    done = analysis({"x": along, "y": 2 * along, "v": values}, "targets=t.csv", "method=universal")
    assert done.mapped.predictions.prediction.item() == pytest.approx(40, abs=1.5)


def test_a_second_variable_with_negative_values_is_cokriged_with_a_skewed_first():
    survey = scattered(0, 60)
    x, y = survey.coordinates.T
    anomaly = survey.values - 3 + np.random.default_rng(0).normal(0, 0.3, 60)
    columns = {"x": x, "y": y, "v": np.exp(1.5 * survey.values), "s": anomaly}
    assert "log_cokriging" in analysis(columns, "secondary=s", "grid=4").comparison.validations


@pytest.mark.parametrize("method", ["traditional", "traditional_log", "simulation"])
def test_a_site_whose_value_is_the_threshold_does_not_pass_it(method):
    x, y = scattered(0, 60).coordinates.T
    values = (1 + np.random.default_rng(0).poisson(4, 60)) / 10
    words = f"method={method}", "targets=s.csv", "exceed=0.5"
    mapped = analysis({"x": x, "y": y, "v": values}, *words).mapped
    assert mapped.predictions.exceedance.values.tolist() == (values > 0.5).tolist()
    assert mapped.shares_above[None] == pytest.approx(np.mean(values > 0.5))


def test_counts_are_mapped_at_the_targets_own_exposure_or_else_per_unit():
    x, y = scattered(0, 30).coordinates.T
    counts = np.random.default_rng(0).poisson(40 * np.exp(0.3 * np.sin(x / 2)))
    columns = {"x": x, "y": y, "v": counts, "hours": 40}

    def mapped(targets):
        Path("t.csv").write_text(targets)
        words = "method=glmm", "exposure=hours", "targets=t.csv", "exceed=20"
        return analysis(columns, *words).mapped.predictions

    rate, own = mapped("x,y\n5,5\n5,5\n"), mapped("x,y,Hours\n5,5,2\n5,5,80\n")
    assert own.prediction.values == pytest.approx(rate.prediction.values * [2, 80])
    assert own.exceedance.values == pytest.approx([0, 1], abs=1e-3)
    assert own.prediction.long_name == "predicted v"
    assert rate.exceedance.long_name == "probability that v per unit of hours > 20"
    with pytest.raises(ss.InputError, match="1 row without a positive 'hours'"):
        mapped("x,y,hours\n5,5,2\n5,5,\n")


def test_a_small_survey_falls_back_on_thin_lag_classes_unless_the_user_set_them():
    survey = scattered(0, 20)
    columns = dict(zip("xyv", [*survey.coordinates.T, survey.values], strict=True))
    with pytest.warns(ss.DoubtfulResultWarning, match="lags.min_pairs=1 was used"):
        analysis(columns, "method=traditional", "grid=4")
    with pytest.raises(ss.InputError, match="enough pairs"):
        analysis(columns, "method=traditional", "lags.min_pairs=30")
