"""A file as the truth."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from simstudy.errors import InputError
from simstudy.files.gis.boundary import Boundary
from simstudy.files.surveys import load_survey
from simstudy.geostat.survey import Survey, survey_at
from simstudy.registry import register
from simstudy.simulation.data_file import DataFile
from simstudy.simulation.protocol import Source
from simstudy.simulation.streams import Streams
from simstudy.simulation.world import World


@register("source", "file")
@dataclass(frozen=True, eq=False)
class FileSource(DataFile, Source):
    """The same truth in every replicate; only the sampling varies. The file may be a raster."""

    boundary: str | None = None
    """A file of polygons, outside which the values are left out."""
    ignores = ("distribution", "dependence", "trend", "covariates")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._survey: Survey
        vars(self).update(_survey=(survey := _read(self)), sites=survey.sites)

    def draw(self, streams: Streams) -> World:
        return World(survey_at(self.sites, self._survey.values))


@lru_cache(maxsize=4)
def _read(source: FileSource) -> Survey:
    survey = (file := load_survey(Path(source.path), source)).survey
    if survey.groups is not None:
        raise InputError(
            f"{source.path} has several dates: pick one with source.where or source.value"
        )
    whole = survey_at(survey.sites.on_lattice(), survey.values)
    if source.boundary is None:
        return whole
    boundary = Boundary.read(source.boundary, file.crs, survey.sites.frame, source.crs is not None)
    if not (inside := boundary.holds(survey.coordinates)).any():
        raise InputError(f"the boundary has none of the places of {source.path} in it")
    return whole.take(inside)
