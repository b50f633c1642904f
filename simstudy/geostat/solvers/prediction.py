"""Kriging under Vecchia's approximation: each target is conditioned on some neighbours."""

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernels.vecchia import weighted_sums, whitening
from simstudy.geostat.resources.threads import in_threads
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.ordering import Ordering, runs
from simstudy.geostat.solvers.tabulated import Tabulated, axes_of


def krige_rows(
    sites: Sites,
    rows: Floats,
    model: Tabulated,
    targets: Sites,
    neighbors: int,
    noise: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Each row by simple kriging about 0, and the variance of the error for a new observation.

    `noise` adds to the variances at the sites. No target depends on which others there are. A
    nonstationary model has columns for the sites, and then for the targets.
    """
    ordering, places = sites.kept(Ordering), axes_of(targets)
    ordered = rows.take(ordering.rows, axis=1)
    extra = np.zeros(len(sites)) if noise is None else noise[ordering.rows]

    def work(run: slice) -> Floats:
        members, count = ordering.around(places[:, run], neighbors), run.stop - run.start
        # The run's own small survey: its neighbours, and then its targets, with values of 0.
        near, numbers = np.unique(members, return_inverse=True)
        own = len(near) + np.arange(count)[:, None]
        members = np.hstack([np.where(members < 0, -1, numbers), own]).astype(np.int32)
        axes = np.hstack([ordering.axes.take(near, axis=1), places[:, run]])
        # Noise at a target leaves its weights alone, and lets it lie at a site.
        added = np.append(extra[near], np.full(count, model.variance))
        columns = np.append(ordering.rows[near], len(sites) + np.arange(run.start, run.stop))
        weights, _ = whitening(*model.on(axes, columns), added, members)
        values = np.hstack([ordered.take(near, axis=1), np.zeros((len(rows), count))])
        last = weights[0, -1]
        kriged = -weighted_sums(weights, members, values)[0] / last
        return np.vstack([kriged, last**-2.0 - model.variance])

    out = np.hstack([np.empty((len(rows) + 1, 0)), *in_threads(work, runs(len(targets), 256))])
    return out[:-1], out[-1]
