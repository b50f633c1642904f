"""The sites of a file as the sample."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated

import numpy as np
from annotated_types import Ge
from numpy.random import Generator

from simstudy.files.surveys import load_places
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import others
from simstudy.geostat.survey import Survey
from simstudy.registry import register
from simstudy.simulation.data_file import DataFile
from simstudy.simulation.protocol import SamplingDesign


@register("sampling", "sites")
@dataclass(frozen=True, eq=False)
class ListedSites(DataFile, SamplingDesign):
    """The sites listed in a file, and `more` at random. A simulated field gets a node at each."""

    more: Annotated[int, Ge(0)] = 0
    """The number of further sites that are drawn at random."""
    ignores = ("sampling.value", "sampling.by", "sampling.covariates", "sampling.classes")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._points: Floats
        object.__setattr__(self, "_points", _read(self))

    def extra_sites(self) -> Floats:
        return self._points

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        listed = _nodes_at(self, world.sites)
        return np.union1d(listed, rng.permutation(others(len(world), listed))[: self.more])

    def largest(self, sites: Sites) -> int:
        return len(_nodes_at(self, sites)) + self.more


@lru_cache(maxsize=4)
def _read(file: DataFile) -> Floats:
    return load_places(Path(file.path), file)[0]


@lru_cache(maxsize=4)
def _nodes_at(design: ListedSites, sites: Sites) -> Integers:
    from simstudy.geostat.neighbors import rows_at

    return np.unique(rows_at(sites, design.extra_sites(), design.path))
