import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy as ss
from simstudy.geostat.frame import EARTH_RADIUS
from simstudy.geostat.sites import Sites


def written(longitudes, rng):
    """Each in either convention."""
    either = rng.random(len(longitudes)) < rng.choice([0, 0.5, 1])
    return np.where(either, longitudes % 360, (longitudes + 180) % 360 - 180)


@given(st.integers(0, 999), st.floats(-180, 180), st.floats(1, 280))
def test_longitudes_run_on_across_a_survey_in_any_convention_and_order(seed, west, span):
    rng = np.random.default_rng(seed)
    east = rng.permutation(np.linspace(0, span, 30))
    points = np.c_[written(west + east, rng), rng.uniform(-40, 40, 30)]
    unwrapped = Sites.at(points, geographic=True).unwrapped
    assert unwrapped[:, 0] - unwrapped[:, 0].min() == pytest.approx(east, abs=1e-9)
    assert np.abs(unwrapped).max() <= 360


@pytest.mark.parametrize("middle", [0, 180, -100])
@pytest.mark.parametrize("seed", range(3))
def test_median_polish_finds_a_slope_across_the_seam(middle, seed):
    rng = np.random.default_rng(seed)
    east, north = (axis.ravel() for axis in np.meshgrid(np.arange(-3.0, 4) / 10, np.arange(4.0)))
    points = np.c_[written(middle + east, rng), north]
    polish = ss.median_polish(ss.Survey(points, 20 * east + north, geographic=True))
    targets = [[(middle - 0.15) % 360, 1], [(middle + 180.15) % 360 - 180, 1]]
    assert polish.trend(targets) == pytest.approx([-2, 4])


def test_a_trend_does_not_fold_over_on_a_very_wide_survey():
    east = np.linspace(-120, 120, 25)
    survey = ss.Survey(np.c_[east, 0 * east], east, geographic=True)
    fit = ss.krige(survey, ss.Exponential(1, 1, 100), [[115, 0], [245, 0]], trend="linear")
    assert fit.prediction.values == pytest.approx([115, -115])
    assert survey.sites.flattened[:, 0] == pytest.approx(EARTH_RADIUS * np.radians(east))


def test_directions_are_right_on_a_small_survey_and_warned_of_on_a_wide_one():
    def survey(half):
        sites = [(lon % 360, lat) for lon in (-half, 0, half) for lat in (60, 61)]
        return ss.Survey(sites, [0, 1, 0, 2, 0, 3], geographic=True)

    north = {"width": 120, "cutoff": 120, "direction": 0}
    model = ss.Exponential(0, 1, 1000, angle=90, ratio=0.2)
    assert ss.estimate_variogram(survey(4), **north).semivariance.item() == pytest.approx(7 / 3)
    east = ss.krige(ss.Survey([(0, 60)], [1], geographic=True), model, [(1.8, 60)], mean=0)
    assert east.prediction.item() == pytest.approx(np.exp(-0.3), abs=0.002)
    wide = survey(30)
    for _ in range(2):
        with pytest.warns(ss.DoubtfulResultWarning, match="survey's centre"):
            ss.estimate_variogram(wide, **north)
    with pytest.warns(ss.DoubtfulResultWarning, match="survey's centre"):
        ss.krige(wide, model, [(0, 62)])
    assert ss.estimate_variogram(wide, width=120, cutoff=120).pairs.item() == 3
