"""Ordinary cokriging: the mixed model for several variables, each with its own mean."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.geostat.arrays import Dataset, Floats, Integers, as_dataset
from simstudy.geostat.covariances import Covariances
from simstudy.geostat.kernels import equations
from simstudy.geostat.kriging.options import Kriged, Kriging
from simstudy.geostat.kriging.system import average_repeats, check_matrix, in_chunks
from simstudy.geostat.multivariate.coregionalization import Coregionalization, check_several
from simstudy.geostat.resources.memory import CHUNK, require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey, check_one_group, locate_targets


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
        (Covariances(structure, sites), model.partial_sill),
        (Covariances(replace(structure, nugget=1.0, partial_sill=0.0), sites), model.nugget),
    ]

    def covariances(others: Sites, their_variable: Integers) -> Floats:
        total = np.zeros((len(sites), len(others)))
        for shape, matrix in terms:
            sizes = (matrix / np.outer(units, units))[variable][:, their_variable]
            total += shape.between(sites, others, np.empty_like(total)) * sizes
        return total

    values = [(own.values - own.values[0]) / unit for own, unit in zip(surveys, units, strict=True)]
    rows = np.vstack([np.eye(len(surveys))[:, variable], np.concatenate(values)])
    solution, smallest = equations.solve(covariances(sites, variable), np.ascontiguousarray(rows))
    check_matrix(smallest, 1.0, "the coregionalisation")
    out = np.empty((4, len(targets)))
    for part, chunk in in_chunks(targets, max(256, CHUNK // len(sites))):
        first = np.zeros(len(chunk), np.intp)
        basis = np.ascontiguousarray(np.eye(len(surveys))[:, first])
        out[:, part] = equations.predict(solution, covariances(chunk, first), basis, 1.0)
    return Kriged(*(out[:2] * units[0] + surveys[0].values[0]), *(out[2:] * units[0] ** 2))


def cokrige(
    surveys: Sequence[Survey], model: Coregionalization, targets: ArrayLike | Survey
) -> Dataset:
    """Predict one variable from its own values and those of others, by ordinary cokriging.

    Each variable has its own unknown mean. So the first variable's weights add up to 1, and each
    other variable's to 0.

    Parameters
    ----------
    surveys : list of Survey
        One for each variable, in the model's order. The first is predicted. They may have been
        observed at different sites.
    model : Coregionalization
        The model, such as that of `fit_coregionalization`.
    targets : array_like of shape (m, 2), or Survey
        The coordinates to predict at, or a survey whose sites are meant.

    Returns
    -------
    xarray.Dataset
        `prediction` and `variance` of the first variable, by `target`.

    References
    ----------
    Ver Hoef, J. M. and Cressie, N. (1993). Multivariable spatial prediction. *Mathematical Geology*
    25, 219–239.

    Examples
    --------
    The first variable is 10 at its one site. The second is 5 higher at the target than there, and
    the first follows it with a slope of 0.8.

    >>> import simstudy as ss
    >>> first, second = ss.Survey([[0, 0]], [10]), ss.Survey([[0, 0], [9, 0]], [1, 6])
    >>> model = ss.Coregionalization([[0, 0], [0, 0]], [[1, 0.8], [0.8, 1]], range=20)
    >>> ss.cokrige([first, second], model, [[9, 0]]).prediction.values.round(6)
    array([14.])
    """
    check_several(surveys)
    if not isinstance(model, Coregionalization):
        raise InputError(f"expected a Coregionalization, not {type(model).__name__}")
    sites = locate_targets(surveys[0].sites, targets, None)
    return as_dataset("target", cokrige_at(surveys, model, sites).columns(), sites.coordinates)
