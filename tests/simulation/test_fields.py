import numpy as np
import pytest

import simstudy as ss
from simstudy.simulation.dependence import Dependence, NestedTerm
from simstudy.simulation.distributions import Distribution, Lognormal, NegativeBinomial, Poisson
from simstudy.simulation.mean import Mean
from simstudy.simulation.process import Process
from simstudy.simulation.sources.field import Field
from simstudy.simulation.streams import Stage, Streams


def source(distribution=None, dependence=None, trend=None, extra=None, **grid):
    process = Process(distribution or Distribution(), dependence or Dependence(), trend or Mean())
    return Field(
        process=process, extra_sites=extra, **{"nodes": (5, 4), "spacing": (4.0, 3.0)} | grid
    )


def draws(field, count):
    return np.array([field.draw(Streams(0, replicate)).survey.values for replicate in range(count)])


class Impulses:
    """In place of white noise, each unit vector in turn: the draws are then the map's columns."""

    def __init__(self):
        self.given, self.size = 0, None

    def standard_normal(self, shape):
        noise = np.zeros(shape)
        self.size, noise.flat[self.given] = noise.size, 1
        self.given += 1
        return noise


def exact_covariance(field):
    draw, noise = field.noise, Impulses()
    columns = np.vstack([draw([noise]), draw([noise] * (noise.size - 1))])
    return columns.T @ columns


def separations(field, angle=0, ratio=1):
    east, north = np.moveaxis(field.sites.coordinates[:, None] - field.sites.coordinates, 2, 0)
    along = east * np.sin(np.radians(angle)) + north * np.cos(np.radians(angle))
    return np.sqrt(along**2 + np.maximum(east**2 + north**2 - along**2, 0) / ratio**2)


@pytest.mark.parametrize("algorithm", ["cholesky", "fft"])
@pytest.mark.parametrize(
    ("dependence", "nugget", "correlation"),
    [
        (Dependence(range=10), 5, lambda h: np.exp(-3 * h / 10)),
        (Dependence(range=40), 0, lambda h: np.exp(-3 * h / 40)),
        (Dependence("gaussian", 25, angle=30, ratio=0.4), 0, lambda h: np.exp(-3 * (h / 25) ** 2)),
        (
            Dependence(range=5, nested=(NestedTerm("gaussian", 12, share=0.25),)),
            1,
            lambda h: 0.75 * np.exp(-3 * h / 5) + 0.25 * np.exp(-3 * (h / 12) ** 2),
        ),
    ],
)
def test_the_simulator_has_exactly_the_models_covariance(
    algorithm, dependence, nugget, correlation
):
    field = source(Distribution(nugget=nugget), dependence, simulator=algorithm)
    expected = 25 * correlation(separations(field, dependence.angle, dependence.ratio))
    assert exact_covariance(field) == pytest.approx(expected + nugget * np.eye(20), abs=1e-7)


def test_a_field_comes_from_its_own_stream_in_whatever_order_fields_are_drawn():
    field = source(Distribution(mean=3, nugget=5), Dependence(range=10))
    in_turn = draws(field, 70)
    lower = np.linalg.cholesky(25 * np.exp(-3 * separations(field) / 10) + 5 * np.eye(20))
    for replicate in (69, 0, 33, 33, 31, 64):
        streams = Streams(0, replicate)
        alone = field.draw(streams).survey.values
        assert alone == pytest.approx(3 + lower @ streams(Stage.FIELD).standard_normal(20))
        assert np.array_equal(alone, in_turn[replicate])
    assert not np.allclose(field.draw(Streams(1, 64)).survey.values, in_turn[64])


def test_a_covariance_that_is_singular_to_rounding_is_still_exact():
    field = source(Distribution(nugget=0), Dependence("gaussian", 2000))
    assert exact_covariance(field) == pytest.approx(
        25 * np.exp(-3 * (separations(field) / 2000) ** 2)
    )


def test_a_power_model_has_its_variogram():
    field = source(Distribution(nugget=0), Dependence("power", 10, exponent=1.8))
    covariance = exact_covariance(field)
    semivariance = (np.diag(covariance)[:, None] + np.diag(covariance)) / 2 - covariance
    assert semivariance == pytest.approx(25 * (separations(field) / 10) ** 1.8)


def test_fields_have_their_mean_trend_and_covariance():
    field = source(Distribution(mean=3), Dependence(range=24), Mean(0.5, -1))
    values, (x, y) = draws(field, 4000), field.sites.coordinates.T
    error = np.sqrt(30 / 4000)
    assert values.mean(axis=0) == pytest.approx(3 + 0.5 * (x - 8) - (y - 4.5), abs=4 * error)
    expected = 25 * np.exp(-separations(field) / 8) + 5 * np.eye(20)
    assert np.cov(values.T) == pytest.approx(expected, abs=4 * 30 * np.sqrt(2 / 4000))


def test_cells_share_their_random_numbers():
    assert np.log(draws(source(Lognormal()), 3)) == pytest.approx(draws(source(), 3) / 5)


@pytest.mark.parametrize("counts", [Poisson(1, 0.3, 0.1), NegativeBinomial(1, 0.3, 0.1, size=3)])
def test_counts_have_the_variogram_of_their_true_model(counts):
    field = source(counts, Dependence(range=24))
    values, model = draws(field, 6000), counts.model_for_kriging(field.process.model, False)
    assert (values == np.rint(values)).all()
    for node, distance in ((1, 4), (4, 16)):
        halves = (values[:, 0] - values[:, node]) ** 2 / 2
        assert abs(halves.mean() - model.semivariance(distance)) < 4 * halves.std() / np.sqrt(6000)


def test_extra_sites_leave_the_grids_values_alone():
    extended = source(extra=np.array([[4.0, 3.0], [1.5, 2.5]]))
    assert len(extended.sites) == 21
    assert draws(extended, 2)[:, :20] == pytest.approx(draws(source(), 2))


def test_a_large_lattice_is_simulated_by_fft():
    assert (source().algorithm, source(nodes=(60, 60)).algorithm) == ("cholesky", "fft")


def test_an_embedding_that_stays_invalid_is_refused(monkeypatch):
    monkeypatch.setattr("simstudy.simulation.gaussian._LARGEST_EMBEDDING", 2000)
    with pytest.raises(ss.InputError, match="no valid circulant embedding"):
        draws(source(Distribution(nugget=0), Dependence(range=900), simulator="fft"), 1)


def test_a_stream_is_numpys_for_the_seed_replicate_and_stage():
    ours = Streams(2**70, 17)(Stage.TARGETS)
    numpys = np.random.default_rng(np.random.SeedSequence(2**70, spawn_key=(17, 4)))
    assert ours.random(3).tolist() == numpys.random(3).tolist()
    assert ours.spawn(2)[1].random() == numpys.spawn(2)[1].random()
