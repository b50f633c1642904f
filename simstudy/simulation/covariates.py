"""Simulated covariates."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le, Lt
from numpy.random import Generator
from scipy.special import ndtr

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Positive
from simstudy.geostat.models import PARAMETERS, Model
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.gaussian import GaussianFields

RESERVED = (
    *("x", "y", "name", "intercept", "constant", "linear", "quadratic"),
    *("signal", "time", "node", "exposure", *PARAMETERS),
)


@dataclass(frozen=True)
class Covariate(Dependence):
    """Normal, with mean 0 and variance 1. Without a `range` it is independent from site to site."""

    range: Positive | None = None  # type: ignore[assignment]
    """The practical range of its correlation. Without one, it is independent from site to site."""
    nugget: Annotated[float, Ge(0), Lt(1)] = 0.0
    """The share of its variance that is independent from site to site."""
    correlation: Annotated[float, Ge(-1), Le(1)] = 0.0
    """Its correlation with the study's own field, less the nugget: spatial confounding."""
    standardised: bool = False
    """Whether the mean and variance over each replicate's sites are exactly 0 and 1."""
    uniform: bool | tuple[float, float] = False
    """Makes it uniform: between two ends, or else with mean 0 and variance 1."""
    classes: Annotated[int, Ge(2), Le(100)] | None = None
    """Cuts it into equally likely classes, which are labelled from 1."""
    copies: Annotated[int, Ge(1), Le(1000)] | None = None
    """Makes so many independent ones, with numbers after the name."""

    def __post_init__(self) -> None:
        if self.model == "power":
            raise InputError("a covariate has variance 1, and the power model has no variance")
        if self.range is not None:
            super().__post_init__()
        elif self.nugget or self.nested or self.ratio < 1 or self.model != Dependence.model:
            raise InputError("a spatial covariate needs a range")
        if self.uniform and self.classes:
            raise InputError("a covariate is uniform or has classes, not both")
        if isinstance(self.uniform, tuple) and not self.uniform[0] < self.uniform[1]:
            raise InputError("uniform must hold the lower end, and then the higher one")

    @cached_property
    def _model(self) -> Model:
        return self.with_variance(self.nugget, 1 - self.nugget)

    def draw(self, fields: GaussianFields, rng: Generator, shared: Floats | None) -> Any:
        """`shared` is the field that it may be correlated with, scaled to variance 1."""
        if self.range is None:
            normal = rng.standard_normal(len(fields.sites))
        else:
            normal = fields.draw(self._model, [rng])[0]
        if shared is not None:
            normal = self.correlation * shared + math.sqrt(1 - self.correlation**2) * normal
        if self.standardised:
            normal = standardise(normal)
        if self.classes:
            from pandas import Categorical

            codes = np.minimum(self.classes * ndtr(normal), self.classes - 1).astype(np.intp)
            return Categorical.from_codes(codes, range(1, self.classes + 1))
        if self.uniform:
            low, high = (-math.sqrt(3), math.sqrt(3)) if self.uniform is True else self.uniform
            return low + (high - low) * ndtr(normal)
        return normal


def standardise(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / values.std(ddof=1))


def by_name(covariates: Mapping[str, Covariate]) -> dict[str, Covariate]:
    """With each of the copies under its own name."""
    named: dict[str, Covariate] = {}
    for name, covariate in _copies(covariates):
        if not name.isidentifier() or name in RESERVED or name in named:
            raise InputError(
                f"'{name}' cannot name a covariate: use letters, digits and _, and a name that is "
                f"not another covariate's nor one of {', '.join(RESERVED)}"
            )
        named[name] = covariate
    return named


def _copies(covariates: Mapping[str, Covariate]) -> Iterator[tuple[str, Covariate]]:
    for name, covariate in covariates.items():
        for number in range(1, covariate.copies + 1) if covariate.copies else [""]:
            yield f"{name}{number}", covariate
