import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from simstudy.simulation.dependence import Dependence
from simstudy.simulation.distributions import Distribution
from simstudy.simulation.mean import Mean
from simstudy.simulation.process import Process
from simstudy.simulation.sampling.held_out import HoldOut, KFold, LeaveOneOut
from simstudy.simulation.sampling.lattice import Preferential, RegularGrid
from simstudy.simulation.sampling.random import Clustered, Random, Stratified
from simstudy.simulation.sources.field import Field
from simstudy.simulation.streams import Streams

SOURCE = Field(process=Process(Distribution(), Dependence(), Mean()), extra_sites=None)
seeds = st.integers(0, 9999)


def pick(design, seed=0):
    field = SOURCE.draw(Streams(seed, 0)).survey
    return field, design(field, np.random.default_rng(seed))


def test_the_grid_is_thirteen_by_thirteen_at_spacing_eight():
    field, rows = pick(RegularGrid())
    expected = {(x, y) for x in range(0, 97, 8) for y in range(0, 97, 8)}
    assert set(map(tuple, field.coordinates[rows])) == expected


@given(seeds)
def test_the_preferential_sample_is_the_papers(seed):
    field, rows = pick(Preferential(), seed)
    first = np.flatnonzero((field.coordinates % 12 == 0).all(axis=1))
    peaks = first[np.argsort(field.values[first])[-12:]]
    beside = cdist(field.coordinates, field.coordinates[peaks], "chebyshev").min(axis=1) <= 4
    assert rows.tolist() == sorted({*first, *np.flatnonzero(beside)})
    assert len(rows) <= Preferential().largest(field.sites) == 81 + 96


@pytest.mark.parametrize("design", [Random, Stratified, Clustered])
@given(seed=seeds, size=st.integers(13, 625))
def test_a_sample_has_its_size_and_no_node_twice(design, seed, size):
    _, rows = pick(design(size), seed)
    assert len(set(rows)) == len(rows) == size


@given(seeds)
def test_each_stratum_holds_one_site(seed):
    field, rows = pick(Stratified(25), seed)
    assert len(np.unique(field.coordinates[rows] // 20, axis=0)) == 25


def test_clusters_crowd_and_strata_spread():
    def close_pairs(design):
        picks = [pick(design, seed) for seed in range(20)]
        return np.mean([(pdist(field.coordinates[rows]) < 7).sum() for field, rows in picks])

    designs = (Stratified(60), Random(60), Clustered(60, 6, 5.0))
    assert list(np.argsort([close_pairs(design) for design in designs])) == [0, 1, 2]


@pytest.mark.parametrize(
    ("design", "targets"),
    [(HoldOut(0.2), 125), (KFold(7), 625), (LeaveOneOut(), 625)],
)
def test_validation_designs_never_predict_a_site_from_itself(design, targets):
    splits = list(pick(design)[1].splits)
    assert all(sorted([*sample, *held]) == list(range(625)) for sample, held in splits)
    assert len(np.unique(np.concatenate([split.targets for split in splits]))) == targets
