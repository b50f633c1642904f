"""Spatial cross-validation designs, against their definitions carried out step by step."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster.hierarchy import cut_tree, ward
from scipy.spatial.distance import cdist

import simstudy as ss
from simstudy.geostat.design.region import Region
from simstudy.geostat.lattice import Lattice
from simstudy.geostat.sites import Sites
from simstudy.simulation.sampling.held_out import (
    Blocks,
    Buffered,
    KFold,
    MatchedBuffers,
    MatchedFolds,
)

rng = np.random.default_rng
seeds = st.integers(0, 9999)
GRID = Lattice((15, 15), (2.0, 2.0)).nodes()


def clustered(seed, size=40, tied=False):
    random = rng(seed)
    points = random.uniform(0, 28, (5, 2))[np.arange(size) % 5] + random.normal(0, 1.2, (size, 2))
    return points.round() if tied else points


def splits(design, points, targets=None, geographic=False):
    sites = Sites.at(points, geographic=geographic)
    plan = design.plan(sites, None if targets is None else sites.locate(targets), rng(0))
    assert not plan.one_model
    return [(sample.tolist(), held.tolist()) for sample, held in plan.splits]


@given(seeds, st.sampled_from([0, 5, 10, 40]), st.booleans())
def test_a_buffer_shrinks_by_tenths_until_half_remain(seed, radius, tied):
    points = clustered(seed, 31, tied)
    for row, (sample, held) in enumerate(splits(Buffered(radius), points)):
        apart, tenths = cdist(points[[row]], points)[0], 10
        while (apart > radius * tenths / 10).sum() < 31 / 2:
            tenths -= 1
        assert (sample, held) == (np.flatnonzero(apart > radius * tenths / 10).tolist(), [row])


def slow_nndm(points, targets, limit, keep):
    size, wanted = len(points), cdist(targets, points).min(axis=1)
    apart = cdist(points, points) + np.diag(np.full(size, np.inf))
    r = apart.min()
    while r <= limit:
        nearest = apart.min(axis=1)
        j = np.flatnonzero(nearest == r)[0]
        too_near = ((nearest <= r).sum() - 1) / size >= np.mean(wanted <= r)
        if too_near and np.isfinite(apart[j]).sum() > keep * size:
            apart[j, apart[j] == r] = np.inf
            r = min(d for d in apart.min(axis=1) if d >= r)
        elif (nearest > r).any():
            r = nearest[nearest > r].min()
        else:
            break
    return [(np.flatnonzero(np.isfinite(apart[j])).tolist(), [j]) for j in range(size)]


@given(
    seeds, st.sampled_from([None, 5]), st.sampled_from([0.5, 0.75]), st.booleans(), st.booleans()
)
def test_nndm_follows_its_steps(seed, limit, keep, tied, far):
    points, targets = clustered(seed, 30, tied), GRID + 60 * far
    expected = slow_nndm(points, targets, limit or np.inf, keep)
    assert splits(MatchedBuffers(limit, keep), points, targets) == expected


def slow_knndm(points, targets, folds, share):
    size, wanted, found = len(points), cdist(targets, points).min(axis=1), []
    axis = np.linalg.svd(points - points.mean(axis=0))[2][0]
    along = points @ axis * np.sign(axis[np.abs(axis).argmax()])
    for count in sorted({round(q) for q in np.geomspace(folds, size - 2, 100)}):
        cluster, fold = cut_tree(ward(points), count)[:, 0], np.empty(size)
        members = sorted((cluster == c for c in range(count)), key=lambda own: along[own].mean())
        large = [own for own in members if own.sum() >= size / folds]
        for k, own in enumerate(large):
            fold[own] = k
        for k, own in enumerate(own for own in members if own.sum() < size / folds):
            fold[own] = len(large) + k % (folds - len(large))
        if max((fold == k).mean() for k in range(folds)) <= share:
            apart = np.where(fold[:, None] != fold, cdist(points, points), np.inf).min(axis=1)
            at = np.sort(np.append(apart, wanted))[:, None]
            gaps = np.abs((apart <= at).mean(axis=1) - (wanted <= at).mean(axis=1))
            found.append((round(gaps[:-1] @ np.diff(at[:, 0]), 9), count, fold))
    return [np.flatnonzero(min(found)[2] == k).tolist() for k in range(folds)]


@settings(max_examples=8)
@given(seeds, st.sampled_from([(3, 0.4), (4, 0.5), (10, 0.5)]))
def test_knndm_follows_its_steps(seed, options):
    points = clustered(seed)
    held = [own for _, own in splits(MatchedFolds(*options), points, GRID)]
    assert held == slow_knndm(points, GRID, *options)


def test_a_regular_sample_gets_random_folds_and_no_buffers():
    assert splits(MatchedFolds(5), GRID) == splits(KFold(5), GRID)
    assert {len(sample) for sample, _ in splits(MatchedBuffers(), GRID)} == {224}


def test_the_default_targets_fill_the_hull_evenly():
    points = Region.of(Sites.at(np.array([[0, 0], [9, 0], [0, 6.0], [1, 1]]))).regular(1000)
    assert len(points) == pytest.approx(1000, rel=0.03)
    assert points.min() > 0
    assert (points @ [1 / 9, 1 / 6]).max() < 1 + 1e-9
    np.testing.assert_allclose(points.mean(axis=0), [3, 2], rtol=0.03)


@pytest.mark.parametrize(("side", "nodes"), [(10, 5), (6, 3), (None, 5)])
def test_blocks_stay_whole_and_folds_are_even(side, nodes):
    block = (GRID // (2 * nodes)) @ [1, 100]
    folds = [held for _, held in splits(Blocks(3, side), GRID)]
    assert sorted(np.concatenate(folds)) == list(range(225))
    assert sum(len(set(block[held])) for held in folds) == len(set(block))
    assert np.ptp(list(map(len, folds))) <= nodes**2


def test_default_blocks_shrink_until_every_fold_has_one():
    assert len(splits(Blocks(10), np.vstack([GRID, GRID + 1000]))) == 10


def designs(unit):
    matched = MatchedBuffers(), MatchedBuffers(5 * unit), MatchedFolds(4)
    return Blocks(4), Blocks(3, 4 * unit), Buffered(5 * unit), *matched


@settings(max_examples=8)
@given(seeds, st.sampled_from([0.1, 1 / 3, 1e4]), st.booleans())
def test_splits_do_not_depend_on_units_or_origin_even_with_ties(seed, unit, given_targets):
    points = clustered(seed, tied=True)
    targets = (GRID, GRID * unit + 54321.7) if given_targets else (None, None)
    for plain, scaled in zip(designs(1), designs(unit), strict=True):
        moved = splits(scaled, points * unit + 54321.7, targets[1])
        assert splits(plain, points, targets[0]) == moved


@pytest.mark.parametrize("design", designs(10))
def test_splits_do_not_change_across_the_date_line(design):
    points = clustered(0) / 10 + [178.5, 40]
    wrapped = np.column_stack([(points[:, 0] + 180) % 360 - 180, points[:, 1]])
    expected = splits(design, points - [100, 0], geographic=True)
    assert splits(design, wrapped, geographic=True) == expected


@pytest.mark.parametrize("design", designs(1))
def test_each_site_of_a_transect_is_predicted_once_from_others(design):
    own = splits(design, clustered(1)[:, [0, 0]])
    assert sorted(row for _, held in own for row in held) == list(range(40))
    assert all(sample and set(sample).isdisjoint(held) for sample, held in own)


@pytest.mark.parametrize(
    ("design", "points", "message"),
    [
        (Blocks(10, 20), GRID, "lie in 4 blocks, which cannot make 10 folds"),
        (Blocks(2), np.zeros((5, 2)), "lie in 1 block"),
        (Blocks(3), np.repeat(GRID[:2], 3, axis=0), "lie in 2 blocks"),
        (MatchedBuffers(), np.ones((5, 2)), "all lie at one place"),
        (Buffered(1), GRID[:1], "at least two sites"),
        (Buffered(1), np.zeros((5001, 2)), "at most 5,000 sites"),
        (MatchedBuffers(), np.zeros((5001, 2)), "at most 5,000 sites"),
        (MatchedFolds(), np.zeros((10_001, 2)), "at most 10,000 sites"),
        (MatchedFolds(2), clustered(0, 41), "raise largest_share"),
    ],
)
def test_sites_that_cannot_be_split_so_are_refused(design, points, message):
    with pytest.raises(ss.InputError, match=message):
        splits(design, points)
