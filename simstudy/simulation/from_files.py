"""A file as the truth, and a file's sites as the sample."""

from dataclasses import dataclass, field, fields
from functools import lru_cache
from pathlib import Path
from typing import Annotated

import numpy as np
from annotated_types import Ge
from numpy.random import Generator

from simstudy.errors import InputError, counted
from simstudy.files.reading import Reading
from simstudy.files.surveys import load_places, load_survey
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import others
from simstudy.geostat.survey import Survey, survey_at
from simstudy.registry import register
from simstudy.simulation.gaussian import Algorithm
from simstudy.simulation.sampling.lattice import Design
from simstudy.simulation.sources.field import Process, Source
from simstudy.simulation.streams import Streams


@dataclass(frozen=True, eq=False)
class _File(Reading):
    """Equal while the options and the file on disk are, so that cells share one reading."""

    path: str = field(kw_only=True)

    def _identity(self) -> tuple[str, object]:
        path = Path(self.path)
        stamp = (path.stat().st_mtime_ns, path.stat().st_size) if path.is_file() else None
        return repr([getattr(self, option.name) for option in fields(self)]), stamp

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _File) and self._seen == other._seen

    def __hash__(self) -> int:
        return hash(self._seen)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._seen: object
        object.__setattr__(self, "_seen", self._identity())


@register("source", "file")
class Exhaustive(_File):
    """The same truth in every replicate; only the sampling varies."""

    ignores = ("distribution", "dependence", "trend")

    def source(self, process: Process, extra_sites: Floats | None) -> Source:
        return FixedField(_read_field(self))


@lru_cache(maxsize=4)
def _read_field(file: _File) -> Survey:
    survey = load_survey(Path(file.path), file).survey
    if survey.groups is not None:
        raise InputError(
            f"{file.path} has several dates: pick one with source.where or source.value"
        )
    return survey_at(survey.sites.on_lattice(), survey.values)


class FixedField:
    def __init__(self, survey: Survey) -> None:
        self.sites, self._values = survey.sites, survey.values
        self.process: Process | None = None
        self.algorithm: Algorithm | None = None

    def draw(self, streams: Streams) -> Survey:
        return survey_at(self.sites, self._values)


@register("sampling", "sites")
@dataclass(frozen=True, eq=False)
class SitesOfFile(_File, Design):
    """The sites listed in a file, and `more` at random. A simulated field gets a node at each."""

    more: Annotated[int, Ge(0)] = 0
    ignores = ("sampling.value", "sampling.by", "sampling.covariates")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._points: Floats
        object.__setattr__(self, "_points", _read_places(self))

    def extra_sites(self) -> Floats:
        return self._points

    def __call__(self, field: Survey, rng: Generator) -> Integers:
        listed = _nodes_at(self, field.sites)
        return np.union1d(listed, rng.permutation(others(len(field), listed))[: self.more])

    def largest(self, sites: Sites) -> int:
        return len(_nodes_at(self, sites)) + self.more


@lru_cache(maxsize=4)
def _read_places(file: _File) -> Floats:
    return load_places(Path(file.path), file)[0]


@lru_cache(maxsize=4)
def _nodes_at(design: SitesOfFile, sites: Sites) -> Integers:
    from simstudy.geostat.neighbors import Neighbors

    positions = sites.frame.positions(design.extra_sites())
    nodes = Neighbors(sites).nearest(positions, 1, radius=sites.frame.resolution)[:, 0]
    if strays := int((nodes < 0).sum()):
        raise InputError(
            f"{design.path} has {counted(strays, 'site')} where the source has no value"
        )
    return np.unique(nodes)
