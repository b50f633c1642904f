"""What the Laplace approximation asks of a Gaussian random effect u, with covariance K.

Rows of data are u plus noise with precisions W, the weights. Z is (K + W⁻¹)⁻¹.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

from simstudy.geostat.arrays import Floats
from simstudy.geostat.likelihood.search_space import Point


class Smoothed(NamedTuple):
    effect: Floats
    """The estimate of u, which is K × dual."""
    dual: Floats
    """Z × data."""
    log_determinant: float
    """log |I + KW|, which is infinite if the matrix is singular."""


class Effect(Protocol):
    def smooth(self, weights: Floats, data: Floats) -> Smoothed: ...


class Changes(NamedTuple):
    """Derivatives, each with a last dimension for the directions in which K changes."""

    log_determinant: Floats
    """With W held."""
    forms: Floats
    """For each of some duals: its product with K's derivative and the mode's dual."""
    information: Floats


class Differentiable(Effect, Protocol):
    """An effect that gives slopes. They are for the weights of its latest `smooth`."""

    def explained(self) -> Floats:
        """Each weight times the variance that is left in u there."""

    def changes(self, model: Any, mode: Smoothed, others: Sequence[Smoothed]) -> Changes:
        """`model` comes from the `derivatives` of its `Effects`."""


@dataclass(frozen=True)
class Effects:
    """A family of effects, each at a point of a search."""

    at: Callable[[Point], Any]
    derivatives: Callable[[Point, Sequence[str]], Any] | None = None
    """The model with its derivatives along some axes, if the effects are `Differentiable`."""
    sketch: Callable[[Point], Effect] | None = None
    """A cheaper effect, for choosing starts. Only large surveys, with one clear peak, have it."""

    def counted_by(self, tick: Callable[[], object]) -> "Effects":
        """The same effects, calling `tick` for each one that is made, as for a progress bar."""

        def at(point: Point) -> Any:
            tick()
            return self.at(point)

        return replace(self, at=at)
