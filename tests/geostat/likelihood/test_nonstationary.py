"""A varying range and sill, against the formula of Paciorek and Schervish and known truths."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

import simstudy as ss
from simstudy.geostat.kernels import covariances
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.tabulated import Tabulated, axes_of, local_rows
from tests.shared import reference, scattered

BOTH = ["range", "sill"]


def by_formula(points, ranges, sills):
    mean_square = np.add.outer(ranges**2, ranges**2) / 2
    scales = np.outer(ranges * sills**0.5, ranges * sills**0.5) / mean_square
    return scales * np.exp(-3 * cdist(points, points) / mean_square**0.5)


def by_kernel(model, points, logs, geographic=False):
    axes = axes_of(Sites.at(np.array(points, float), geographic=geographic))
    arguments = Tabulated.of(model)._replace(local=local_rows(logs)).on(axes)
    covariances.fill(*arguments, matrix := np.zeros((len(points), len(points))))
    return np.triu(matrix) + np.triu(matrix, 1).T


def simulated(seed, size=300, ranges=0.0, sills=0.0):
    """The logs of the range and of the sill rise by so much from west to east."""
    rng = np.random.default_rng(seed)
    points = rng.random((size, 2))
    east = points[:, 0] - 0.5
    matrix = by_formula(points, 0.3 * np.exp(ranges * east), np.exp(sills * east))
    values = np.linalg.cholesky(matrix + 0.02 * np.eye(size)) @ rng.normal(size=size)
    return ss.Survey(
        points, values, covariates={"east": 100 * east, "noise": rng.normal(size=size)}
    )


def test_the_reference_correlations_with_round_kernels():
    for pair in reference("vecchia")["paciorek_schervish"]["pairs"][:2]:
        logs = np.log([[pair["kernel_1"][0][0] ** 0.5, pair["kernel_2"][0][0] ** 0.5], [1, 1]])
        matrix = by_kernel(ss.Exponential(), [pair["site_1"], pair["site_2"]], logs)
        assert matrix[0, 1] == pytest.approx(pair["correlation"], abs=1e-9)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.integers(0, 999), st.sampled_from([ss.Exponential, ss.Matern, ss.Gaussian]), st.booleans()
)
def test_wild_ranges_leave_the_matrix_valid(seed, family, geographic):
    rng = np.random.default_rng(seed)
    model = family(0, 1, 3000 if geographic else 20, angle=40, ratio=0.3)
    matrix = by_kernel(model, rng.uniform(0, 60, (40, 2)), rng.normal(0, 2, (2, 40)), geographic)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-10 * matrix.max()


@pytest.mark.parametrize("neighbors", [None, 118])
def test_its_likelihood_and_predictions_are_those_of_its_local_parameters(neighbors):
    survey, targets = simulated(0, 120, 2, -2), np.array([[0.2, 0.3], [0.9, 0.5], [1.4, 1.2]])
    fit = ss.fit_likelihood(survey, method="ml", trend="y", varying=BOTH, neighbors=neighbors)
    local = fit.local(points := np.vstack([survey.coordinates, targets]))
    assert min(fit.variation.values()) > 0.1
    whole = by_formula(points, local["range"].values, local.partial_sill.values)
    whole += fit.model.nugget * np.eye(123)
    terms = np.c_[np.ones(123), points[:, 1]]
    law = stats.multivariate_normal(terms[:120] @ fit.coefficients, whole[:120, :120])
    assert fit.log_likelihood == pytest.approx(law.logpdf(survey.values), abs=0.01)
    system = np.block([[whole[:120, :120], terms[:120]], [terms[:120].T, np.zeros((2, 2))]])
    weights = np.linalg.solve(system, right := np.vstack([whole[:120, 120:], terms[120:].T]))
    predicted = fit.predict(targets)
    assert predicted.prediction.values == pytest.approx(survey.values @ weights[:120], abs=1e-3)
    variance = whole.diagonal()[120:] - (weights * right).sum(axis=0)
    assert predicted.variance.values == pytest.approx(variance, rel=1e-3)
    signal = fit.predict(targets, signal=True).variance.values
    assert signal == pytest.approx(variance - fit.model.nugget, rel=1e-3)


@pytest.mark.parametrize("neighbors", [None, 20])
@pytest.mark.parametrize(("varying", "name"), [("range", "range"), ("sill", "partial_sill")])
def test_a_change_with_a_covariate_is_recovered(varying, name, neighbors):
    survey = simulated(1, 500, **{f"{varying}s": -2.5})
    fit = ss.fit_likelihood(survey, varying={varying: ["east", "noise"]}, neighbors=neighbors)
    logs = np.log(fit.local(survey)[name])
    assert np.polyfit(survey.coordinates[:, 0], logs, 1)[0] == pytest.approx(-2.5, abs=0.7)


def test_a_smooth_change_is_found_in_any_units_and_direction():
    survey, turn = simulated(2, ranges=2.5), 1000 * np.array([[0.6, 0.8], [-0.8, 0.6]])
    turned = ss.Survey(survey.coordinates @ turn + 7e5, 50 * survey.values)
    one, other = (ss.fit_likelihood(own, varying=BOTH).local(own) for own in (survey, turned))
    assert np.corrcoef(np.log(one["range"]), survey.coordinates[:, 0])[0, 1] > 0.8
    assert other["range"].values == pytest.approx(1000 * one["range"].values, rel=0.01)
    assert other.partial_sill.values == pytest.approx(2500 * one.partial_sill.values, rel=0.01)


@pytest.mark.filterwarnings("ignore::simstudy.errors.DoubtfulResultWarning")
@pytest.mark.parametrize(("change", "least", "most"), [(0.0, -0.01, 0.01), (3.0, 0.04, 1.0)])
def test_it_gains_on_varying_fields_and_loses_little_on_others(change, least, most):
    gains = []
    for seed in range(6):
        world = simulated(seed, 400, ranges=change)
        seen, hidden = world.take(slice(250)), world.take(slice(250, None))
        maps = [ss.fit_likelihood(seen, varying=own).predict(hidden) for own in (BOTH, None)]
        ours, plain = (
            stats.norm(m.prediction, m.variance**0.5).logpdf(hidden.values) for m in maps
        )
        gains.append((ours - plain).mean())
    assert least <= np.mean(gains) <= most


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"varying": ["nugget"]}, "varying parameter"),
        ({"varying": []}, "varying takes names"),
        ({"varying": True}, "varying takes names"),
        ({"varying": {"range": "height"}}, "height"),
        ({"varying": BOTH, "model": "spherical"}, "exponential, Matérn or Gaussian"),
    ],
)
def test_bad_settings_are_refused(options, complaint):
    with pytest.raises(ss.InputError, match=complaint):
        ss.fit_likelihood(scattered(0), **options)
