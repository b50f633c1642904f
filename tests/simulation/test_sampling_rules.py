"""Each sampling design against its rule, on sites few enough to work it out by hand."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import chisquare

import simstudy as ss
import simstudy.config.discovery  # Registers them.
from simstudy import registry
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import survey_at


def design(name, **options):
    return registry.find("sampling", name)(**options)


def rng(seed=0):
    return np.random.default_rng(seed)


def lattice(columns, rows, values=lambda nodes: np.zeros(len(nodes))):
    """A field whose nodes lie one unit apart, in a shuffled order."""
    nodes = rng().permutation(list(itertools.product(range(columns), range(rows)))).astype(float)
    return survey_at(Sites.at(nodes).on_lattice(), values(nodes))


def places(field, rows):
    assert (np.diff(rows) > 0).all()
    return {(x, y) for x, y in field.coordinates[rows].tolist()}


def test_a_grid_takes_every_third_column_and_row():
    field, grid = lattice(8, 5), design("grid", step=3)
    assert places(field, grid(field, rng())) == set(itertools.product([0, 3, 6], [0, 3]))
    assert grid.largest(field.sites) == 6
    with pytest.raises(ValueError, match="read-only"):  # Every replicate is handed this array.
        grid(field, rng())[0] = 1


@pytest.mark.parametrize("name", ["grid", "preferential"])
def test_scattered_sites_have_no_subgrid(name):
    with pytest.raises(ss.InputError, match="needs sites on a lattice"):
        design(name).largest(lattice(3, 3).sites.locate([[0.5, 0.5]]))
    with pytest.raises(ss.InputError, match="needs sites on a lattice"):
        design(name)(ss.Survey(rng().uniform(size=(9, 2)), np.zeros(9)), rng())


@pytest.mark.parametrize("peak", list(itertools.product([0, 3, 6], [0, 3, 6, 9])))
def test_a_preferential_sample_adds_the_nodes_around_its_peak(peak):
    field = lattice(7, 10, lambda nodes: -cdist(nodes, [peak])[:, 0])
    first = (field.coordinates % 3 == 0).all(axis=1)
    around = cdist(field.coordinates, [peak], "chebyshev")[:, 0] <= 1
    rows = design("preferential", highest=1)(field, rng())
    assert rows.tolist() == np.flatnonzero(first | around).tolist()


def test_a_peak_in_a_corner_has_three_neighbours_whichever_row_comes_last():
    field = lattice(3, 3)
    for shift in range(9):
        turned = field.take(np.roll(np.arange(9), shift))
        rows = design("preferential", highest=1)(turned, rng())
        assert places(turned, rows) == {(0, 0), (0, 1), (1, 0), (1, 1)}


def test_tied_peaks_are_equally_likely():
    field, preferential = lattice(4, 4), design("preferential", highest=1)
    counts = Counter(tuple(preferential(field, rng(seed))) for seed in range(200))
    assert len(counts) == 4
    assert chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize(
    ("step", "highest", "most"), [(3, 0, 9), (3, 1, 17), (3, 3, 27), (3, 9, 49), (2, 16, 49)]
)
def test_the_largest_preferential_sample_has_its_peaks_inland(step, highest, most):
    """At step 3, the middle node has 8 neighbours, four nodes have 5, and the corners have 3."""
    assert design("preferential", step=step, highest=highest).largest(lattice(7, 7).sites) == most


def test_a_random_sample_is_the_start_of_a_permutation():
    rows = design("random", size=5)(lattice(4, 4), rng(3))
    assert rows.tolist() == sorted(rng(3).permutation(16)[:5])


def block(columns, rows):
    return set(itertools.product(columns, rows))


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ((6, 4), [block([x, x + 1], [y, y + 1]) for x in (0, 2, 4) for y in (0, 2)]),
        ((4, 6), [block([x, x + 1], [y, y + 1]) for x in (0, 2) for y in (0, 2, 4)]),
        ((7, 1), [block([0, 1], [0]), block([2, 3], [0]), block([4, 5, 6], [0])]),
        ((1, 7), [block([0], [0, 1]), block([0], [2, 3]), block([0], [4, 5, 6])]),
        ((2, 5), [block([0, 1], [0, 1]) | {(0, 2)}, block([0, 1], [3, 4]) | {(1, 2)}]),
        ((5, 2), [block([0, 1], [0, 1]) | {(2, 0)}, block([3, 4], [0, 1]) | {(2, 1)}]),
        ((3, 3), [block([0], range(3)), {(1, 0), (2, 0), (1, 1)}, {(2, 1), (1, 2), (2, 2)}]),
    ],
)  # fmt: skip
def test_strata_are_compact_and_nearly_equal(shape, expected):
    field, stratified = lattice(*shape), design("stratified", size=len(expected))
    samples = [places(field, stratified(field, rng(seed))) for seed in range(60)]
    assert all(len(sample & stratum) == 1 for sample in samples for stratum in expected)
    assert len(set().union(*samples)) == len(field)


def test_a_cluster_scatters_normally_about_its_centre():
    """One node is drawn about a random centre, on a line where that law is easy to sum."""
    line = np.array([[0, 0], [0.6, 0.8], [1.2, 1.6], [3, 4.0]])
    field, clustered = (
        ss.Survey(line, np.zeros(4)),
        design("clustered", size=1, clusters=1, spread=1.5),
    )
    weights = np.exp(-((cdist(line, line) / 1.5) ** 2) / 2)
    chances = weights / weights.sum(axis=1, keepdims=True) / 4
    counts = np.zeros((4, 4))
    for seed in range(1000):
        counts[rng(seed).permutation(4)[0], clustered(field, rng(seed))] += 1
    assert (np.abs(counts - 1000 * chances) < 4 * np.sqrt(1000 * chances) + 1).all()


@pytest.mark.parametrize("spread", [0.01, 3.0])
def test_clusters_draw_one_free_node_after_another(spread):
    field = lattice(30, 30)
    for each in range(1, 300, 2):
        random, taken = rng(each), np.empty(0, dtype=int)
        for centre, members in zip(random.permutation(900), [each + 1, each, each], strict=False):
            apart = cdist(field.coordinates, field.coordinates[[centre]])[:, 0]
            # The Gumbel-max trick: the order of these keys is that of successive weighted draws.
            order = np.argsort((apart / spread) ** 2 / 2 - random.gumbel(size=900))
            taken = np.append(taken, order[~np.isin(order, taken)][:members])
        clustered = design("clustered", size=3 * each + 1, clusters=3, spread=spread)
        assert clustered(field, rng(each)).tolist() == sorted(taken)


@pytest.mark.parametrize(
    ("name", "options", "sizes", "one_model"),
    [
        ("holdout", {"share": 0.25}, [3], False),
        ("k_fold", {"folds": 5}, [3, 3, 2, 2, 2], False),
        ("leave_one_out", {}, [1] * 12, True),
        ("leave_one_out", {"refit": True}, [1] * 12, False),
    ],
)
def test_validation_designs_name_their_own_targets(name, options, sizes, one_model):
    field, validation = lattice(4, 3), design(name, **options)
    plan = validation(field, rng())
    assert [len(split.targets) for split in plan.splits] == sizes
    assert all(sorted([*sample, *held]) == list(range(12)) for sample, held in plan.splits)
    assert plan.one_model == one_model
    assert validation.largest(field.sites) is None


@pytest.mark.parametrize(
    ("name", "options"),
    [("random", {}), ("stratified", {}), ("clustered", {}), ("clustered", {"clusters": 1})],
)
def test_a_sample_may_take_every_node(name, options):
    field, whole = lattice(13, 1), design(name, size=13, **options)
    assert whole.largest(field.sites) == 13
    assert whole(field, rng()).tolist() == list(range(13))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("random", {"size": 13}, "size is 13, but the source has 12 nodes"),
        ("clustered", {"size": 13}, "size is 13, but the source has 12 nodes"),
        ("clustered", {"size": 12}, "13 clusters are more than the size, 12"),
        ("preferential", {"highest": 3}, "highest is 3, but the first stage has 2 nodes"),
        ("holdout", {"share": 0.01}, "sets aside 0 of 12 sites"),
        ("k_fold", {"folds": 13}, "12 sites cannot make 13 folds"),
    ],
)
def test_a_design_that_does_not_fit_its_source_is_refused(name, options, message):
    with pytest.raises(ss.InputError, match=message):
        design(name, **options).largest(lattice(4, 3).sites)


def test_listed_sites_are_all_taken_with_so_many_more(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n0,1\n3,2\n0,1\n")
    field, own = lattice(4, 3), design("sites", path=str(tmp_path / "sites.csv"), more=9)
    for seed in range(5):
        taken = {*map(tuple, field.coordinates[own(field, rng(seed))].tolist())}
        assert len(taken) == own.largest(field.sites) == 11
        assert {(0, 1), (3, 2)} <= taken


def test_a_balanced_sample_of_four_has_a_site_in_each_quadrant_and_a_local_variance():
    field, own = lattice(8, 8, lambda nodes: nodes[:, 0]), design("grts", size=4)
    assert len(np.unique(field.coordinates[own(field, rng())] // 4, axis=0)) == 4
    assert 0 < own.variance_of_mean(field, 10**6) < field.values.var() / len(field) / 5
