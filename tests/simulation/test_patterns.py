"""The Cox, jittered and family designs, against what is known of them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist
from scipy.stats import chisquare, kstest, norm

import simstudy as ss
from simstudy.geostat.design.region import Region
from simstudy.geostat.lattice import Lattice
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import survey_at
from simstudy.simulation.sampling.cox import Cox
from simstudy.simulation.sampling.patterns import Families, Jittered
from simstudy.simulation.sampling.random import Grts

rng = np.random.default_rng
seeds = st.integers(0, 9999)


def lattice(columns, rows, spacing=1.0, origin=0.0):
    nodes = Lattice((columns, rows), (spacing, spacing), (origin, origin)).nodes()
    return survey_at(Sites.at(nodes).on_lattice(), np.zeros(len(nodes)))


def with_signal(signal):
    points = rng(0).uniform(size=(len(signal), 2))
    return ss.Survey(points, np.zeros(len(signal)), covariates={"signal": signal})


@pytest.mark.parametrize(("preference", "replace"), [(0.8, True), (-0.5, True), (0.5, False)])
def test_a_preference_shifts_a_standard_normal_mean_by_itself(preference, replace):
    signal = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    world, design = with_signal(signal), Cox(200, preference, replace=replace)
    means = [signal[design(world, rng(seed))].mean() for seed in range(30)]
    assert np.mean(means) == pytest.approx(preference, abs=4 / np.sqrt(6000))


@pytest.mark.parametrize(("preference", "rows"), [(1e308, [1, 3]), (-1e308, [0, 2])])
def test_a_huge_preference_takes_the_extremes(preference, rows):
    world = with_signal(np.array([800.0, 803, 801, 802]))
    assert Cox(2, preference / 1e8)(world, rng(0)).tolist() == rows
    assert Cox(5, preference, replace=True)(world, rng(0)).tolist() == [rows[0]] * 5


def test_cox_names_its_column_and_refuses_gaps_in_it():
    assert Cox(by="wetness").covariates == ("wetness",)
    with pytest.raises(ss.InputError, match="missing at 1 site"):
        Cox(1)(with_signal(np.array([1, np.nan])), rng(0))
    with pytest.raises(ss.InputError, match="holds classes"):
        Cox(1)(with_signal(["clay", "sand"]), rng(0))


@given(seeds)
def test_without_jitter_the_sample_is_a_square_lattice(seed):
    world = lattice(40, 20)
    points = world.coordinates[Jittered(32, 0)(world, rng(seed))]
    assert len(points) == 32
    assert all((np.diff(np.unique(axis)) == 5).all() for axis in points.T)


def test_edge_nodes_are_as_likely_as_others():
    world, random = lattice(6, 6), rng(0)
    rows = np.concatenate([Jittered(1, 0)(world, random) for _ in range(500)])
    assert chisquare(np.bincount(rows, minlength=36)).pvalue > 0.001


def test_a_move_is_uniform_and_never_leaves_the_region():
    region = Region.of(lattice(100, 100).sites, cells=True)
    still, moved = (region.jittered(900, jitter, rng(0)) for jitter in (0, 2))
    inland = (np.abs(still - 49.5) < 48).all(axis=1)
    assert kstest((moved - still)[inland].ravel(), "uniform", (-2, 4)).pvalue > 0.001
    assert np.abs(moved - 49.5).max() < 50
    triangle = Region.of(Sites.at(np.array([[0, 0], [9, 0], [0, 9.0]])))
    points = triangle.jittered(200, 1e6, rng(0))
    assert points.min() > 0
    assert points.sum(axis=1).max() < 9


LAYOUTS = {
    "scattered": lambda points: ss.Survey(points, points[:, 0]),
    "strip": lambda points: ss.Survey(points * [50, 1], points[:, 0]),
    "band": lambda points: ss.Survey(points @ [[9, 9], [0, 1]], points[:, 0]),
    "transect": lambda points: ss.Survey(points[:, [0, 0]], points[:, 0]),
    "dateline": lambda points: ss.Survey(points * 20 + [170, 50], points[:, 0], geographic=True),
    "wide": lambda points: ss.Survey(points * [230, 80] - 40, points[:, 0], geographic=True),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_jittered_sample_is_about_its_size_and_evenly_spread(layout):
    world, design = LAYOUTS[layout](rng(0).uniform(size=(4000, 2))), Jittered(30, 0)
    samples = [design(world, rng(seed)) for seed in range(20)]
    assert np.mean(list(map(len, samples))) == pytest.approx(30, rel=0.1)
    assert max(map(len, samples)) <= design.largest(world.sites) < 90

    def gap(rows):
        return np.sort(pdist(world.sites.positions[rows]))[:10].mean()

    assert gap(samples[0]) > 1.5 * gap(np.arange(30))


@pytest.mark.parametrize("layout", ["dateline", "wide"])
def test_points_of_the_plane_go_back_to_the_globe(layout):
    sites = LAYOUTS[layout](rng(0).uniform(size=(50, 2))).sites
    np.testing.assert_allclose(sites.frame.lifted(sites.flattened), sites.positions, atol=1e-6)


@given(seeds, st.integers(6, 40))
def test_children_lie_around_their_parents(seed, size):
    world = lattice(60, 60)
    rows, parents = Families(size, 6, 7)(world, rng(seed)), rng(seed).permutation(3600)[:6]
    near = cdist(world.coordinates[rows], world.coordinates[parents]) <= 7
    assert len(set(rows)) == size
    assert set(parents) <= set(rows)
    assert near.any(axis=1).all()
    assert near.sum(axis=0).min() >= size // 6


def test_a_child_is_uniform_in_its_disc():
    world = lattice(30, 30)
    pairs = [world.coordinates[Families(2, 1, 2)(world, rng(seed))] for seed in range(600)]
    squares = [round(pdist(pair)[0] ** 2) for pair in pairs]
    assert set(squares) == {1, 2, 4}  # Four nodes lie at each of these.
    assert chisquare(np.unique(squares, return_counts=True)[1]).pvalue > 0.001


def test_a_family_that_outgrows_its_disc_takes_the_nearest_sites_or_is_refused():
    world, design = lattice(30, 1), Families(7, 1, 1)
    with pytest.warns(ss.DoubtfulResultWarning, match="too few free sites"):
        assert np.diff(design(world, rng(0))).tolist() == [1] * 6
    with pytest.raises(ss.InputError, match="holds about 3 sites at most"):
        design.largest(world.sites)
    with pytest.raises(ss.InputError, match="8 parents are more than the size"):
        Families(7, 8).largest(world.sites)


@given(seeds, st.sampled_from([0.1, 1 / 3, 1e4]), st.sampled_from([(17, 9), (60, 1), (1, 60)]))
def test_samples_do_not_depend_on_units_or_origin(seed, unit, shape):
    def samples(unit, origin):
        world = lattice(*shape, unit, origin)
        designs = Grts(12), Jittered(12, 2 * unit), Families(6, 2, 5 * unit)
        return [design(world, rng(seed)).tolist() for design in designs]

    assert samples(1.0, 0.0) == samples(unit, 54321.7)
