"""Rasters as covariates: read at a survey's sites, and then wherever it is mapped."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simstudy.errors import InputError, counted, warn
from simstudy.files.gis.crs import Crs, shared_system
from simstudy.files.gis.rasters import open_raster
from simstudy.files.local.paths import with_choice
from simstudy.geostat.arrays import Floats
from simstudy.geostat.classes import Covariate

_MOST_CLASSES = 12


def covariate_name(text: str) -> str:
    """Its file's name; or the band or variable that is chosen, unless that is only a number."""
    path, choice = with_choice(text)
    return path.stem if choice is None else f"{path.stem}_{choice}" if choice.isdigit() else choice


@dataclass(frozen=True)
class RasterCovariate:
    path: Path
    choice: str | None
    systems: tuple[Crs, Crs] | None
    """Its own and the survey's, if both are known."""
    is_classes: bool

    @classmethod
    def open(
        cls, text: str, crs: Crs | None, sites: Floats, is_classes: bool | None
    ) -> "RasterCovariate":
        """Unless `is_classes` says, it holds classes if it has a legend or a few whole numbers."""
        path, choice = with_choice(text)
        with open_raster(path, choice) as raster:
            systems, has_legend = shared_system(raster.crs, crs, path), raster.has_legend
        values = cls(path, choice, systems, True)._values(sites)
        if (lacking := int(np.isnan(values).sum())) > len(sites) / 2:
            remedy = (
                "does it cover the survey?" if systems else "are both in one coordinate system?"
            )
            raise InputError(
                f"{path} misses the sites: no data at {lacking:,} of {len(sites):,}; {remedy}"
            )
        levels = np.unique(values[~np.isnan(values)])
        are_whole = bool((levels == np.rint(levels)).all())
        if is_classes and not are_whole:
            raise InputError(f"{path} holds fractions, and so no classes: leave it out of classes=")
        if is_classes is None:
            are_few = len(levels) <= min(_MOST_CLASSES, len(sites) / 3)
            if (is_classes := are_whole and (has_legend or are_few)) and not has_legend:
                warn(
                    f"{path} has only {counted(len(levels), 'whole number')} at the sites, so it "
                    f"is taken for classes: classes={covariate_name(text)} confirms that, and "
                    f"covariates={covariate_name(text)} takes it for numbers"
                )
        return cls(path, choice, systems, is_classes)

    def at(self, points: Floats) -> Covariate:
        """Classes are those of each point's own cell, and numbers are interpolated."""
        values = self._values(points)
        if not self.is_classes:
            return values
        from pandas import Categorical

        classes = Categorical(values)
        return classes.rename_categories([f"{code:.15g}" for code in classes.categories])

    def _values(self, points: Floats) -> Floats:
        if self.systems:
            points = self.systems[1].to(self.systems[0], points)
        with open_raster(self.path, self.choice) as raster:
            return raster.at(points, interpolate=not self.is_classes)
