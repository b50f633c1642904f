"""Scattered sites, covariates, means and the signal, against the laws that they should follow."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from simstudy.errors import InputError
from simstudy.simulation.covariates import Covariate, by_name
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.distributions import Distribution
from simstudy.simulation.mean import Mean
from simstudy.simulation.process import Process
from simstudy.simulation.sources.field import Field
from simstudy.simulation.sources.scattered import Scattered
from simstudy.simulation.streams import Streams

NOISY = Distribution(partial_sill=2.0, nugget=1.0)


def process(covariates=None, trend=None, distribution=NOISY, dependence=None):
    dependence = dependence or Dependence(range=12)
    return Process(distribution, dependence, trend or Mean(), by_name(covariates or {}))


def worlds(source, count):
    return [source.draw(Streams(3, replicate)) for replicate in range(count)]


def columns(source, name, count):
    return np.array([world.survey.covariates[name] for world in worlds(source, count)])


def correlations(source, reach):
    return np.exp(-3 * cdist(source.sites.coordinates, source.sites.coordinates) / reach)


def test_scattered_sites_are_uniform_and_new_in_each_replicate():
    source = Scattered(process=process(), sites=300, width=50, height=10, origin=(100, -5))
    first, second = (world.survey.coordinates for world in worlds(source, 2))
    assert not np.isin(first, second).any()
    assert stats.kstest(first[:, 0], "uniform", (100, 50)).pvalue > 0.001
    assert stats.kstest(first[:, 1], "uniform", (-5, 10)).pvalue > 0.001


def test_a_scattered_field_has_its_covariance():
    white = []
    for world in worlds(Scattered(process=process(), sites=100, width=30, height=30), 30):
        points = world.survey.coordinates
        factor = np.linalg.cholesky(np.eye(100) + 2 * np.exp(-cdist(points, points) / 4))
        white.append(np.linalg.solve(factor, world.survey.values))
    assert np.var(white) == pytest.approx(1, abs=4 * np.sqrt(2 / 3000))


@pytest.mark.parametrize("simulator", ["cholesky", "fft"])
def test_the_signal_and_the_nugget_are_independent_parts_of_the_same_field(simulator):
    source = Field(process=process(), nodes=(3, 2), simulator=simulator)
    drawn = worlds(source, 2500)
    parts = np.array([np.r_[w.latent, w.survey.values - w.latent] for w in drawn])
    expected = np.block(
        [[2 * correlations(source, 12), np.zeros((6, 6))], [np.zeros((6, 6)), np.eye(6)]]
    )
    spread = np.sqrt((np.outer(np.diag(expected), np.diag(expected)) + expected**2) / len(drawn))
    assert (np.abs(parts.T @ parts / len(drawn) - expected) < 4.5 * spread).all()


def test_the_nugget_of_a_power_model_is_white_too():
    source = Field(process=process(dependence=Dependence("power", 12)), nodes=(3, 2))
    noise = np.array([w.survey.values - w.latent for w in worlds(source, 2500)])
    assert np.cov(noise.T) == pytest.approx(np.eye(6), abs=0.12)


@pytest.mark.parametrize(
    ("settings", "share"), [({}, 0), ({"range": 20}, 1), ({"range": 20, "nugget": 0.4}, 0.6)]
)
def test_a_covariate_has_mean_0_variance_1_and_its_correlation(settings, share):
    source = Field(process=process({"wet": Covariate(**settings)}), nodes=(3, 2))
    drawn = columns(source, "wet", 2500)
    expected = share * correlations(source, 20) + (1 - share) * np.eye(6)
    assert drawn.T @ drawn / len(drawn) == pytest.approx(expected, abs=0.12)


def test_uniform_covariates_and_classes_are_even():
    asked = {
        "a": Covariate(uniform=(2.0, 5.0)),
        "b": Covariate(uniform=True),
        "c": Covariate(classes=4),
    }
    (world,) = worlds(Field(process=process(asked), nodes=(40, 40)), 1)
    a, b, c = world.survey.covariates.values()
    assert stats.kstest(a, "uniform", (2, 3)).pvalue > 0.001
    assert stats.kstest(b, "uniform", (-np.sqrt(3), np.sqrt(12))).pvalue > 0.001
    assert list(c.categories) == [1, 2, 3, 4] and stats.chisquare(c.value_counts()).pvalue > 0.001


def test_a_covariate_can_follow_the_signal():
    source = Field(process=process({"wet": Covariate(correlation=-0.6)}), nodes=(2, 2))
    pairs = np.array([[w.survey.covariates["wet"][0], w.latent[0]] for w in worlds(source, 2000)])
    assert np.corrcoef(pairs.T)[0, 1] == pytest.approx(-0.6, abs=0.05)
    assert pairs[:, 0].var() == pytest.approx(1, abs=0.12)


def test_another_covariate_changes_neither_the_field_nor_the_first():
    wet = {"wet": Covariate(range=20)}
    asked = [{}, wet, {"aa": Covariate(range=20, copies=2)} | wet]
    plain, one, three = (worlds(Field(process=process(own)), 1)[0].survey for own in asked)
    assert plain.values.tolist() == one.values.tolist() == three.values.tolist()
    assert one.covariates["wet"].tolist() == three.covariates["wet"].tolist()
    assert list(three.covariates) == ["aa1", "aa2", "wet"]
    assert len({own[0] for own in three.covariates.values()}) == 3


def test_the_true_coefficients_give_the_mean_that_was_added():
    asked = {"wet": Covariate(), "soil": Covariate(classes=3), "idle": Covariate()}
    trend = Mean(0.5, -0.2, {"wet": 2.0}, {"soil": (1.0, 4.0, -3.0)})
    flat, sloping = (
        Scattered(process=process(asked, own, Distribution(mean=mean)), sites=40, origin=(10, 20))
        for own, mean in ((None, 0.0), (trend, 7.0))
    )
    before, after = worlds(flat, 1)[0].survey, worlds(sloping, 1)[0].survey
    wet, soil, idle = after.covariates.values()
    design = np.column_stack([np.ones(40), after.coordinates, wet, soil == 2, soil == 3, idle])
    assert list(sloping.true_coefficients) == [
        "intercept",
        "x",
        "y",
        "wet",
        "soil[2]",
        "soil[3]",
        "idle",
    ]
    expected = np.linalg.lstsq(design, after.values - before.values)[0]
    assert list(sloping.true_coefficients.values()) == pytest.approx(expected, abs=1e-9)
    assert expected[1:] == pytest.approx([0.5, -0.2, 2, 3, -4, 0], abs=1e-9)


def test_standardising_makes_the_moments_exact():
    exact = Distribution(mean=3, partial_sill=3, nugget=1, standardised=True)
    own = process({"wet": Covariate(range=50, standardised=True)}, distribution=exact)
    survey = worlds(Field(process=own), 1)[0].survey
    wet = survey.covariates["wet"]
    found = survey.values.mean(), survey.values.var(ddof=1), wet.mean(), wet.var(ddof=1)
    assert found == pytest.approx((3, 4, 0, 1))


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("x", {}, "cannot name a covariate"),
        ("range", {}, "cannot name a covariate"),
        ("wet soil", {}, "cannot name a covariate"),
        ("wet", {"model": "spherical"}, "needs a range"),
        ("wet", {"model": "power", "range": 3}, "no variance"),
        ("wet", {"uniform": True, "classes": 2}, "not both"),
        ("wet", {"uniform": (1, 0)}, "lower end"),
    ],
)
def test_a_covariate_that_cannot_be_is_refused(name, settings, cause):
    with pytest.raises(InputError, match=cause):
        by_name({name: Covariate(**settings)})
