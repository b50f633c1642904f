"""Power transforms of the values, and the way back."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError, counted, unknown
from simstudy.geostat.arrays import Floats, as_floats, check_number
from simstudy.geostat.kriging.options import Kriged
from simstudy.geostat.survey import Survey, check_survey

BackTransform = Literal["unbiased", "plain"]


@dataclass(frozen=True)
class Transform:
    """A log or power transform of the values, for the option `transform` of kriging.

    It takes z to ``(z + shift)^power``, or to ``log(z + shift)`` if the power is 0.

    Parameters
    ----------
    power : float, optional
        From 0 to 1. Under a negative power, the back-transform would have no mean.
    shift : float, optional
        What is added to the values first. 0.5 is usual for counts.
    box_cox : bool, optional
        Use ``((z + shift)^power − 1) / power``, which tends to the log as the power falls to 0.

    References
    ----------
    Box, G. E. P. and Cox, D. R. (1964). An analysis of transformations. *Journal of the Royal
    Statistical Society B* 26.

    Examples
    --------
    >>> import simstudy as ss
    >>> root = ss.Transform(power=0.5, shift=1)
    >>> root.forward([3, 8])
    array([2., 3.])
    >>> root.backward([2, 3])
    array([3., 8.])
    """

    power: float = 0.0
    shift: float = 0.0
    box_cox: bool = False

    def __post_init__(self) -> None:
        check_number(self.power, "power", at_least=0)
        check_number(self.shift, "shift")
        if self.power > 1:
            raise InputError(f"power must be between 0 and 1, not {self.power}")

    def forward(self, values: ArrayLike) -> Floats:
        """Transform values.

        Parameters
        ----------
        values : array_like
            Values on the original scale.

        Returns
        -------
        numpy.ndarray
            The transformed values.

        Raises
        ------
        InputError
            If a shifted value is negative, or is 0 under the log.
        """
        given = _numbers(values)
        shifted = given + self.shift
        if unfit := int(np.count_nonzero(shifted < 0 if self.power else shifted <= 0)):
            what, bound = ("a power", "below") if self.power else ("the log", "at or below")
            raise InputError(
                f"cannot take {what} of {counted(unfit, 'value')} {bound} {0 - self.shift:g}: "
                f"set a shift above {0 - given.min():g} (0.5 is usual for counts)"
            )
        if not self.power:
            return np.log(shifted)
        return (shifted**self.power - 1) / self.power if self.box_cox else shifted**self.power

    def backward(self, values: ArrayLike) -> Floats:
        """Apply the plain inverse, which takes a median to a median.

        Parameters
        ----------
        values : array_like
            Values on the transformed scale.

        Returns
        -------
        numpy.ndarray
            The values on the original scale. One that is below the transform's reach gives −shift.
        """
        if not self.power:
            return np.exp(_numbers(values)) - self.shift
        return self._root(_numbers(values)) ** (1 / self.power) - self.shift

    def _root(self, values: Floats) -> Floats:
        return np.maximum(self.power * values + 1 if self.box_cox else values, 0.0)

    def prediction(self, kriged: Kriged, how: BackTransform) -> Floats:
        """A prediction on the original scale.

        The unbiased one has the target's expectation. For the log it is exp(ŷ + σ²/2 − m). For a
        power it is φ(ŷ) + φ″(μ̂)(σ²/2 − m), with φ the inverse transform: exact for the square
        root, and otherwise to second order (Cressie 1993, section 3.2.2).
        """
        if how == "plain" or self.power == 1:
            return self.backward(kriged.prediction)
        lost = kriged.variance / 2 - kriged.lagrange
        if not self.power:
            return self.backward(kriged.prediction + lost)
        degree, stretch = 1 / self.power, self.power if self.box_cox else 1.0
        root = self._root(kriged.mean)
        bend = np.power(root, degree - 2, out=np.zeros_like(root), where=root > 0)
        correction = degree * (degree - 1) * stretch**2 * bend * lost
        return np.maximum(self.backward(kriged.prediction) + correction, -self.shift)

    def squared_error(self, kriged: Kriged, prediction: Floats) -> Floats:
        """The mean squared error of `prediction`, if the transformed target is N(ŷ, σ²)."""
        if not self.power:
            mean = np.exp(kriged.prediction + kriged.variance / 2)
            miss = mean - self.shift - prediction
            return np.asarray(mean**2 * np.expm1(kriged.variance) + miss**2)
        nodes, weights = np.polynomial.hermite_e.hermegauss(24)
        spread, total = np.sqrt(kriged.variance), np.zeros(len(prediction))
        for node, weight in zip(nodes, weights / weights.sum(), strict=True):
            total += weight * (self.backward(kriged.prediction + node * spread) - prediction) ** 2
        return total


def _numbers(values: Any) -> Floats:
    """Arrays pass as they are, so those of pandas and xarray keep their labels."""
    return values if hasattr(values, "shape") else as_floats(values, "values")


def as_transform(given: object, how: BackTransform = "plain") -> Transform | None:
    """The arguments `transform` and `back_transform` of a public function, checked."""
    if how not in get_args(BackTransform):
        raise unknown("back_transform", how, get_args(BackTransform))
    if given is None or isinstance(given, Transform):
        return given
    if given != "log":
        raise InputError(f"transform must be 'log' or a Transform, not {given!r}")
    return Transform()


def transformed(survey: Survey, transform: Transform | None) -> Survey:
    check_survey(survey)
    return survey.with_values(transform.forward(survey.values)) if transform else survey
