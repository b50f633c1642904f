"""The penalty that draws a varying range and sill towards constants.

Each group of coefficients is taken as normal about 0, with a spread of its own. A spread is chosen
by the likelihood with those coefficients integrated out, which is easy where that is quadratic.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from simstudy.geostat.arrays import Floats

_PRICE = 1.0
"""The log-likelihood that must be gained for anything to vary at all, as in the AIC."""


class Quadratic(NamedTuple):
    """The log-likelihood of the coefficients c is about c·`slope` − c·`information`·c / 2."""

    slope: Floats
    information: Floats

    @classmethod
    def about(cls, coefficients: Floats, gradient: Floats, information: Floats) -> "Quadratic":
        """The gradient and the information start with other parameters, which are profiled out."""
        others = len(gradient) - len(coefficients)
        mixed = information[others:, :others]
        leaning = mixed @ np.linalg.pinv(information[:others, :others], 1e-10, hermitian=True)
        left = information[others:, others:] - leaning @ mixed.T
        return cls(gradient[others:] - leaning @ gradient[:others] + left @ coefficients, left)

    def _precision(self, spreads: Floats) -> Floats:
        return np.eye(len(spreads)) + self.information * np.outer(spreads, spreads)

    def evidence(self, spreads: Floats) -> float:
        """The integrated log-likelihood, over that of a stationary field."""
        precision, slope = self._precision(spreads), spreads * self.slope
        gain = slope @ np.linalg.solve(precision, slope) - np.linalg.slogdet(precision)[1]
        return float(gain) / 2

    def freedom(self, spreads: Floats) -> float:
        """The effective number of coefficients."""
        return len(spreads) - float(np.trace(np.linalg.inv(self._precision(spreads))))

    def best_spreads(self, groups: Sequence[slice]) -> Floats:
        """One for each coefficient: the mean over a grid, weighted by the evidence.

        A shorter range looks much like a higher sill, and the grid's peak would credit just one.
        """
        levels = np.append(0.0, np.geomspace(0.05, 1.5, 14 if len(groups) < 3 else 6))
        sizes = [group.stop - group.start for group in groups]
        grid = np.repeat(list(product(levels, repeat=len(groups))), sizes, axis=1)
        evidence = np.array([self.evidence(spreads) for spreads in grid])
        return np.asarray(softmax(evidence) @ grid * (evidence.max() > _PRICE))
