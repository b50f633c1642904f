"""What every method, source and sampling design must keep to, checked on simulated data.

Each check yields a sentence for every rule that the part breaks.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from simstudy.evaluation.cross_validation import Folds
from simstudy.geostat.arrays import Floats
from simstudy.geostat.lattice import Lattice
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Plan, Split, others
from simstudy.geostat.survey import Survey, survey_at
from simstudy.methods.protocol import Method, Question, Targets, Traits
from simstudy.methods.stages.prediction import Prediction
from simstudy.simulation.protocol import SamplingDesign, Source
from simstudy.simulation.streams import Stage, Streams

_STREAMS, _OTHER_STREAMS = Streams(1, 0), Streams(1, 33)
_STRETCH = 1024.0
_CLOSE = 1e-3
"""Of the values' spread. An optimiser ends a little elsewhere when rounding differs."""


def _world(traits: Traits, stretch: float = 1.0, scale: float = 1.0) -> Survey:
    """Positive values with all that the traits need. `stretch` and `scale` change their units."""
    rng, times = np.random.default_rng(0), 4 if "times" in traits.needs else 1
    nodes = Lattice((25, 25) if times == 1 else (8, 8), (4.0, 4.0)).nodes()
    if "lattice" not in traits.needs:  # No two neighbours are then equally far from a target.
        nodes = nodes + rng.uniform(-1, 1, nodes.shape)
    points, time = np.tile(nodes, (times, 1)), np.repeat(np.arange(times) * 1.0, len(nodes))
    apart = np.linalg.norm(points[:, None] - points, axis=-1) / 10 + abs(time[:, None] - time) / 2
    fields = rng.standard_normal((2, len(points))) @ np.linalg.cholesky(np.exp(-apart)).T
    noisy = fields + rng.normal(0, 0.3, fields.shape)
    values = rng.poisson(np.exp(2 + fields[0])) * 1.0 if "counts" in traits.needs else 9 + noisy[0]
    covariates = {name: rng.standard_normal(len(points)) for name in traits.covariates}
    sites = Sites.at(stretch * points + (stretch - 1) * 500, covariates | {"time": time})
    sites = sites.on_lattice() if "lattice" in traits.needs else sites
    other = 9 + fields[0] + noisy[1] / 2
    other = rng.poisson(np.exp(other - 7)) * 1.0 if "counts" in traits.needs else other
    second = survey_at(sites, other).take(slice(0, None, 3))
    return survey_at(sites, scale * values, companions={"secondary": second})


def check_method(method: Method, units: bool) -> Iterator[str]:
    traits, world = method.traits, _world(method.traits)
    shuffled = np.random.default_rng(1).permutation(len(world))
    rows, targets = shuffled[:90], shuffled[90:110]
    ordered = np.sort(rows)

    def tried(
        survey: Survey, sample: Any = ordered, streams: Streams = _STREAMS, **question: Any
    ) -> Prediction:
        folds = Folds(survey, Plan([Split(sample, targets)]), streams, Question(**question))
        return folds.predict(method).prediction

    def differ(one: Prediction, other: Prediction, scale: float = 1.0) -> bool:
        gaps = [one.value - other.value / scale]
        if one.variance is not None and other.variance is not None:
            gaps.append(np.sqrt(one.variance) - np.sqrt(other.variance) / scale)
        return not np.abs(gaps).max() <= _CLOSE * world.values.std()

    sample = world.take(rows)
    before, fitted = _contents(sample), method.fit(sample, _STREAMS)
    fitted.predict(Targets(world.sites.take(targets)))
    if not np.array_equal(before, _contents(sample)):
        yield "it changes its sample"
    first, is_random = tried(world), differ(tried(world), tried(world, streams=_OTHER_STREAMS))
    if not np.isfinite(first.value).all():
        yield "its predictions are not all finite"
    if not np.array_equal(first.value, tried(world).value):
        yield "it gives another answer for the same sample and stream"
        return
    elsewhere = np.isin(np.arange(len(world)), others(len(world), rows))
    if differ(first, tried(world.with_values(world.values + 5 * elsewhere))):
        yield "its predictions depend on values outside its sample"
    if not is_random and differ(first, tried(world, rows)):
        yield "its answer depends on the order of the sample's rows"
    scale = 8.0 if traits.scale == "raw" and "counts" not in traits.needs else 1.0
    if units and not is_random and differ(first, tried(_world(traits, _STRETCH, scale)), scale):
        yield "its answer depends on the units or origin of the coordinates, or the values' units"
    if traits.gives_variance and not (first.variance is not None and (first.variance >= 0).all()):
        yield "its traits promise a variance, but it gives none or a negative one"
    for name in traits.answers:
        smooth = tried(world, block=8.0) if name == "block" else tried(world, signal=True)
        if not is_random and _mean_variance(smooth) > _mean_variance(first):
            yield f"it claims to predict the {name} worse than a single observation"
    for name in sorted(traits.estimands):
        if not hasattr(fitted.estimators, name):
            yield f"its traits say that it estimates the {name}, but it has no such estimator"
    if traits.pools_groups and not fitted.with_sample:
        yield "its traits say that it pools groups, but its fit has no with_sample"
    if traits.simulates and not (
        fitted.simulate and fitted.simulate(sample.sites, 2).shape[0] == 2
    ):
        yield "its traits say that it simulates, but it does not"
    if fitted.leave_one_out:
        folds = Folds(sample, Plan.leaving_one_out(len(sample), refit=False), _STREAMS)
        fast, slow = (
            folds.predict(method, f) for f in (fitted, replace(fitted, leave_one_out=None))
        )
        if differ(fast.prediction, slow.prediction):
            yield "its shortcut for leaving one out differs from doing so one by one"


def _mean_variance(prediction: Prediction) -> float:
    return np.nan if prediction.variance is None else float(prediction.variance.mean())


def _contents(survey: Survey) -> Floats:
    return np.vstack([survey.values, survey.sites.positions.T, *survey.sites.covariates.values()])


def check_source(source: Source, units: bool) -> Iterator[str]:
    first, other = source.draw(_STREAMS).survey, source.draw(_OTHER_STREAMS).survey
    contents = _contents(first)
    if not np.isfinite(contents).all():
        yield "its world is not finite everywhere"
    if not np.array_equal(contents, _contents(source.draw(_STREAMS).survey)):
        yield "it draws another world from the same stream"
    elif source.true_process and np.array_equal(first.values, other.values):
        yield "it draws the same world in every replicate"


def check_sampling(design: SamplingDesign, units: bool) -> Iterator[str]:
    lattice = Traits(needs=frozenset(["lattice"]))
    world = _world(lattice)

    def splits(survey: Survey) -> list[list[list[int]]]:
        picked = design(survey, _STREAMS(Stage.SAMPLE))
        own = picked.splits if isinstance(picked, Plan) else [Split(picked, picked[:0])]
        return [[rows.tolist() for rows in split] for split in own]

    before, first = _contents(world), splits(world)
    if not np.array_equal(before, _contents(world)):
        yield "it changes the world"
    if first != splits(world):
        yield "it picks another sample from the same stream"
    elif units and first != splits(_world(lattice, _STRETCH, 8.0)):
        yield "its sample depends on the units of the coordinates or the values"
    if any(not set(sample).isdisjoint(targets) for sample, targets in first):
        yield "its targets are part of its sample"
    if len(first[0][0]) > (design.largest(world.sites) or len(world)):
        yield "its sample is larger than it says"


CONTRACTS: dict[str, Any] = {
    "method": check_method,
    "source": check_source,
    "sampling": check_sampling,
}
