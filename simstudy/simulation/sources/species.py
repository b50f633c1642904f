"""Several species, whose fields are correlated."""

from dataclasses import dataclass

from simstudy.errors import InputError
from simstudy.registry import register
from simstudy.simulation.sources.two_variables import TwoVariables


@register("source", "species")
@dataclass(eq=False, kw_only=True)
class Species(TwoVariables):
    """Several species with correlated fields on a lattice.

    Each further species has the `correlation` with the first, and its square with the rest.
    """

    means: tuple[float, ...] = (2.0,)
    """The mean of the field of each further species, in place of `distribution.mean`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= len(self.means) <= 20:
            raise InputError("means needs a number for each of 1 to 20 further species")

    @property
    def others(self) -> dict[str, float]:
        first = self.process.distribution.mean
        return {f"species_{k}": mean - first for k, mean in enumerate(self.means, 2)}
