"""Vecchia's (1988) likelihood: the product of each value's density given a few earlier ones.

The order and the derivatives are those of Guinness (2018, 2021). Time and memory grow linearly
with the sites.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernels.vecchia import Members, weighted_sums, whitening
from simstudy.geostat.models import Model
from simstudy.geostat.resources.threads import in_threads
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.ordering import Ordering
from simstudy.geostat.solvers.protocol import Sloped, Solved, Sums, is_singular
from simstudy.geostat.solvers.tabulated import Tabulated


class Vecchia:
    """The approximate `Solver`."""

    def __init__(self, sites: Sites, rows: Floats, neighbors: int) -> None:
        ordering = sites.kept(Ordering)
        self._axes, self._members = ordering.axes, ordering.conditioning(neighbors)
        self._order = ordering.rows
        self._rows, self._noise = rows.take(ordering.rows, axis=1), np.zeros(len(sites))
        # Products of the rows would lose the digits of values that the trend nearly explains.
        self._rough = np.linalg.lstsq(self._rows[:-1].T, self._rows[-1])[0]
        self._rows[-1] -= self._rough @ self._rows[:-1]

    def solve(self, model: Model) -> Solved | None:
        whole = self._whole(Tabulated.of(model))
        return whole and whole[0]

    def scan(self, models: Sequence[Tabulated]) -> list[Sums | None]:
        return [whole and whole[0].sums for whole in map(self._whole, models)]

    def slopes(self, model: Tabulated, restricted: bool, scaled: bool) -> Sloped | None:
        """The information is Fisher's."""
        if (whole := self._whole(model)) is None:
            return None
        solved, of_covariance, of_rows, information = whole
        derivatives = Sums(
            of_covariance, of_rows[:, :-1].sum(axis=1), of_rows[:, -1] * solved.sums.squares
        )
        if scaled:
            information -= np.outer(of_covariance, of_covariance) / (2 * len(self._noise))
        return Sloped(solved, derivatives, information)

    def _whole(self, model: Tabulated) -> tuple[Solved, Floats, Floats, Floats] | None:
        """With the derivatives of log |K|, those of the squared length of each row once the
        whitened rows are made orthonormal, and the information."""
        part = partial(self._part, model.on(self._axes, self._order))
        *parts, pivots = zip(*in_threads(part, self._members), strict=True)
        determinants, products, information = map(np.add.reduce, parts)
        smallest = float(np.min(pivots))
        if is_singular(smallest, model.variance):
            return None
        try:
            root = np.linalg.cholesky(products[0], upper=True)
        except np.linalg.LinAlgError:
            return None
        unit, lengths = np.linalg.inv(root), root.diagonal()
        of_rows = 2 * (products[1:] @ unit * unit).sum(axis=1)
        sums = Sums(
            float(determinants[0]), 2 * float(np.log(lengths[:-1]).sum()), float(lengths[-1] ** 2)
        )
        root[:-1, -1] += root[:-1, :-1] @ self._rough
        return Solved(sums, smallest, root[:-1]), determinants[1:], of_rows, information

    def _part(
        self, model: tuple[Floats, Floats, Floats], members: Members
    ) -> tuple[Floats, Floats, Floats, float]:
        """One run of sites' share of log |K| and of the rows' products, each with its derivatives,
        and of the information; and its least conditional variance."""
        weights, information = whitening(*model, self._noise, members)
        whitened, own = weighted_sums(weights, members, self._rows), weights[:, -1]
        with np.errstate(all="ignore"):
            logs = np.append(np.log(own[0]).sum(), own[1:] @ (1 / own[0]))
            return -2 * logs, whitened @ whitened[0].T, information, own[0].max() ** -2
