"""Kriging from all the data, by Vecchia's approximation."""

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernels.equations import SINGULAR
from simstudy.geostat.kriging.options import Kriged
from simstudy.geostat.kriging.system import System
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.prediction import krige_rows
from simstudy.geostat.solvers.tabulated import Tabulated


def krige_approximately(system: System, targets: Sites) -> Kriged:
    """The trend is estimated from all the sites, and its residuals are kriged from neighbours."""
    from simstudy.geostat.neighbors import Neighbors  # It is slow to import.

    if system.block:
        raise InputError("blocks are not kriged under fit.neighbors: set kriging.neighbors too")
    sites, covariances = system.survey.sites, system.covariances
    coefficients, root = system.generalised_least_squares()
    kriged, variance = krige_rows(
        sites, system.data, Tabulated.of(system.model), targets, system.neighbors
    )
    if np.isnan(variance).any():
        system.check_condition(SINGULAR)
    if covariances.shared_nugget and covariances.nugget:  # Kriging then reproduces the data.
        site = sites.kept(Neighbors).at(targets.positions)
        kriged[:, site >= 0], variance[site >= 0] = system.data[:, site[site >= 0]], 0.0
    basis = system.basis(targets)
    gap = basis - kriged[:-1]
    shortfall, scaled = root.T @ gap, root.T @ basis
    variance += (shortfall**2).sum(axis=0) + system.prior - covariances.variance
    out: list[Floats] = [
        kriged[-1] + coefficients @ gap,
        coefficients @ basis,
        np.where(variance > 1e-14 * system.prior, variance, 0.0),
        (shortfall * scaled).sum(axis=0),
    ]
    return system.finish(np.array(out))
