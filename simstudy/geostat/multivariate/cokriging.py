"""Ordinary cokriging: the mixed model for several variables, each with its own mean."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.covariances import Covariances
from simstudy.geostat.kriging import equations
from simstudy.geostat.kriging.options import Kriged, Kriging
from simstudy.geostat.kriging.system import average_repeats, check_matrix, in_chunks
from simstudy.geostat.multivariate.coregionalization import Coregionalization
from simstudy.geostat.resources.memory import CHUNK, require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey, check_one_group


def cokrige_at(surveys: Sequence[Survey], model: Coregionalization, targets: Sites) -> Kriged:
    """Predict the first variable. Its weights add up to 1, and each other variable's to 0."""
    if len(surveys) != len(model.nugget):
        raise InputError(
            f"the model has {len(model.nugget)} variables, but there are {len(surveys)} surveys"
        )
    for survey in surveys:
        check_one_group(survey, "cokrige")
    structure, units = model.structure(), np.sqrt(np.diag(model.nugget + model.partial_sill))
    if not (units > 0).all():
        raise InputError("the model gives a variable no variance")
    surveys = [average_repeats(survey, structure, Kriging()) for survey in surveys]
    sites = surveys[0].sites.locate(np.vstack([survey.coordinates for survey in surveys]))
    variable = np.repeat(np.arange(len(surveys)), [len(survey) for survey in surveys])
    require_room(3 * len(sites) ** 2, f"cokriging from {len(sites):,} values", "use fewer of them")
    terms = [
        (Covariances(shape, sites), matrix / np.outer(units, units))
        for shape, matrix in (
            (structure, model.partial_sill),
            (replace(structure, nugget=1.0, partial_sill=0.0), model.nugget),
        )
    ]

    def covariances(others: Sites, their_variable: Integers) -> Floats:
        total = np.zeros((len(sites), len(others)))
        for shape, matrix in terms:
            total += (
                shape.between(sites, others, np.empty_like(total))
                * matrix[variable][:, their_variable]
            )
        return total

    values = [
        (survey.values - survey.values[0]) / unit
        for survey, unit in zip(surveys, units, strict=True)
    ]
    rows = np.vstack([np.eye(len(surveys))[:, variable], np.concatenate(values)])
    solution, smallest = equations.solve(covariances(sites, variable), np.ascontiguousarray(rows))
    check_matrix(smallest, 1.0, "the coregionalisation")
    out = np.empty((4, len(targets)))
    for part, chunk in in_chunks(targets, max(256, CHUNK // len(sites))):
        first, own = np.zeros(len(chunk), np.intp), np.empty((4, len(chunk)))
        basis = np.ascontiguousarray(np.eye(len(surveys))[:, first])
        equations.predict(solution, covariances(chunk, first), basis, 1.0, own)
        out[:, part] = own
    return Kriged(*(out[:2] * units[0] + surveys[0].values[0]), *(out[2:] * units[0] ** 2))
