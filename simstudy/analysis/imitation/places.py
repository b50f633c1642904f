"""The places of a survey's study: its sites, and some of its map's targets."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
from pandas import Categorical, DataFrame, concat, notna
from scipy.spatial import KDTree

from simstudy.analysis.study_area import StudyArea
from simstudy.geostat.classes import held_in, is_classes, labels_of
from simstudy.geostat.design.region import Region
from simstudy.geostat.exploration.parts import largest_group
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.simulation.covariates import RESERVED

MOST_SITES, TARGETS = 400, 200


class Layout(NamedTuple):
    """On a plane, with covariates under names that need no quoting."""

    survey: Survey
    """One date, with each site once."""
    targets: Sites

    @property
    def classes(self) -> list[str]:
        return [name for name, own in self.survey.covariates.items() if is_classes(own)]

    @property
    def centre(self) -> Any:
        points = np.vstack([self.survey.coordinates, self.targets.coordinates])
        return (points.min(axis=0) + points.max(axis=0)) / 2

    def sites_file(self) -> str:
        return _text(_table(self.survey.sites)[["x", "y"]].assign(value=self.survey.values))

    def places_file(self) -> str:
        return _text(concat([_table(self.survey.sites), _table(self.targets)]))


def layout_of(area: StudyArea, survey: Survey) -> Layout:
    """It keeps the covariates that the map's targets have. There are enough targets to double the
    sample as well, if the map has so many."""
    part = largest_group(survey, MOST_SITES)
    wanted, targets = TARGETS + len(part), area.targets.sites
    targets = targets.take(np.random.default_rng(0).permutation(len(targets))[: 4 * wanted])
    targets = targets.take(targets.places()[0])
    names = [name for name in area.request.covariates if name in targets.covariates]
    is_new = KDTree(part.sites.positions).query(targets.positions)[0] > 1e-6 * part.sites.diameter
    columns = {}
    for name, plain in zip(names, _plain_names(names), strict=True):
        own, theirs = part.sites.covariates[name], targets.covariates[name]
        if is_classes(own):
            own, theirs = (_numbered(column, held_in(own)) for column in (own, theirs))
        is_new &= notna(theirs)
        columns[plain] = own, theirs
    rows = np.flatnonzero(is_new)[:wanted]
    if not len(rows):  # The map is of the sites themselves.
        flat = Survey(part.sites.flattened, part.values)
        return Layout(flat, Sites.at(Region.of(flat.sites).regular(math.ceil(1.2 * wanted))))
    at_sites = {name: own for name, (own, _) in columns.items()}
    at_targets = {name: theirs[rows] for name, (_, theirs) in columns.items()}
    flat = Survey(part.sites.flattened, part.values, covariates=at_sites)
    return Layout(flat, Sites.at(targets.flattened[rows], at_targets))


def _plain_names(names: list[str]) -> list[str]:
    plain: list[str] = []
    for name in names:
        own = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
        while not own[:1].isalpha() or own in (*RESERVED, "value", *plain):
            own = f"covariate_{own}"
        plain.append(own)
    return plain


def _numbered(column: Any, held: list[str]) -> Any:
    """With the labels c01, c02 and so on, which sort alike wherever they are read."""
    number = [held.index(label) if label in held else -1 for label in labels_of(column)]
    labels = [f"c{own:0{len(str(len(held))) + 1}}" for own in range(1, len(held) + 1)]
    return Categorical.from_codes(np.array([*number, -1])[column.codes], labels)


def _table(sites: Sites) -> DataFrame:
    return DataFrame(dict(zip("xy", sites.coordinates.T, strict=True)) | dict(sites.covariates))


def _text(table: DataFrame) -> str:
    return str(table.to_csv(index=False, float_format="%.12g", lineterminator="\n"))
