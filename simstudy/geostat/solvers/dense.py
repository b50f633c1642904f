"""The exact likelihood, from the whole covariance matrix."""

import threading
from collections.abc import Sequence

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import Covariances
from simstudy.geostat.kernels import covariances, equations
from simstudy.geostat.models import Model
from simstudy.geostat.resources.memory import require_room, scratch
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.protocol import Sloped, Solved, Sums, is_singular
from simstudy.geostat.solvers.tabulated import Tabulated, axes_of

_MOST_KEPT = 2_000_000
"""The most doubles that the kept factors of a scan may hold."""

_latest = threading.local()
"""The last scan's models, and perhaps their factors."""


class Dense:
    """The exact `Solver`."""

    def __init__(self, sites: Sites, rows: Floats) -> None:
        size = len(sites)
        require_room(size * size, f"a likelihood of {size:,} values", "set neighbors=30")
        self._sites, self._axes, self._rows = sites, axes_of(sites), rows

    def solve(self, model: Model) -> Solved | None:
        of_model = Covariances(model, self._sites, shared_nugget=False)
        matrix = of_model.among(self._sites, self._room())
        solution, smallest = equations.solve(matrix, self._rows.copy())
        if is_singular(smallest, of_model.variance, tabulated=False):
            return None
        return Solved(
            Sums(*equations.log_determinants_and_squares(solution)), smallest, solution[2]
        )

    def scan(self, models: Sequence[Tabulated]) -> list[Sums | None]:
        """ML and REML scan the same models for the same values, so the sites keep the last scan."""
        if len(models) == 1:
            return self._sums(self._factor(models[0])[None], models)
        memo, rows = self._sites.memo, self._rows.tobytes()
        key = [(id(own.tables), own.numbers.tobytes()) for own in models]
        if memo.get("scanned") != (key, rows):
            # Holding the models keeps their tables' ids their own.
            memo.update(scanned=(key, rows), scan=(self._scan(models, key), models))
        return list(memo["scan"][0])

    def _scan(self, models: Sequence[Tabulated], key: object) -> list[Sums | None]:
        """A fixed design, or a bootstrap, scans the same models at the same sites again and again.
        From the second time on, their factors are kept."""
        if len(models) * len(self._sites) ** 2 <= _MOST_KEPT:
            if getattr(_latest, "key", None) != (key := (key, self._axes.tobytes())):
                _latest.key, _latest.models, _latest.factors = key, models, None
            else:
                if _latest.factors is None:
                    _latest.factors = np.array([self._factor(own).copy() for own in models])
                return self._sums(_latest.factors, models)
        return [self._sums(self._factor(own)[None], [own])[0] for own in models]

    def _sums(self, factors: Floats, models: Sequence[Tabulated]) -> list[Sums | None]:
        found = equations.sums_under_each(factors, self._rows).tolist()
        return [
            None if is_singular(smallest, model.variance) else Sums(*sums)
            for (*sums, smallest), model in zip(found, models, strict=True)
        ]

    def slopes(self, model: Tabulated, restricted: bool, scaled: bool) -> Sloped | None:
        """The information is the average of the observed and the expected (Gilmour, Thompson and
        Cullis 1995), which needs no product of matrices."""
        solution, smallest = equations.solve_factorised(self._factor(model), self._rows.copy())
        if is_singular(smallest, model.variance):
            return None
        sums = Sums(*equations.log_determinants_and_squares(solution))
        inverse, vectors, triangle, _, dual = solution
        equations.invert(inverse)
        # The rows of R⁻ᵀX'K⁻¹, and last the dual weights.
        vectors[:-1], vectors[-1] = self._rows[:-1].dot(inverse), dual
        if len(triangle) > 1:
            vectors[:-1] = np.linalg.solve(triangle[:, :-1].T, vectors[:-1])
        elif len(triangle):
            vectors[0] /= triangle[0, 0]
        needed = vectors if restricted else vectors[-1:]
        traces, products = covariances.derivatives(*model.on(self._axes), inverse, needed)
        falls, pulls = (products * needed).sum(axis=2), products[:, -1]
        # With a scale, the dual weights are projected out as the trend's terms are.
        vectors[-1] *= scaled / sums.squares**0.5
        leaning = pulls.dot(vectors.T)
        information = pulls.dot(inverse).dot(pulls.T) - leaning.dot(leaning.T)
        information *= (len(dual) / sums.squares if scaled else 1.0) / 2
        derivatives = Sums(traces, -falls[:, :-1].sum(axis=1), -falls[:, -1])
        return Sloped(Solved(sums, smallest, triangle), derivatives, information)

    def _factor(self, model: Tabulated) -> Floats:
        """The Cholesky factor. Its last entry is NaN if the matrix is singular."""
        covariances.fill(*model.on(self._axes), matrix := self._room())
        if not equations.cholesky(matrix):
            matrix[-1, -1] = np.nan
        return matrix

    def _room(self) -> Floats:
        return scratch("matrix", *self._axes.shape[1:] * 2)
