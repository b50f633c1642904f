"""scikit-learn's regressors: finding one by name, and a forest's predictive distribution."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Floats
from simstudy.methods.stages.prediction import Prediction

_FIXED = {"random_state": "it is seeded from the replicate", "n_jobs": "it uses one thread"}


@cache
def _regressors() -> dict[str, Any]:
    try:
        from sklearn.utils import all_estimators
    except ImportError:
        raise InputError('a learner needs scikit-learn: pip install "simstudy[learners]"') from None
    return dict(all_estimators("regressor"))


def regressor(name: str, settings: Mapping[str, Any]) -> Any:
    """A regressor that is not yet fitted, with its settings checked."""
    if name not in _regressors():
        raise unknown("scikit-learn regressor", name, _regressors())
    known = inspect.signature(_regressors()[name]).parameters
    for key in settings:
        if key not in known:
            raise unknown(f"setting of {name}:", key, known)
        if key in _FIXED:
            raise InputError(f"a learner takes no {key}: {_FIXED[key]}")
    if needed := [key for key, own in known.items() if own.default is own.empty]:
        raise InputError(f"{name} wraps another regressor ({needed[0]}): register it as a method")
    built = _regressors()[name](**settings)
    try:
        getattr(built, "_validate_params", lambda: None)()  # Otherwise the first fit would.
    except ValueError as error:
        raise InputError(str(error)) from None
    return built


def seeded(template: Any, rng: np.random.Generator, **settings: Any) -> Any:
    """A fresh copy of a regressor."""
    from sklearn import clone

    own = {"random_state": int(rng.integers(2**32)), "n_jobs": 1}
    taken = template.get_params(deep=False)
    return clone(template).set_params(**{k: v for k, v in own.items() if k in taken}, **settings)


@cache
def _thread_pools() -> Any:
    """Looked for once scikit-learn has loaded its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def learning() -> Iterator[None]:
    """One thread, and no second check of the settings, which a forest repeats for every tree."""
    from sklearn import config_context

    with _thread_pools().limit(limits=1), config_context(skip_parameter_validation=True):
        yield


def is_forest(built: Any) -> bool:
    return hasattr(built, "apply") and hasattr(built, "bootstrap")


def forest_prediction(forest: Any, features: Floats, values: Floats, at: Floats) -> Prediction:
    """A quantile regression forest (Meinshausen 2006).

    In each tree, the sample's rows in a target's leaf share that tree's weight equally.
    """
    from scipy.sparse import csr_array

    order, value = np.argsort(values, kind="stable"), forest.predict(at)
    ordered, trees = values[order], len(forest.estimators_)
    starts = np.cumsum([0, *(tree.tree_.node_count for tree in forest.estimators_)])

    def membership(rows: Floats) -> Any:
        leaves = (forest.apply(rows) + starts[:-1]).ravel()
        places = np.arange(len(rows) + 1) * trees
        return csr_array((np.ones(len(leaves)), leaves, places), (len(rows), starts[-1]))

    members = membership(features[order])
    members.data /= trees * members.sum(axis=0)[members.indices]
    weights = membership(at) @ members.T
    weights.sort_indices()
    first, last = weights.indptr[:-1], weights.indptr[1:] - 1
    errors = ordered[weights.indices] - np.repeat(value, np.diff(weights.indptr))
    running = np.cumsum(weights.data)

    def quantile(chance: float) -> Floats:
        wanted = running[first] - weights.data[first] + chance - 1e-9
        return np.asarray(
            ordered[weights.indices[np.clip(running.searchsorted(wanted), first, last)]]
        )

    return Prediction(value, np.add.reduceat(weights.data * errors**2, first), quantile)
