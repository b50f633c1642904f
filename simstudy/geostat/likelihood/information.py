"""Standard errors of covariance parameters, from the expected information."""

from collections.abc import Iterable, Iterator

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import covariance_matrix
from simstudy.geostat.likelihood.surface import Surface
from simstudy.geostat.models import Model, combine
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.solvers.tabulated import Tabulated, numbers_of
from simstudy.geostat.variogram.held import holding

_STEP = 1e-6


def standard_errors(surface: Surface, model: Model, free: dict[str, float]) -> dict[str, float]:
    """Of the `free` parameters, given with their estimates. NaN where the data say nothing.

    The information is ½ tr(P Σᵢ P Σⱼ), where Σᵢ is a derivative of the covariance matrix, and P is
    its inverse, or for REML the inverse with the trend projected out (Mardia & Marshall 1984).
    """
    sites, size = surface.survey.sites, len(surface.survey)
    if surface.neighbors:
        return _from(_by_vecchia(surface, model, free), free)
    job = f"standard errors from {size:,} values"
    require_room((len(free) + 3) * size * size, job, "fit a random part of them")

    def matrix(own: Model) -> Floats:
        upper = np.triu(covariance_matrix(own, sites))
        return upper + np.triu(upper, 1).T

    centre, basis = matrix(model), surface.rows[:-1].T
    projection = np.linalg.inv(centre)
    if surface.restricted and basis.size:
        leaning = projection @ basis
        projection -= leaning @ np.linalg.solve(basis.T @ leaning, leaning.T)
    products = [
        projection @ ((matrix(moved) - centre) / step)
        for moved, step in _moved(model, free, centre[0, 0])
    ]
    information = [[np.vdot(one, other.T) / 2 for other in products] for one in products]
    return _from(np.reshape(information, (len(free), len(free))), free)


def _moved(model: Model, free: dict[str, float], variance: float) -> Iterator[tuple[Model, float]]:
    """The model with each parameter in turn moved by a small step, and that step."""
    for name, value in free.items():
        typical = variance if name.startswith(("nugget", "partial_sill")) else abs(value)
        step = _STEP * (typical or 1.0) * (-1 if name == "ratio" else 1)
        yield combine(holding(model.structures, {name: value + step}, anisotropy=True)), step


def _by_vecchia(surface: Surface, model: Model, free: dict[str, float]) -> Floats:
    """That of the full likelihood, from which REML's differs little on so many sites."""
    tables, centre, _ = Tabulated.of(model)
    changes = [
        (numbers_of(own, 1) - centre) / step for own, step in _moved(model, free, model.sill)
    ]
    found = surface.solver.slopes(Tabulated(tables, np.vstack([centre, *changes])), False, False)
    assert found is not None
    return found.information


def _from(information: Floats, names: Iterable[str]) -> dict[str, float]:
    scale, errors = np.sqrt(information.diagonal()), np.full(len(information), np.nan)
    if len(known := np.flatnonzero(scale)):
        unit = information[np.ix_(known, known)] / np.outer(scale[known], scale[known])
        if np.linalg.cond(unit) < 1e10:
            errors[known] = np.sqrt(np.linalg.inv(unit).diagonal()) / scale[known]
    return dict(zip(names, errors.tolist(), strict=True))
