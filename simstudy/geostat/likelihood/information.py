"""Standard errors of covariance parameters, from the expected information."""

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import Covariances
from simstudy.geostat.likelihood.surface import Surface
from simstudy.geostat.models import Model, combine
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.variogram.held import holding

_STEP = 1e-6


def standard_errors(surface: Surface, model: Model, free: dict[str, float]) -> dict[str, float]:
    """Of the `free` parameters, given with their estimates. NaN where the data say nothing.

    The information is ½ tr(P Σᵢ P Σⱼ), where Σᵢ is a derivative of the covariance matrix, and P is
    its inverse, or for REML the inverse with the trend projected out (Mardia & Marshall 1984).
    """
    sites, size = surface.survey.sites, len(surface.survey)
    job = f"standard errors from {size:,} values"
    require_room((len(free) + 3) * size * size, job, "fit a random part of them")

    def matrix(own: Model) -> Floats:
        covariances = Covariances(own, sites, shared_nugget=False)
        upper = np.triu(covariances.among(sites, np.zeros((size, size))))
        return upper + np.triu(upper, 1).T

    centre, basis = matrix(model), surface.rows[:-1].T
    projection = np.linalg.inv(centre)
    if surface.restricted and basis.size:
        leaning = projection @ basis
        projection -= leaning @ np.linalg.solve(basis.T @ leaning, leaning.T)
    products = {}
    for name, value in free.items():
        typical = centre[0, 0] if name.startswith(("nugget", "partial_sill")) else abs(value)
        step = _STEP * (typical or 1.0) * (-1 if name == "ratio" else 1)
        moved = combine(holding(model.structures, {name: value + step}, anisotropy=True))
        if (derivative := (matrix(moved) - centre) / step).any():
            products[name] = projection @ derivative
    information = np.array(
        [[np.vdot(one, other.T) / 2 for other in products.values()] for one in products.values()]
    ).reshape(len(products), len(products))
    scale = np.sqrt(np.diag(information))
    errors = dict.fromkeys(free, np.nan)
    if products and np.linalg.cond(unit := information / np.outer(scale, scale)) < 1e10:
        errors |= zip(products, np.sqrt(np.diag(np.linalg.inv(unit))) / scale, strict=True)
    return errors
