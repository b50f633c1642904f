import warnings

import numpy as np
import pytest

import simstudy as ss
from simstudy.geostat.likelihood.ascent import Peak, Terrain
from simstudy.geostat.likelihood.maximum import finish
from simstudy.geostat.likelihood.search_space import Axis
from tests.geostat.likelihood import brute_force


def fit_and_warnings(fit, *arguments, **options):
    """The fit and the text of its warnings, which must agree with its status."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = fit(*arguments, **options)
    assert all(one.category is ss.DoubtfulResultWarning for one in caught)
    assert (result.status == "converged") == (not caught)
    return result, " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize("seed", [4, 5, 9])
@pytest.mark.parametrize(
    ("models", "anisotropy"),
    [
        (["exponential"], True),
        (["gaussian"], True),
        (["spherical"], True),
        (["matern"], False),
        (["exponential", "gaussian"], False),
    ],
)
def test_no_random_start_climbs_higher(models, anisotropy, seed):
    points, values = brute_force.simulated(seed, models, anisotropy)
    fit, said = fit_and_warnings(
        ss.fit_likelihood, ss.Survey(points, values), models, method="ml", anisotropy=anisotropy
    )
    best = brute_force.best_likelihood(points, values, models, anisotropy, starts=6)
    assert fit.log_likelihood > best - 0.02
    assert (fit.model.structures[0].ratio < 0.01001) == ("ratio ran to its bound" in said)


@pytest.mark.parametrize("model", ["gaussian", "matern", "exponential", "spherical"])
@pytest.mark.parametrize("gap", [1e-6, 1e-4])
def test_close_sites_that_differ_call_for_a_nugget(model, gap):
    points, values = brute_force.simulated(0, ["exponential"], False)
    survey = ss.Survey(np.r_[points, points[:5] + gap], np.r_[values, values[:5] + 0.5])
    fit, said = fit_and_warnings(ss.fit_likelihood, survey, model, fixed={"nugget": 0})
    assert fit.status != "converged"
    assert "nugget" in said
    assert ss.fit_likelihood(survey, model).model.sill < 10 * values.var()


@pytest.mark.parametrize("seed", range(8))
def test_a_smooth_surface_leaves_a_gaussian_model_nearly_singular(seed):
    points, _ = brute_force.simulated(seed, ["exponential"], False)
    survey = ss.Survey(points, np.sin(points[:, 0] / 60) + np.cos(points[:, 1] / 70))
    fit, said = fit_and_warnings(ss.fit_likelihood, survey, "gaussian", fixed={"nugget": 0})
    assert fit.status == "doubtful"
    assert "nugget" in said


@pytest.mark.parametrize("fixed", [{"nugget": 0}, {"nugget": 0.2}, {"partial_sill": 0.5}])
def test_a_chequerboard_has_no_structure_whatever_is_held(fixed):
    points = np.array([(x, y) for x in range(6) for y in range(6)])
    survey = ss.Survey(points, (-1.0) ** points.sum(axis=1))
    assert fit_and_warnings(ss.fit_likelihood, survey, fixed=fixed)[0].status == "no_structure"


def test_a_climb_is_finished_where_slopes_are_lost_in_noise():
    def height(point):
        x, y = point["x"], point["y"]
        return 1e-4 * np.sin(1e9 * (x + y)) - (x - 2) ** 2 - (y + 1) ** 2

    start, axes = {"x": 0.0, "y": 0.0}, dict.fromkeys("xy", Axis(-5, 5, [0]))
    peak = finish(Terrain(height), axes, Peak(height(start), start, finished=False))
    assert peak.finished
    assert peak.point == pytest.approx({"x": 2, "y": -1}, abs=0.05)


def test_a_separable_fit_reaches_a_peak_that_its_coarse_grid_misses():
    rng, times = np.random.default_rng(7), np.arange(6.0)
    points = rng.uniform(0, 100, (10, 2))
    apart = brute_force.distances(points), np.abs(times[:, None] - times)

    def covariance(x):
        parts = (np.exp(x[2 + k] - 3 * apart[k] / np.exp(x[k])) for k in (0, 1))
        return np.kron(*(part + np.eye(len(part)) for part in parts))

    values = np.linalg.cholesky(covariance([4, 1.5, 1.5, 1.5])) @ rng.normal(size=60)
    survey = ss.Survey(np.repeat(points, 6, axis=0), values, groups=np.tile(times, 10))
    best = brute_force.highest(
        lambda x: brute_force.profile_likelihood(covariance(x), values),
        [(3, 5), (0.3, 2.5), (-1, 3), (-1, 3)], [(0, 9), (-2, 6), (-8, 12), (-8, 12)], starts=4,
    )  # fmt: skip
    fit, _ = fit_and_warnings(ss.fit_space_time, survey)
    assert fit.log_likelihood == pytest.approx(best, abs=0.02)
