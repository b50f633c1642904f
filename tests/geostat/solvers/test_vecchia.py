"""Vecchia's approximation: against its definition, reference values and the dense computation."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import simstudy as ss
from simstudy.geostat.counts.families import Family
from simstudy.geostat.kernels.vecchia import weighted_sums, whitening
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.prediction import krige_at
from simstudy.geostat.likelihood.search_space import SearchSpace
from simstudy.geostat.likelihood.surface import Surface
from simstudy.geostat.models import named_models
from simstudy.geostat.solvers import ordering
from simstudy.geostat.solvers.tabulated import Tabulated, axes_of
from tests.geostat.likelihood import brute_force
from tests.shared import reference, reference_survey, scattered
from tests.studies import run, small_study

TARGETS = [[1, 1], [5, 5.5], [12, 3]]


@pytest.fixture
def no_shortcut(monkeypatch):
    """With all earlier sites as neighbours, the approximation runs, and not the dense solver."""
    for module in ("likelihood.surface", "kriging.system", "counts.glmm.fit"):
        monkeypatch.setattr(f"simstudy.geostat.{module}.approximates", lambda own, _: own or 0)


def test_the_reference_likelihoods_in_the_files_order():
    survey, expected = reference_survey("meuse")[0], reference("vecchia")["vecchia"]
    model = Tabulated.of(ss.Exponential(0.05, 0.6, 900))
    apart = np.where(np.tri(155, k=-1), cdist(survey.coordinates, survey.coordinates), np.inf)
    for count, height in zip(expected["neighbors"], expected["log_likelihood"], strict=True):
        near = apart.argsort()[:, :count]
        near[np.isinf(np.take_along_axis(apart, near, 1))] = -1
        members = np.column_stack([near, np.arange(155)]).astype(np.int32)
        weights, _ = whitening(*model.on(axes_of(survey.sites)), np.zeros(155), members)
        errors = weighted_sums(weights, members, survey.values[None] - 5.9)
        found = stats.norm.logpdf(errors).sum() + np.log(weights[0, -1]).sum()
        assert found == pytest.approx(height, abs=1e-8)


@given(seed=st.integers(0, 999), size=st.integers(8, 70), count=st.integers(1, 6))
def test_it_is_the_product_of_conditional_densities_in_max_min_order(seed, size, count):
    survey = scattered(seed, size)
    own = ordering.Ordering(survey.sites)
    rows = own.rows[own.ranks.argsort()]
    apart, values = cdist(*[survey.coordinates[rows]] * 2), survey.values[rows] - 3
    covariance, expected = 2 * np.exp(-apart) + 0.3 * np.eye(size), 0.0
    near = own.conditioning(count)[0][own.ranks.argsort(), :-1]
    for k in range(size):
        before = own.ranks[near[k][near[k] >= 0]]
        if k:  # To within the jitter that breaks ties.
            assert apart[k, :k].min() > apart[k:, :k].min(axis=1).max() - 3e-3
            assert apart[k, before] == pytest.approx(np.sort(apart[k, :k])[:count], abs=3e-3)
        weights = np.linalg.solve(covariance[np.ix_(before, before)], covariance[before, k])
        deviation = np.sqrt(2.3 - weights @ covariance[before, k])
        expected += stats.norm.logpdf(values[k], weights @ values[before], deviation)
    surface = Surface(survey, None, False, 3.0, count)
    sums = surface.solver.solve(ss.Exponential(0.3, 2, 3)).sums
    assert surface.height(sums, False) == pytest.approx(expected)


@pytest.mark.parametrize("neighbors", [None, 6])
@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize("fixed", [{}, {"nugget": 0.3}])
def test_gradients_are_those_of_the_likelihood(neighbors, restricted, fixed):
    survey = scattered(1)
    space = SearchSpace(named_models(["matern", "spherical"], 1.2), survey, fixed, True)
    terrain = Surface(survey, "linear", restricted, None, neighbors).terrain(space)
    point = {name: 0.4 if name in ("split", "angle") else -0.8 for name in space.axes}
    rises = [
        terrain.height(point | {name: x + 1e-5}) - terrain.height(point | {name: x - 1e-5})
        for name, x in point.items()
    ]
    assert terrain.slope(point, list(point)).gradient == pytest.approx(
        np.divide(rises, 2e-5), abs=1e-5
    )


@pytest.mark.usefixtures("no_shortcut")
@pytest.mark.parametrize(
    "options",
    [
        {"method": "ml"},
        {"trend": "linear"},
        {"model": "matern", "smoothness": 0.8, "anisotropy": True},
        {"model": ["gaussian", "exponential"], "fixed": {"range": 1.5, "nugget": 0.1}},
    ],
)
def test_with_all_earlier_sites_it_is_the_dense_fit(options):
    survey = scattered(4, 50)
    dense, own = (ss.fit_likelihood(survey, neighbors=n, **options) for n in (None, 49))
    assert "Vecchia" in own.summary()
    assert own.log_likelihood == pytest.approx(dense.log_likelihood, abs=1e-6)
    assert own.coefficients == pytest.approx(dense.coefficients, rel=1e-3)
    assert own.standard_errors == pytest.approx(dense.standard_errors, rel=1e-3)
    for how in ({}, {"signal": True}, {"uncertainty": "known"}):
        found, expected = (fit.predict(TARGETS, **how).to_dataarray() for fit in (own, dense))
        assert found.values == pytest.approx(expected.values, rel=1e-3)


@pytest.mark.usefixtures("no_shortcut")
@pytest.mark.parametrize("family", ["poisson", "binomial", "negative_binomial"])
def test_with_all_earlier_sites_it_is_the_dense_glmm(family):
    survey, rng = scattered(2, 80), np.random.default_rng(0)
    eta = 2 * np.sin(survey.coordinates / 2).prod(axis=1) - 2
    counts = Family(family, 1.5).draw(np.full(80, 60.0), eta, rng)
    options = {"family": family, "exposure": 60, "trend": "x"}
    dense, own = (
        ss.fit_glmm(survey.with_values(counts), neighbors=n, **options) for n in (None, 79)
    )
    assert own.log_likelihood == pytest.approx(dense.log_likelihood, abs=1e-5)
    assert own.standard_errors == pytest.approx(dense.standard_errors, rel=2e-3)
    for name in ("intensity", "intensity_upper"):
        assert own.predict(TARGETS)[name].values == pytest.approx(
            dense.predict(TARGETS)[name].values, rel=2e-3
        )


@pytest.fixture(scope="module")
def large():
    """A simulated field with a round hole, whose targets lie in the hole."""
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 100, (1500, 2))
    covariance = np.exp(-cdist(points, points) / 15) + 0.1 * np.eye(1500)
    values = np.linalg.cholesky(covariance) @ rng.normal(size=1500)
    hole = np.hypot(*(points - 50).T) < 20
    return ss.Survey(points[~hole], values[~hole]), points[hole]


def test_thirty_neighbours_come_close_to_the_dense_fit_even_in_a_gap(large):
    survey, targets = large
    dense, own = (ss.fit_likelihood(survey, neighbors=n) for n in (None, 30))
    assert own.model.parameters() == pytest.approx(dense.model.parameters(), rel=0.1)
    found, expected = own.predict(targets), dense.predict(targets)
    # The mean squared error grows by under 2%.
    assert ((found.prediction - expected.prediction) ** 2 / expected.variance).mean() < 0.02
    assert found.variance.values == pytest.approx(expected.variance.values, rel=0.05)
    assert own.predict(targets[:3]).prediction.values == pytest.approx(found.prediction.values[:3])


def test_a_search_that_starts_from_a_sketch_ends_at_the_exact_maximum(large):
    survey = large[0].take(np.arange(300))
    best = brute_force.best_likelihood(survey.coordinates, survey.values, ["exponential"], False, 2)
    assert ss.fit_likelihood(survey, method="ml").log_likelihood == pytest.approx(best, abs=1e-5)


def test_a_glmm_from_neighbours_comes_close_to_the_dense_one(large):
    survey, targets = large[0].take(np.arange(500)), large[1]
    counts = survey.with_values(np.random.default_rng(1).poisson(np.exp(survey.values + 1)))
    dense, own = (ss.fit_glmm(counts, neighbors=n) for n in (None, 30))
    assert own.model.parameters() == pytest.approx(dense.model.parameters(), rel=0.05)
    assert own.log_likelihood == pytest.approx(dense.log_likelihood, abs=1)
    found, expected = (np.log(fit.predict(targets).intensity.values) for fit in (own, dense))
    assert np.sqrt(np.mean((found - expected) ** 2)) < 0.1


def test_the_bits_do_not_depend_on_the_number_of_threads(large, monkeypatch):
    monkeypatch.setattr(ordering.runs, "__defaults__", (100,))
    found = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        fit = ss.fit_likelihood(ss.Survey(large[0].coordinates, large[0].values), neighbors=12)
        found.append(
            (fit.log_likelihood, fit.predict(np.tile(large[1], (12, 1))).variance.values.tobytes())
        )
    assert found[0] == found[1]


def test_on_a_lattice_neither_units_nor_the_order_of_rows_matter():
    nodes, rng = np.indices((14, 14)).reshape(2, -1).T, np.random.default_rng(0)
    values = np.sin(nodes / 3).sum(axis=1) + rng.normal(0, 0.3, len(nodes))
    order = rng.permutation(len(nodes))
    surveys = ss.Survey(nodes, values), ss.Survey(nodes[order] * 0.3 + 4e5, values[order])
    one, other = (ss.fit_likelihood(own, "matern", neighbors=5).log_likelihood for own in surveys)
    assert one == pytest.approx(other, abs=1e-6)


def test_a_method_reproduces_the_data_and_obeys_the_contract():
    survey, settings = scattered(3), {"fit": {"by": "reml", "neighbors": 8}}
    found = ss.method(settings).fit(survey).predict(survey.coordinates[:4])
    assert found.prediction.values == pytest.approx(survey.values[:4])
    assert found.variance.values == pytest.approx(0)
    ss.check_part("method", settings)


def test_a_study_estimates_and_predicts_nearly_as_the_dense_fit_does():
    methods = "{ml: null, near: {fit: {by: ml, neighbors: 20}}}"
    results = run(
        study=small_study(f"estimands: [coefficients, covariance]\ndesign: {{method: {methods}}}")
    )
    dense, near = (results.sel({"method": name}) for name in ("ml", "near"))
    assert near.rmspe.values == pytest.approx(dense.rmspe.values, rel=0.02)
    assert (near.rmspe != dense.rmspe).all()
    assert float((near.standard_error / dense.standard_error).median()) == pytest.approx(1, abs=0.1)


def test_repeated_sites_share_their_field():
    survey, rng = scattered(5), np.random.default_rng(0)
    twice = ss.Survey(
        np.tile(survey.coordinates, (2, 1)), np.tile(survey.values, 2) + rng.normal(0, 0.2, 80)
    )
    assert ss.fit_likelihood(twice, neighbors=20).model.nugget == pytest.approx(0.04, rel=0.5)
    with pytest.raises(ss.InputError, match="singular"), warnings.catch_warnings(action="ignore"):
        ss.fit_likelihood(twice, neighbors=20, fixed={"nugget": 0})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"neighbors": 0}, "whole number"),
        ({"neighbors": 2.5}, "whole number"),
        ({"neighbors": 201}, "the limit is 200"),
        ({"neighbors": 9, "model": "power"}, "a model with a sill"),
    ],
)
def test_what_it_cannot_do_is_refused(options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.fit_likelihood(scattered(0, 250), **options)


def test_the_chunks_of_a_map_share_one_tree(monkeypatch):
    trees, survey = [], scattered(0, 40)
    monkeypatch.setattr(
        "simstudy.geostat.neighbors.KDTree", lambda points: trees.append(1) or KDTree(points)
    )
    for chunk in (survey.coordinates[:3], survey.coordinates[3:6]):
        targets, options = survey.sites.locate(chunk), Kriging().approximated(10)
        kriged = krige_at(survey, ss.Exponential(0.3, 2, 3), targets, options)
    assert kriged.prediction == pytest.approx(survey.values[3:6])
    assert len(trees) == 1
