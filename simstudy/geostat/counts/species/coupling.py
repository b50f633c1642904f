"""The coordinates in which a covariance matrix between species is searched for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.likelihood.search_space import Axis, Point, share_at, share_axis

STRONGEST = 0.995


@dataclass(frozen=True)
class Coupling:
    """A variance for each species, and for each pair its partial correlation given the species
    before them. Any values of those within ±1 give a valid matrix."""

    name: str
    typical: Floats
    """Each species' variance is a multiple of this, and starts at `start` times it."""
    start: float
    order: tuple[int, ...] | None = None

    @property
    def variances(self) -> list[str]:
        return [f"{self.name} {k}" for k in range(len(self.typical))]

    @property
    def _links(self) -> dict[str, tuple[int, int]]:
        return {
            f"{self.name} {i} {j}": (i, j) for i, j in combinations(range(len(self.typical)), 2)
        }

    @property
    def axes(self) -> dict[str, Axis]:
        """A variance stays off 0, where its root has no slope."""
        variance = share_axis(1e3, [self.start], 0.5)
        links = dict.fromkeys(self._links, Axis(-STRONGEST, STRONGEST, [0.0]))
        return dict.fromkeys(self.variances, variance._replace(low=variance.low + 0.1)) | links

    def correlation(self, point: Point) -> Floats:
        root = np.eye(len(self.typical))
        for name, (i, j) in self._links.items():
            root[j, i] = root[j, j] * point[name]
            root[j, j] *= (1 - point[name] ** 2) ** 0.5
        root = root if self.order is None else root[np.argsort(self.order)]
        matrix = root @ root.T
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def matrix(self, point: Point) -> Floats:
        roots = np.sqrt(self.typical * share_at([point[name] for name in self.variances]))
        return np.asarray(self.correlation(point) * np.outer(roots, roots))

    def led_by(self, pair: tuple[int, int], point: Point) -> tuple["Coupling", str, Point]:
        """Coordinates of which one is that pair's correlation: with its name, and the point."""
        order = (*pair, *(k for k in range(len(self.typical)) if k not in pair))
        matrix, links = self.correlation(point)[np.ix_(order, order)], {}
        root = np.linalg.cholesky(matrix + 1e-12 * np.eye(len(order)))
        for name, (i, j) in self._links.items():
            partial = root[j, i] / np.linalg.norm(root[j, i:])
            links[name] = float(np.clip(partial, -STRONGEST, STRONGEST))
        return replace(self, order=order), next(iter(links)), {**point, **links}

    def doubts(self, point: Point, species: Sequence[str]) -> Iterator[str]:
        for name, own in zip(self.variances, species, strict=True):
            if share_at(point[name]) < 1e-3:
                yield f"species {own} shows no field of its own, so its correlations mean nothing"
        correlation = self.correlation(point)
        for i, j in self._links.values():
            if abs(correlation[i, j]) > STRONGEST - 1e-3:
                yield (
                    f"the correlation of species {species[i]} and {species[j]} ran to its bound, "
                    "as it can with few counts: see its interval"
                )
