import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

import simstudy as ss
from simstudy.geostat.markov.graph import lattice_edges
from tests.shared import reference, table

EDGES = lattice_edges(6, 5)


def covariance_of(fit, size, edges=EDGES):
    adjacency = np.zeros((size, size))
    adjacency[tuple(edges.T)] = adjacency[tuple(edges.T[::-1])] = 1
    return fit.variance * np.linalg.inv(np.eye(size) - fit.dependence * adjacency)


def test_spatialreg_on_columbus():
    data, expected = table("columbus"), reference("hierarchical")["car"]
    fit = ss.fit_car(data.CRIME, table("columbus_edges") - 1, data[["INC", "HOVAL"]].to_numpy())
    for name in ("dependence", "variance", "coefficients", "log_likelihood"):
        assert getattr(fit, name) == pytest.approx(expected[name], rel=1e-4)


def test_missing_and_isolated_nodes_equal_the_dense_formulas():
    depth = np.random.default_rng(0).normal(size=32)
    values = 5 + depth + ss.simulate_car(32, EDGES, 0.2, seed=1)
    hidden = np.isin(np.arange(32), [3, 4, 17, 31])
    fit = ss.fit_car(
        np.where(hidden, np.nan, values), np.vstack([EDGES, EDGES[:, ::-1]]), {"depth": depth}
    )
    covariance, design = covariance_of(fit, 32), np.c_[np.ones(32), depth]
    mean, seen = design @ fit.coefficients, np.ix_(~hidden, ~hidden)
    assert fit.log_likelihood == pytest.approx(
        stats.multivariate_normal(mean[~hidden], covariance[seen]).logpdf(values[~hidden])
    )
    inverse, cross = np.linalg.inv(covariance[seen]), covariance[:, ~hidden]
    gap, spread = (
        design - cross @ inverse @ design[~hidden],
        np.linalg.inv(design[~hidden].T @ inverse @ design[~hidden]),
    )
    own = fit.predict()
    assert own.prediction.values == pytest.approx(mean + cross @ inverse @ (values - mean)[~hidden])
    assert own.variance.values == pytest.approx(
        np.diag(covariance - cross @ inverse @ cross.T + gap @ spread @ gap.T), abs=1e-9
    )


def test_a_large_lattice_gives_back_its_parameters():
    field = 3 + ss.simulate_car(10_000, lattice_edges(100, 100), 0.22, 2.0)
    fit = ss.fit_car(field.reshape(100, 100))
    assert fit.dependence == pytest.approx(0.22, abs=0.012)
    assert fit.variance == pytest.approx(2, abs=4 * 2 * np.sqrt(2 / 10_000))
    assert fit.coefficients[0] == pytest.approx(3, abs=4 * fit.standard_errors[0])


def test_a_car_as_the_random_effect_of_lip_cancer_counts():
    data, edges = table("scotlip"), table("scotlip_edges").to_numpy() - 1
    fit = ss.fit_car(data.cases, edges, data[["prop_ag"]], family="poisson", exposure=data.expec)
    root = np.linalg.cholesky(covariance_of(fit, 56, edges))

    def mean(v):
        return data.expec.to_numpy() * np.exp(
            fit.coefficients[0] + fit.coefficients[1] * data.prop_ag.to_numpy() + root @ v
        )

    best = minimize(
        lambda v: v @ v / 2 - stats.poisson.logpmf(data.cases.to_numpy(), mean(v)).sum(),
        np.zeros(56),
        tol=1e-9,
    )
    laplace = -best.fun - np.linalg.slogdet(np.eye(56) + root @ root.T * mean(best.x))[1] / 2
    assert fit.log_likelihood == pytest.approx(laplace, abs=1e-3)
    own = fit.predict()
    assert np.sqrt(own.intensity_lower * own.intensity_upper).values == pytest.approx(
        mean(best.x) / data.expec, rel=1e-3
    )


@pytest.mark.parametrize(
    ("values", "edges", "cause"),
    [
        (np.arange(30), EDGES + 1, "start at 1"),
        (np.arange(30), [[2, 2]], "to itself"),
        (np.arange(30), [], "at least one row"),
        (np.ones(30), EDGES, "do not vary"),
        (np.arange(30), None, "a column with edges"),
    ],
)
def test_bad_input_is_named(values, edges, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.fit_car(values, edges)
