"""A simulated field at the places in a file, which may hold real covariates."""

from pathlib import Path

from simstudy.errors import InputError
from simstudy.files.reading import Reading
from simstudy.files.surveys import load_places
from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.registry import register
from simstudy.simulation.process import Process
from simstudy.simulation.sources.fixed import AtFixedPlaces


@register("source", "places")
class Places(AtFixedPlaces):
    """A simulated field at the places that a file lists.

    The places are on a plane. The study's `trend` can give slopes to the file's `covariates`.

    Parameters
    ----------
    path
        The file of places.
    x
        The column of eastings. A customary name is found unasked.
    y
        The column of northings. A customary name is found unasked.
    covariates
        The columns that serve as covariates.
    classes
        The covariates that are classes, although they are written as numbers.
    """

    def __init__(
        self,
        *,
        process: Process,
        extra_sites: Floats | None = None,
        target_sites: Floats | None = None,
        path: str,
        x: str | None = None,
        y: str | None = None,
        covariates: tuple[str, ...] = (),
        classes: tuple[str, ...] = (),
    ) -> None:
        super().__init__(process=process, extra_sites=extra_sites, target_sites=target_sites)
        points, columns = load_places(
            Path(path), Reading(x, y, covariates=covariates, classes=classes)
        )
        for name in columns.keys() & process.covariates.keys():
            raise InputError(f"'{name}' is both a column of {path} and a simulated covariate")
        listed = Sites.at(points, columns)
        listed = listed.take(listed.places()[0])
        self.settle(listed, "auto")
        if columns and self.places is not listed:
            raise InputError(f"{path} lacks some of the sites or targets, and so their covariates")
