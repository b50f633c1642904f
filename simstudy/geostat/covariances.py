"""A model's covariances between sites."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.kernels import distances
from simstudy.geostat.models import Anisotropy, Model
from simstudy.geostat.resources.memory import CHUNK, scratch
from simstudy.geostat.sites import Sites


class Covariances:
    """Covariances among `sites`, and between them and `others`.

    The power model has none, and gets A − γ(h), which gives the same predictions wherever the mean
    is unknown. With `shared_nugget` false, two entries at one place share no nugget: it is
    measurement error, or it averages out of a block.
    """

    def __init__(
        self, model: Model, sites: Sites, others: Sites | None = None, shared_nugget: bool = True
    ) -> None:
        self.structures = model.structures
        if sites.frame.axes is not None and any(own.ratio < 1 for own in self.structures):
            sites.check_directions()
        self.shared_nugget = shared_nugget
        self.resolution = sites.frame.resolution
        self.span, self.nugget, self.variance = 0.0, model.nugget, model.sill
        """The variance is that of one observation, nugget included."""
        if math.isinf(self.variance):
            everywhere = np.vstack([sites.positions, (others or sites).positions])
            narrowest = min(structure.ratio for structure in self.structures)
            self.span = float(np.linalg.norm(np.ptp(everywhere, axis=0))) / narrowest or 1.0
            self.variance = sum(structure.level(self.span) for structure in self.structures)
        self._by_offset: Floats | None = None

    def at(self, measure: Callable[[Anisotropy], Floats], same: int | None = None) -> Floats:
        """The covariances of pairs, given how far apart they are under any anisotropy.

        Where only one pair is at one place, its number `same` spares the search for it.
        """
        first, *others = self.structures
        apart = measure(first.anisotropy)
        total = first.decay(apart, self.span)
        for structure in others:
            total += structure.decay(measure(structure.anisotropy), self.span)
        if self.shared_nugget and self.nugget:
            total[apart <= self.resolution if same is None else same] += self.nugget
        return total

    def between(self, a: Sites, b: Sites, out: Floats, upper: bool = False) -> Floats:
        """Fill `out` with a row for each of `a`. With `upper`, the rest may be left unset."""
        if table := self._table(a, b):
            distances.look_up(*table, out, upper)
            return out
        step = max(1, CHUNK // 32 // len(b))
        for start in range(0, len(a), step):
            first = start if upper else 0
            own = partial(_apart, a.positions[start : start + step], b.positions[first:])
            out[start : start + step, first:] = self.at(own)
        return out

    def among(self, sites: Sites, out: Floats) -> Floats:
        """Fill the upper triangle of `out` with the covariance matrix of observations."""
        self.between(sites, sites, out, upper=True)
        if not self.shared_nugget:
            np.fill_diagonal(out, self.variance)
        return out

    def weighted_sum(self, weights: Floats, a: Sites, b: Sites) -> Floats:
        """For each of `b`, the weighted sum of its covariances with `a`."""
        if table := self._table(a, b):
            return distances.look_up_and_sum(*table, weights)
        return np.asarray(weights @ self.between(a, b, scratch("cross", len(a), len(b))))

    def _table(self, a: Sites, b: Sites) -> tuple[Floats, Integers, Integers] | None:
        """The covariance at each offset of a lattice, and the sites' codes, if that saves work."""
        lattice = a.frame.lattice
        if lattice is None or a.codes is None or b.codes is None:
            return None
        if self._by_offset is None and lattice.offset_count <= len(a.codes) * len(b.codes):
            if all(structure.ratio == 1 for structure in self.structures):
                distinct, of_offset = lattice.distinct_lengths
                self._by_offset = distances.mirrored(self.at(lambda _: distinct, 0), of_offset)
            else:
                each = self.at(partial(lengths, lattice.offsets))
                self._by_offset = distances.mirrored(each, np.arange(len(each)))
        return None if self._by_offset is None else (self._by_offset, a.codes, b.codes)


def covariance_matrix(model: Model, sites: Sites) -> Floats:
    """A fresh matrix whose upper triangle counts. Each observation has a nugget of its own."""
    room = np.zeros((len(sites), len(sites)))
    return Covariances(model, sites, shared_nugget=False).among(sites, room)


def _apart(a: Floats, b: Floats, metric: Anisotropy) -> Floats:
    # Measuring from a nearby origin keeps the rotation of large coordinates exact enough.
    return distances.between(metric.stretch(a - b[0]), metric.stretch(b - b[0]))


def semivariance_along(model: Model, distances: Floats, direction: float) -> Floats:
    """γ at these distances, `direction` degrees clockwise from north."""
    azimuth = math.radians(direction)
    vectors = np.outer(distances, [math.sin(azimuth), math.cos(azimuth)])
    rises = [term.rise(lengths(vectors, term.anisotropy)) for term in model.structures]
    return np.asarray(model.nugget + np.sum(rises, axis=0))


def lengths(vectors: Floats, metric: Anisotropy) -> Floats:
    """The length of each row, under an anisotropy."""
    return distances.between(np.zeros((1, vectors.shape[1])), metric.stretch(vectors)).reshape(-1)
