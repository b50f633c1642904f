"""The joint model of sites and values, against the ordinary fit, brute force and known truths."""

from functools import cache

import geopandas
import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

import simstudy as ss
from simstudy.geostat.preferential.cover import Cover, quadrature
from tests.shared import table

BOX = (0, 0, 1, 1)
NODES = (np.indices((40, 40)).reshape(2, -1).T + 0.5) / 40


@cache
def factor():
    return np.linalg.cholesky(np.exp(-3 * cdist(NODES, NODES) / 0.5))


def sampled(seed, preference, size=80, allowed=1.0):
    """A survey, and the field at all the nodes."""
    rng = np.random.default_rng(seed)
    field = 4 + factor() @ rng.normal(size=len(NODES))
    chances = allowed * np.exp(preference * field)
    rows = rng.choice(len(NODES), size, p=chances / chances.sum())
    points = NODES[rows] + rng.uniform(-0.5, 0.5, (size, 2)) / 40
    return ss.Survey(points, field[rows] + rng.normal(0, 0.3, size)), field


@pytest.mark.filterwarnings("ignore:the fit reached the bound")
def test_it_removes_the_bias_and_recovers_the_preference():
    biases, preferences = [], []
    for seed in range(10):
        survey, field = sampled(seed, 1.5)
        fit = ss.fit_preferential(survey, region=BOX, cells=225)
        maps = [
            own.predict(NODES).prediction for own in (fit, ss.fit_likelihood(survey, method="ml"))
        ]
        biases.append(np.mean(maps, axis=1) - field.mean())
        preferences.append(fit.preference)
        assert fit.p_value < 0.01
    corrected, plain = np.mean(biases, axis=0)
    assert abs(corrected) < 0.4 * plain
    assert np.mean(preferences) == pytest.approx(1.5, rel=0.2)


@pytest.mark.filterwarnings("ignore:the fit reached the bound")
def test_without_a_preference_its_errors_are_of_the_right_size():
    fits = [ss.fit_preferential(sampled(s, 0, 60)[0], region=BOX, cells=64) for s in range(30)]
    assert stats.kstest([fit.p_value for fit in fits], "uniform").pvalue > 0.01
    assert 0.7 < np.std([fit.preference / fit.preference_error for fit in fits]) < 1.3


def test_its_test_is_against_the_ordinary_fit_and_uniform_sites():
    survey = sampled(0, 0.7)[0]
    wide = ss.Survey(3 * survey.coordinates, survey.values)
    fit = ss.fit_preferential(wide, region=(0, 0, 3, 3), cells=100, trend="x")
    none = ss.fit_likelihood(wide, method="ml", trend="x").log_likelihood - 80 * np.log(9)
    assert stats.chi2(1).isf(fit.p_value) == pytest.approx(
        2 * (fit.log_likelihood - none), abs=0.01
    )


def test_the_likelihood_and_the_map_agree_with_importance_sampling():
    survey, rng = sampled(3, 1.0, 25)[0], np.random.default_rng(0)
    fit = ss.fit_preferential(survey, region=BOX, cells=16, fixed={"range": 1.0, "nugget": 0.1})
    nodes, areas, counts = quadrature(
        Cover.of_box(np.array(BOX, float), survey.sites), survey.sites, 16
    )
    assert (areas.sum(), counts.sum()) == pytest.approx((1, 25))
    whole = fit.model.partial_sill * np.exp(-3 * cdist(nodes, nodes))
    of_values, residuals = whole[:25, :25] + 0.1 * np.eye(25), survey.values - fit.coefficients
    weights = np.linalg.solve(of_values, whole[:25])
    fields = rng.multivariate_normal(residuals @ weights, whole - whole[:, :25] @ weights, 200_000)
    logs = fit.preference * fields @ counts - 25 * logsumexp(fit.preference * fields, 1, areas)
    exact = stats.multivariate_normal(cov=of_values).logpdf(residuals) + logsumexp(
        logs, b=1 / len(logs)
    )
    assert exact - 0.1 < fit.log_likelihood < exact + 0.02  # It is a lower bound.
    means = fit.coefficients + np.average(fields, 0, np.exp(logs - logs.max()))
    assert fit.predict(nodes).prediction.values == pytest.approx(means, abs=0.08)


def test_negating_and_rescaling_the_values_does_so_to_the_fit():
    survey = sampled(1, 1.0)[0]
    moved = ss.Survey(1000 * survey.coordinates + 4e6, 7 - 50 * survey.values)
    one = ss.fit_preferential(survey, region=BOX, cells=100)
    other = ss.fit_preferential(moved, region=(4e6, 4e6, 4e6 + 1000, 4e6 + 1000), cells=100)
    assert (other.preference, other.preference_error) == pytest.approx(
        (-one.preference / 50, one.preference_error / 50), rel=0.01
    )
    assert other.coefficients == pytest.approx(7 - 50 * one.coefficients, rel=0.01)


def test_what_a_boundary_leaves_out_is_not_taken_for_avoided():
    corner = (NODES > 0.4).all(axis=1)
    survey = sampled(2, 1.0, allowed=~corner)[0]
    region = shapely.box(*BOX) - shapely.box(0.4, 0.4, 1, 1)
    geopandas.GeoSeries([region], crs="EPSG:28992").to_file("region.gpkg")
    fit, filed, boxed = (
        ss.fit_preferential(survey, region=own, cells=100) for own in (region, "region.gpkg", BOX)
    )
    assert fit.preference == filed.preference
    assert boxed.predict([0.8, 0.8]).prediction < fit.predict([0.8, 0.8]).prediction - 0.5


def test_longitude_and_latitude_give_the_planar_fit_across_the_date_line():
    survey = sampled(1, 1.0)[0]
    degrees = survey.coordinates + np.array([179.5, -0.5])
    degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
    globe = ss.Survey(degrees, survey.values, geographic=True)
    fit = ss.fit_preferential(globe, region=(179.5, -0.5, 180.5, 0.5), cells=100)
    plane = ss.fit_preferential(survey, region=BOX, cells=100)
    assert fit.preference == pytest.approx(plane.preference, rel=0.01)


def test_finer_cells_change_little():
    """Under Laplace's approximation they inflate the preference."""
    survey = sampled(4, 1.0)[0]
    coarse, fine = (ss.fit_preferential(survey, region=BOX, cells=own) for own in (225, 900))
    assert fine.preference == pytest.approx(coarse.preference, abs=coarse.preference_error)


def test_galicias_first_survey_favours_low_lead_and_its_second_does_not():
    first, second = (
        ss.fit_preferential(
            ss.Survey(own[["x", "y"]], np.log(own.lead)),
            region=shapely.MultiPoint(own[["x", "y"]].values).convex_hull,
            cells=200,
        )
        for _, own in table("galicia_lead").groupby("survey")
    )
    assert first.preference < 0 and first.p_value < 0.001 < 0.05 < second.p_value


def test_a_region_that_is_mostly_empty_is_doubtful():
    with pytest.warns(ss.DoubtfulResultWarning, match="beyond all the values"):
        fit = ss.fit_preferential(sampled(0, 1.0)[0], region=(0, 0, 4, 4), cells=100)
    assert fit.status == "doubtful"


def test_without_a_region_it_says_what_it_took():
    with pytest.warns(ss.DoubtfulResultWarning, match="convex hull"):
        assert ss.fit_preferential(sampled(0, 1.5)[0], cells=64).preference > 0


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"region": (0, 0, 0.5, 1)}, "leaves out .* sites"),
        ({"region": shapely.box(0, 0, 0.5, 1)}, "leaves out .* sites"),
        ({"region": (0, 1, 0, 1)}, "xmin, ymin, xmax, ymax"),
        ({"region": shapely.LineString([(0, 0), (1, 1)])}, "line"),
        ({"region": BOX, "cells": 10**6}, "too large"),
        ({"region": BOX, "model": "power"}, "one model with a sill"),
    ],
)
def test_bad_input_is_refused(options, complaint):
    with pytest.raises(ss.InputError, match=complaint):
        ss.fit_preferential(sampled(0, 1.0)[0], **options)


@pytest.mark.filterwarnings("ignore::simstudy.errors.DoubtfulResultWarning")
def test_a_study_gives_it_the_sources_region_and_the_designs_preference():
    words = ["replicates=2", "sampling.preference=-1.5", "method=preferential"]
    results = ss.run("preferential", [*words, "workers=1", "report=false", "out=run"])
    assert (results.true_value == -1.5).all()
    assert results.estimate.mean() == pytest.approx(-1.5, abs=0.4)


def test_copied_rows_do_not_drive_the_nugget_to_zero():
    survey, _ = sampled(0, 1.0)
    fit = ss.fit_preferential(survey, region=BOX, cells=100)
    with pytest.warns(ss.DoubtfulResultWarning, match="left out 5 rows"):
        other = ss.fit_preferential(survey.take(np.r_[:80, :5]), region=BOX, cells=100)
    assert other.model.nugget == pytest.approx(fit.model.nugget)
    assert fit.model.nugget > 0
