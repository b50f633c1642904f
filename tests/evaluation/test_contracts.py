"""Every registered method, source and sampling design keeps its contract."""

import numpy as np
import pytest

import simstudy as ss
from simstudy.config import discovery, library, plugins  # noqa: F401
from simstudy.registry import names

LATTICE = np.array(list(np.ndindex(25, 25))) * 4.0
WITH_UNITS = {"true_model", "clustered", "sites", "jittered", "families", "buffered"}
"""These have settings that are distances."""
REQUIRED = {"file": {"path": "field.csv"}, "sites": {"path": "sites.csv"}}
REQUIRED |= {"buffered": {"radius": 10}, "places": {"path": "sites.csv"}}
REQUIRED |= {"mcmc": {"draws": 10, "chains": 1}}  # Not required, but quicker.


@pytest.fixture(autouse=True)
def _files(_in_an_empty_folder):
    np.savetxt("field.csv", np.column_stack([LATTICE, np.sin(np.arange(625))]), delimiter=",")
    np.savetxt("sites.csv", LATTICE[::7], delimiter=",")
    with plugins.plugin_scope():
        yield


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, n) for kind in ("method", "source", "sampling") for n in names(kind)]
)
def test_a_registered_part(kind, name):
    ss.check_part(kind, {"name": name, **REQUIRED.get(name, {})}, units=name not in WITH_UNITS)


@pytest.mark.parametrize(
    "name", sorted(library.Library().options("method").keys() - set(names("method")))
)
def test_a_shipped_method(name):
    settings = library.Library().option("method", name)["method"]
    if name == "bootstrap":
        settings["uncertainty"]["draws"] = 4
    if name == "median_polish":
        settings["prepare"] = {"name": "median_polish", "cell": 20}
    ss.check_part("method", settings, units=name != "median_polish")


def nearest(sample, targets):
    gaps = targets.coordinates[:, None] - sample.coordinates
    return sample.values[(gaps**2).sum(axis=2).argmin(axis=1)]


def overwriting(sample, targets):
    sample.values.setflags(write=True)
    sample.values[0] += 1
    return nearest(sample, targets)


class Overwriting:
    def fit(self, sample):
        overwriting(sample, sample)

    def predict(self, targets):
        return np.zeros(len(targets))


def boasting(sample, targets):
    return nearest(sample, targets)


boasting.traits = ss.Traits(gives_variance=True)


def test_a_sound_method_of_a_users_passes():
    ss.register("method", "mine")(nearest)
    assert ss.check_part("method", "mine") is None


@pytest.mark.parametrize(
    ("part", "complaint"),
    [
        (overwriting, "changes its sample"),
        (Overwriting, "changes its sample"),
        (lambda s, t: np.random.default_rng().normal(size=len(t)), "another answer"),
        (lambda s, t: np.full(len(t), s.values[0]), "order of the sample's rows"),
        (lambda s, t: nearest(s, t) + t.coordinates[:, 0], "units"),
        (lambda s, t: nearest(s, t) + 1, "units"),
        (lambda s, t: np.full(len(t), np.nan), "not all finite"),
        (boasting, "promise a variance"),
    ],
)
def test_a_method_that_breaks_a_rule_is_told_which(part, complaint):
    ss.register("method", "mine")(part)
    with pytest.raises(ss.InputError, match=complaint):
        ss.check_part("method", "mine")


@pytest.mark.parametrize(
    ("kind", "part", "complaint"),
    [
        ("source", lambda: (LATTICE, np.random.default_rng().normal(size=625)), "another world"),
        ("sampling", lambda w, rng: np.random.default_rng().choice(600, 9), "another sample"),
        ("sampling", lambda w, rng: w.coordinates[:, 0] < 600_000 - 8e4, "units"),
    ],
)
def test_so_is_a_source_or_a_sampling_design(kind, part, complaint):
    ss.register(kind, "mine")(part)
    with pytest.raises(ss.InputError, match=complaint):
        ss.check_part(kind, "mine")
