"""A file as the truth."""

from functools import lru_cache
from pathlib import Path

from simstudy.errors import InputError
from simstudy.files.surveys import load_survey
from simstudy.geostat.survey import Survey, survey_at
from simstudy.registry import register
from simstudy.simulation.data_file import DataFile
from simstudy.simulation.protocol import Source
from simstudy.simulation.streams import Streams
from simstudy.simulation.world import World


@register("source", "file")
class FileSource(DataFile, Source):
    """The same truth in every replicate; only the sampling varies."""

    ignores = ("distribution", "dependence", "trend", "covariates")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._survey = _read(self)
        self.sites = self._survey.sites

    def draw(self, streams: Streams) -> World:
        return World(survey_at(self.sites, self._survey.values))


@lru_cache(maxsize=4)
def _read(file: DataFile) -> Survey:
    survey = load_survey(Path(file.path), file).survey
    if survey.groups is not None:
        raise InputError(
            f"{file.path} has several dates: pick one with source.where or source.value"
        )
    return survey_at(survey.sites.on_lattice(), survey.values)
