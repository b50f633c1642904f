"""What a solver gives, for values z with covariance matrix K about a trend X."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.models import Model
from simstudy.geostat.solvers.tabulated import Tabulated


def is_singular(smallest: float, variance: float, tabulated: bool = True) -> bool:
    """Whether a covariance matrix's `smallest` eigenvalue is lost in rounding.

    A search goes by tabulated covariances, and may end right on their limit. The model's own
    formula rounds differently, so its limit is lower: it must not refuse what the search found.
    """
    return not smallest >= (1e-13 if tabulated else 2.5e-14) * variance


class Sums(NamedTuple):
    """Each is a number, or else a derivative for each direction."""

    covariance: float | Floats
    """log |K|"""
    information: float | Floats
    """log |X'K⁻¹X|"""
    squares: float | Floats
    """Of the whitened residuals of generalised least squares."""


class Solved(NamedTuple):
    sums: Sums
    smallest: float
    """An estimate from above of K's smallest eigenvalue."""
    triangle: Floats
    """R, where R'R = X'K⁻¹X; and beside it the column Rβ."""


def coefficients_from(triangle: Floats) -> tuple[Floats, Floats]:
    """The generalised least-squares estimate, and a root of its covariance matrix."""
    root = np.asarray(np.linalg.inv(triangle[:, :-1]), np.float64)
    return root @ triangle[:, -1], root


class Sloped(NamedTuple):
    solved: Solved
    derivatives: Sums
    information: Floats
    """About the directions."""


class Solver(Protocol):
    """It is made from the sites and some `rows`: the trend's terms, then the values.

    Each method gives None where K is singular. The nugget is not shared by values at one site.
    """

    def solve(self, model: Model) -> Solved | None: ...

    def scan(self, models: Sequence[Tabulated]) -> list[Sums | None]: ...

    def slopes(self, model: Tabulated, restricted: bool, scaled: bool) -> Sloped | None:
        """Only the `restricted` likelihood needs the derivatives of log |X'K⁻¹X|. With `scaled`,
        the information allows for a factor on K that is estimated too."""
