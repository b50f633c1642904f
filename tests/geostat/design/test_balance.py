"""GRTS and its variance, against their definitions carried out step by step."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import chisquare

import simstudy as ss
from simstudy.geostat.design.grts import balanced_sample, pivotal, quadrant_order
from simstudy.geostat.design.local_variance import local_variance
from simstudy.geostat.sites import Sites
from simstudy.simulation.sampling.lattice import RegularGrid
from simstudy.simulation.sampling.random import Grts, Stratified

rng = np.random.default_rng
seeds = st.integers(0, 9999)


def pivotal_law(probabilities):
    """The chance of each sample, by following both outcomes of every meeting."""
    undecided = [k for k, p in enumerate(probabilities) if 1e-9 < p < 1 - 1e-9]
    if not undecided:
        return {tuple(k for k, p in enumerate(probabilities) if p > 0.5): 1.0}
    first, second = undecided[:2]
    p, q = probabilities[first], probabilities[second]
    high, low, chance = (
        (p + q, 0, p / (p + q)) if p + q <= 1 else (1, p + q - 1, (1 - q) / (2 - p - q))
    )
    law = Counter()
    for share, outcome in ((chance, (high, low)), (1 - chance, (low, high))):
        after = list(probabilities)
        after[first], after[second] = outcome
        law.update({sample: share * own for sample, own in pivotal_law(after).items()})
    return law


@pytest.mark.parametrize(("units", "size"), [(7, 3), (6, 2), (6, 4), (5, 1), (5, 4)])
def test_pivotal_samples_have_the_law_of_meetings_in_turn(units, size):
    law, random = pivotal_law([size / units] * units), rng(0)
    seen = Counter(tuple(sorted(pivotal(units, size, random))) for _ in range(3000))
    assert seen.keys() <= law.keys()
    assert chisquare([seen[s] for s in law], [3000 * p for p in law.values()]).pvalue > 0.001


@given(seeds)
def test_sites_are_ordered_by_their_addresses(seed):
    points = rng(seed).uniform(size=(40, 2)) * [3, 50]
    digits = rng(seed).permuted(np.tile(np.arange(4), (30, 1)), axis=1)

    def address(x, y):
        for level in digits:
            right, upper = int(x >= 0.5), int(y >= 0.5)
            yield level[2 * right + upper]
            x, y = 2 * x - right, 2 * y - upper

    square = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    expected = sorted(range(40), key=lambda row: list(address(*square[row])))
    assert quadrant_order(Sites.at(points), rng(seed)).tolist() == expected


def test_every_site_is_equally_likely_even_in_a_heap():
    points = np.vstack([rng(0).uniform(size=(15, 2)) ** 3, np.full((8, 2), 0.5)])
    sites, random = Sites.at(points), rng(1)
    counts = np.bincount(np.concatenate([balanced_sample(sites, 5, random) for _ in range(1500)]))
    share = 5 / 23
    assert np.abs(counts - 1500 * share).max() < 4 * np.sqrt(1500 * share * (1 - share))


@given(seeds, st.integers(1, 60), st.sampled_from([(1, 1), (1, 0), (0, 0)]))
def test_a_sample_has_its_size_on_a_plane_a_line_or_a_point(seed, size, extent):
    rows = balanced_sample(Sites.at(rng(seed).integers(0, 6, (60, 2)) * 1.0 * extent), size, rng(0))
    assert len(set(rows)) == len(rows) == size


def test_a_sample_shares_the_population_more_evenly_than_a_random_one():
    points, random = rng(0).uniform(size=(900, 2)), rng(1)

    def imbalance(rows):
        return np.bincount(cdist(points, points[rows]).argmin(axis=1)).var()

    balanced = [imbalance(balanced_sample(Sites.at(points), 50, random)) for _ in range(30)]
    plain = [imbalance(random.permutation(900)[:50]) for _ in range(30)]
    assert np.mean(balanced) < 0.6 * np.mean(plain)


def slow_variance(points, values):
    size, apart = len(points), cdist(points, points)
    np.fill_diagonal(apart, -1)
    ranked = np.argsort(apart, axis=1, kind="stable")
    marks = np.zeros((size, size))
    for i in range(size):
        marks[i, ranked[i, :4]] = marks[ranked[i, :4], i] = 1
    weights = np.zeros((size, size))
    for i in range(size):
        members = [j for j in ranked[i] if marks[i, j]]
        weights[i, members] = 1 - np.arange(len(members)) / len(members)
    weights /= weights.sum(axis=1, keepdims=True)
    counts = np.diag(marks.sum(axis=1))
    inverse = np.linalg.pinv(np.block([[counts, marks], [marks, counts]]), 1e-10)
    rows, columns = (inverse @ (1 - np.append(weights.sum(1), weights.sum(0)))).reshape(2, -1)
    weights += marks * (rows[:, None] + columns)
    return (weights * (values - (weights @ values)[:, None]) ** 2).sum() / size**2


@given(seeds, st.integers(2, 50), st.sampled_from(["scattered", "tied", "islands"]))
def test_the_local_variance_is_that_of_the_pseudo_inverse_in_any_units(seed, size, layout):
    random = rng(seed)
    points, values = random.uniform(0, 7, (size, 2)), random.normal(size=size)
    if layout == "tied":
        points = points.round()
    if layout == "islands":
        points += 100 * random.integers(0, 2, (size, 2))
    expected = slow_variance(points, values)
    assert local_variance(Sites.at(points), values) == pytest.approx(expected, rel=1e-8)
    moved = local_variance(Sites.at(0.3 * points + 5e5), 2 * values + 1e6)
    assert moved == pytest.approx(4 * expected, rel=1e-6)


@pytest.mark.parametrize("design", [Grts(), Stratified(), RegularGrid()])
def test_well_spread_designs_use_it(design):
    sample = ss.Survey(rng(0).uniform(size=(20, 2)), rng(1).normal(size=20))
    expected = slow_variance(sample.coordinates, sample.values)
    assert design.variance_of_mean(sample, 100) == pytest.approx(expected)
    assert np.isnan(design.variance_of_mean(sample.take([0]), 100))


def test_its_intervals_cover_the_mean_and_are_shorter_than_a_random_samples():
    random, design = rng(0), Grts(50)
    points = random.uniform(size=(900, 2))
    world = ss.Survey(points, 3 * np.sin(4 * points).sum(axis=1) + random.normal(size=900))
    samples = [world.take(design(world, random)) for _ in range(400)]
    errors = np.array([sample.values.mean() for sample in samples]) - world.values.mean()
    variances = np.array([design.variance_of_mean(sample, 900) for sample in samples])
    assert 0.91 < np.mean(errors**2 < 1.96**2 * variances) < 0.99
    assert variances.mean() < 0.4 * world.values.var() / 50
