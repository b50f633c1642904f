"""A model's covariances between sites."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.compiled import compiled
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

    def at(self, distances: Callable[[Anisotropy], Floats]) -> Floats:
        """The covariances of pairs, given how far apart they are under any anisotropy."""
        first, *others = self.structures
        apart = distances(first.anisotropy)
        total = first.decay(apart, self.span)
        for structure in others:
            total += structure.decay(distances(structure.anisotropy), self.span)
        if self.shared_nugget and self.nugget:
            _add_nugget(total.reshape(-1), apart.reshape(-1), self.resolution, self.nugget)
        return total

    def between(self, a: Sites, b: Sites, out: Floats, upper: bool = False) -> Floats:
        """Fill `out` with a row for each of `a`. With `upper`, the rest may be left unset."""
        if (by_offset := self._table(a, b)) is not None:
            _look_up(by_offset, a.codes, b.codes, out, upper)
            return out
        step = max(1, CHUNK // 32 // len(b))
        for start in range(0, len(a), step):
            first = start if upper else 0
            out[start : start + step, first:] = self._of_points(
                a.positions[start : start + step], b.positions[first:]
            )
        return out

    def among(self, sites: Sites, out: Floats) -> Floats:
        """Fill the upper triangle of `out` with the covariance matrix of observations."""
        self.between(sites, sites, out, upper=True)
        if not self.shared_nugget:
            np.fill_diagonal(out, self.variance)
        return out

    def weighted_sum(self, weights: Floats, a: Sites, b: Sites) -> Floats:
        """For each of `b`, the weighted sum of its covariances with `a`."""
        if (by_offset := self._table(a, b)) is not None:
            return _look_up_and_sum(by_offset, a.codes, b.codes, weights)
        return np.asarray(weights @ self.between(a, b, scratch("cross", len(a), len(b))))

    def _table(self, a: Sites, b: Sites) -> Floats | None:
        """The covariance at each offset of a lattice, where that is less work than at each pair."""
        lattice = a.frame.lattice
        if lattice is None or a.codes is None or b.codes is None:
            return None
        if self._by_offset is None and lattice.offset_count <= len(a.codes) * len(b.codes):
            if all(structure.ratio == 1 for structure in self.structures):
                distinct, of_offset = lattice.distinct_lengths
                self._by_offset = _mirrored(self.at(lambda _: distinct), of_offset)
            else:
                each = self.at(partial(lengths, lattice.offsets))
                self._by_offset = _mirrored(each, np.arange(len(each)))
        return self._by_offset

    def _of_points(self, a: Floats, b: Floats) -> Floats:
        # Measuring from a nearby origin keeps the rotation of large coordinates exact enough.
        return self.at(
            lambda metric: _distances(metric.stretch(a - b[0]), metric.stretch(b - b[0]))
        )


def lengths(vectors: Floats, metric: Anisotropy) -> Floats:
    """The length of each row, under an anisotropy."""
    return _distances(np.zeros((1, vectors.shape[1])), metric.stretch(vectors)).reshape(-1)


@compiled
def _add_nugget(covariances: Floats, distances: Floats, resolution: float, nugget: float) -> None:
    for k in range(len(covariances)):
        covariances[k] += nugget if distances[k] <= resolution else 0.0


@compiled
def _mirrored(values: Floats, of_offset: Integers) -> Floats:
    """A table with offset 0 in the middle: a look-up then needs no absolute value."""
    centre = len(of_offset) - 1
    table = np.empty(2 * centre + 1)
    for k in range(centre + 1):
        table[np.uintp(centre + k)] = table[np.uintp(centre - k)] = values[np.uintp(of_offset[k])]
    return table


@compiled
def _look_up(by_offset: Floats, a: Any, b: Any, out: Floats, upper: bool) -> None:
    for i in range(len(a)):
        start = len(by_offset) // 2 - a[i]
        for j in range(np.uintp(i if upper else 0), np.uintp(len(b))):
            out[i, j] = by_offset[np.uintp(start + b[j])]


@compiled
def _look_up_and_sum(by_offset: Floats, a: Any, b: Any, weights: Floats) -> Floats:
    centre, last, total = len(by_offset) // 2, len(b) - 1, np.empty(len(b) + 3)
    for j in range(0, len(b), 4):  # Four at a time share each weight, and do not wait in line.
        p, q = centre - b[j], centre - b[min(j + 1, last)]
        r, s = centre - b[min(j + 2, last)], centre - b[min(j + 3, last)]
        first = second = third = fourth = 0.0
        for i in range(len(a)):
            first += weights[i] * by_offset[np.uintp(p + a[i])]
            second += weights[i] * by_offset[np.uintp(q + a[i])]
            third += weights[i] * by_offset[np.uintp(r + a[i])]
            fourth += weights[i] * by_offset[np.uintp(s + a[i])]
        total[j], total[j + 1], total[j + 2], total[j + 3] = first, second, third, fourth
    return total[: len(b)]


@compiled
def _distances(a: Floats, b: Floats) -> Floats:
    out = np.empty((len(a), len(b)))
    columns = b.T.copy()
    for i in range(len(a)):
        row = out[i]
        for j in range(len(b)):
            row[j] = (a[i, 0] - columns[0, j]) ** 2 + (a[i, 1] - columns[1, j]) ** 2
        if a.shape[1] == 3:
            for j in range(len(b)):
                row[j] += (a[i, 2] - columns[2, j]) ** 2
        for j in range(len(b)):
            row[j] = np.sqrt(row[j])
    return out
