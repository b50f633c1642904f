import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import simstudy as ss
from tests.shared import reference, scattered, table

pytestmark = pytest.mark.filterwarnings("ignore:in space or in time")
MODEL = ss.Separable(0.6, ss.Exponential(0.3, 0.7, 5), ss.Spherical(0.1, 0.9, 6))


def covariance(model, a, b):
    return model.sill - model.semivariance(cdist(a[:, :2], b[:, :2]), cdist(a[:, 2:], b[:, 2:]))


def simulated(gaps):
    rng = np.random.default_rng(0)
    points = np.array(
        [(*place, time) for place in scattered(0, 9).coordinates for time in (0, 1, 2, 4, 5)]
    )
    points = rng.permutation(points)[gaps:]
    values = rng.multivariate_normal(np.full(len(points), 7), covariance(MODEL, points, points))
    return points, ss.Survey(points[:, :2], values, groups=points[:, 2])


def test_gstat_on_the_holland_counts():
    data, expected = table("holland_arthropods_weekly"), reference("hierarchical")["space_time"]
    survey = ss.Survey(data[["x_m", "y_m"]], np.log(data["count"] + 0.5), groups=data.week)
    model = ss.Separable(0.6, ss.Exponential(0.3, 0.7, 120), ss.Exponential(0, 1, 6))
    kriged = ss.krige_space_time(survey, model, expected["targets_x_y_week"])
    assert kriged.prediction.values == pytest.approx(expected["prediction"])
    assert kriged.variance.values == pytest.approx(expected["variance"])


@pytest.mark.parametrize("gaps", [0, 6])
def test_kriging_and_the_likelihood_equal_the_dense_formulas(gaps):
    points, survey = simulated(gaps)
    targets, size = np.array([[3, 3, 2.5], [*points[0, :2], 9], points[1]]), len(points)
    left = np.block(
        [[covariance(MODEL, points, points), np.ones((size, 1))], [np.ones((1, size)), 0]]
    )
    right = np.vstack([covariance(MODEL, points, targets), np.ones(3)])
    weights, kriged = np.linalg.solve(left, right), ss.krige_space_time(survey, MODEL, targets)
    assert kriged.prediction.values == pytest.approx(survey.values @ weights[:-1])
    assert kriged.variance.values == pytest.approx(0.6 - (weights * right).sum(axis=0), abs=1e-9)

    def height(model, mean):
        return stats.multivariate_normal(
            np.full(size, mean), covariance(model, points, points)
        ).logpdf(survey.values)

    fit = ss.fit_space_time(survey, "exponential", "spherical")
    assert fit.log_likelihood == pytest.approx(height(fit.model, fit.mean))
    assert fit.log_likelihood > height(MODEL, 7)


def test_the_variogram_equals_brute_force():
    points, survey = simulated(6)
    sample = ss.estimate_space_time_variogram(survey, width=4, cutoff=8, time_lags=2)
    i, j = np.triu_indices(len(points), 1)
    distance, lag = (
        np.hypot(*(points[i, :2] - points[j, :2]).T),
        np.abs(points[i, 2] - points[j, 2]),
    )
    classes = [
        (lag == u) & (np.ceil(distance / 4) == k) for u in range(3) for k in range(3) if u or k
    ]
    assert sample.pairs.values.tolist() == [own.sum() for own in classes]
    assert sample.semivariance.values == pytest.approx(
        [np.mean((survey.values[i] - survey.values[j])[own] ** 2) / 2 for own in classes]
    )


def test_a_year_of_irish_wind_predicts_a_station_from_the_others():
    wind = table("irish_wind")[:365].set_index("date") ** 0.5
    places = table("irish_wind_stations").set_index("code")[["lon", "lat"]]
    others = wind.drop(columns="BIR")
    survey = ss.Survey(
        np.tile(places.loc[others.columns], (365, 1)),
        others.to_numpy().ravel(),
        groups=np.repeat(wind.index.to_numpy(), 11),
        geographic=True,
    )
    model = ss.fit_space_time(survey).model
    kriged = ss.krige_space_time(
        survey, model, np.tile(places.loc["BIR"], (365, 1)), wind.index.to_numpy()
    )
    assert np.corrcoef(kriged.prediction, wind.BIR)[0, 1] > 0.9


@pytest.mark.parametrize(
    "days",
    [[0, 14, 28, 29, 42, 56], [0, 1, 14, 15, 28, 29, 42, 43], [0, 0.1, 14, 27, 42, 43, 44, 57]],
)
def test_uneven_visits_are_classed_by_the_step_between_visits(days):
    values = np.random.default_rng(0).normal(size=(len(days), 4))
    places = np.tile([[0, 0], [9, 0], [0, 9], [9, 9]], (len(days), 1))
    survey = ss.Survey(places, values.ravel(), groups=np.repeat(days, 4))
    sample = ss.estimate_space_time_variogram(survey, width=10, cutoff=10, time_lags=2)
    i, j = np.triu_indices(len(days), 1)
    lags, halves = np.take(days, j) - np.take(days, i), (values[i] - values[j]) ** 2 / 2
    classes = [np.abs(lags - middle) < 7 for middle in (0, 14, 28)]
    same_site = sample.isel(lag=sample.distance.values == 0)
    assert same_site.time_lag.values == pytest.approx([lags[own].mean() for own in classes])
    assert same_site.semivariance.values == pytest.approx([halves[own].mean() for own in classes])


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_dates_count_in_days(zone):
    points, survey = simulated(0)
    start = pd.Timestamp("2021-05-01", tz=zone)
    groups = start + pd.to_timedelta(points[:, 2], "D")
    dated = ss.Survey(points[:, :2], survey.values, groups=groups)
    expected = ss.krige_space_time(survey, MODEL, [[3, 3, 2.5]]).prediction.item()
    for when in (start + pd.Timedelta(hours=60), "3 May 2021 12:00" + "+09:00" * bool(zone)):
        kriged = ss.krige_space_time(dated, MODEL, [[3, 3]], when)
        assert kriged.prediction.item() == pytest.approx(expected)
    with pytest.raises(ss.InputError, match="times are dates"):
        ss.krige_space_time(dated, MODEL, [[3, 3, 2021]])
