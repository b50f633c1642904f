import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy as ss
from simstudy.geostat.layout import strays
from simstudy.geostat.sites import Sites
from tests.shared import table

MODEL = ss.Exponential(0.1, 1, 30)
ALONG = np.linspace(0, 100, 21)


def transect(along, degrees, origin=(5e5, 41e5)):
    return origin + np.outer(along, [np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])


@pytest.mark.parametrize("degrees", [0, 1e-7, 3, 30, 90, 135])
@pytest.mark.parametrize("trend", ["linear", "quadratic"])
def test_a_trend_on_a_transect_is_one_in_the_distance_along_it(degrees, trend):
    values, at = np.random.default_rng(0).normal(size=21) + ALONG / 20, np.array([12.5, 110])
    powers = {f"power{k}": k for k in range(1, 2 + (trend == "quadratic"))}
    survey = ss.Survey(
        transect(ALONG, degrees), values, covariates={n: ALONG**k for n, k in powers.items()}
    )
    known = {"trend": list(powers), "covariates": {n: at**k for n, k in powers.items()}}
    expected = ss.krige(survey, MODEL, transect(at, degrees), **known)
    kriged = ss.krige(survey, MODEL, transect(at, degrees), trend=trend)
    assert kriged.to_array().values == pytest.approx(expected.to_array().values, rel=1e-6)


@pytest.mark.parametrize("decimals", [2, 12])
@pytest.mark.parametrize("trend", ["linear", "quadratic"])
def test_a_target_off_a_transect_gets_the_trend_beside_it_and_a_warning(decimals, trend):
    noise = np.random.default_rng(0).normal(0, 0.01, 21)
    survey = ss.Survey(transect(ALONG, 40).round(decimals), ALONG + noise)
    on = ss.krige(survey, MODEL, transect([42], 40).round(2), trend=trend)
    with pytest.warns(ss.DoubtfulResultWarning, match="off the line"):
        off = ss.krige(survey, MODEL, transect([42], 40) + transect([60], 130, 0), trend=trend)
    assert [on.prediction.item(), off.prediction.item()] == pytest.approx([42, 42], abs=0.05)


def test_likelihoods_on_a_transect_report_the_slope_along_it():
    counts = np.random.default_rng(0).poisson(np.exp(2 + ALONG / 50))
    survey = ss.Survey(np.c_[ALONG, 2 * ALONG], counts, covariates={"along": ALONG})
    for fit in (ss.fit_likelihood, ss.fit_glmm):
        with warnings.catch_warnings(action="ignore"):
            linear, named = fit(survey, trend="linear"), fit(survey, trend="along")
        assert linear.terms == ["intercept", "x"]
        assert linear.coefficients == pytest.approx(named.coefficients, rel=1e-4)


def test_a_quadratic_on_two_transects_holds_on_them_and_is_warned_of_between():
    x, y = np.tile(ALONG, 2), np.repeat([0.0, 30], 21)
    survey = ss.Survey(np.c_[x, y], x**2 + x * y)
    kriged = ss.krige(survey, MODEL, [[2, 0], [2, 30]], trend="quadratic")
    assert kriged.prediction.values == pytest.approx([4, 64])
    with pytest.warns(ss.DoubtfulResultWarning, match="off the line"):
        ss.krige(survey, MODEL, [[2, 15]], trend="quadratic")


@pytest.mark.parametrize("step", [(0, 0.05), (0.05, 0)])
def test_a_quadratic_along_a_meridian_or_a_parallel(step):
    places = np.add([10, 50], np.outer([*ALONG, 42], step))
    survey = ss.Survey(places[:-1], ALONG**2, geographic=True)
    kriged = ss.krige(survey, MODEL, places[-1], trend="quadratic")
    assert kriged.prediction.item() == pytest.approx(42**2, rel=1e-3)


@pytest.mark.parametrize(
    ("header", "corner", "size", "stray", "named"),
    [
        ("lon,lat", (4, 52), 1, (0, 0), r"at \(0, 0\).*coordinates$"),
        ("lon,lat", (-120, 30), (50, 18), (0, 0), r"at \(0, 0\)"),
        ("lon,lat", (4, 52), 1, (52.5, 4.5), r"\(52.5, 4.5\).* swapped"),
        ("x,y", (5e5, 41e5), 1000, (4100500, 500500), r"\(4100500, 500500\).* swapped"),
        ("x,y", (0, 0), 100, (550, 40), r"\(550, 40\)"),
    ],
)
def test_a_stray_site_is_named(header, corner, size, stray, named):
    points = np.vstack([corner + np.random.default_rng(0).random((30, 2)) * size, stray, stray])
    np.savetxt("s.csv", np.c_[points, range(32)], "%.4f", ",", header=f"{header},v", comments="")
    with pytest.warns(ss.DoubtfulResultWarning, match=f"1 stray site .*{named}"):
        ss.read_survey("s.csv")


@given(st.integers(0, 999), st.integers(2, 8), st.integers(4, 20))
def test_clusters_are_not_strays(seed, clusters, size):
    rng = np.random.default_rng(seed)
    centres = np.repeat(rng.uniform(0, 1000, (clusters, 2)), size, axis=0)
    assert not len(strays(Sites.at(centres + rng.normal(size=centres.shape))))


@pytest.mark.parametrize("name", ["meuse", "galicia_lead", "wolfcamp", "coalash"])
def test_real_surveys_have_no_strays(name):
    assert not len(strays(Sites.at(table(name)[["x", "y"]].to_numpy(float))))
