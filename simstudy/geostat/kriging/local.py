"""Kriging from a neighbourhood of each target."""

from functools import partial

import numpy as np

from simstudy.errors import counted, warn
from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import Covariances, lengths
from simstudy.geostat.kernels import distances, equations
from simstudy.geostat.kriging.options import Kriged
from simstudy.geostat.kriging.system import System, in_chunks
from simstudy.geostat.models import Anisotropy
from simstudy.geostat.resources.memory import CHUNK, require_room
from simstudy.geostat.resources.threads import in_threads
from simstudy.geostat.sites import Sites


def krige_locally(system: System, targets: Sites, leave_out: bool = False) -> Kriged:
    """Krige from the nearest sites. With `leave_out`, target i is site i, and does without it."""
    # scipy.spatial is slow to import.
    from simstudy.geostat.kriging.local_classes import ClassMates, needed_terms
    from simstudy.geostat.neighbors import Neighbors

    options, sites, covariances = system.options, system.survey.sites, system.covariances
    search = sites.kept(Neighbors)
    most = options.neighbors or search.most_within(targets.positions, options.radius or np.inf)
    most = max(1, min(most, len(sites)))
    require_room(4 * most * most, f"a neighbourhood of {most:,} sites", "set fewer neighbors")
    classes = system.trend.classes if system.trend else {}
    mates = ClassMates(classes, sites) if classes else None

    def work(piece: tuple[slice, Sites]) -> Floats:
        part, chunk = piece
        own = np.arange(part.start, part.stop) if leave_out else None
        members = search.nearest(chunk.positions, most, options.radius, own)
        basis = system.average(chunk, system.basis)
        if mates:
            mates.complete(members, chunk, options.radius, own)
        near = sites.positions.take(np.maximum(members, 0), axis=0)
        among = covariances.at(partial(_among, near))
        cross = system.average(chunk, lambda at: _cross(covariances, near - at.positions[:, None]))
        whole, variances = (members, among, cross), (covariances.variance, system.prior)
        if not mates:
            return equations.predict_locally(whole, system.data, basis, *variances)
        out = np.empty((5, len(chunk)))
        for rows, terms in needed_terms(system.data[:-1], members, basis):
            some, data = (members[rows], among[rows], cross[rows]), system.data[[*terms, True]]
            out[:, rows] = equations.predict_locally(
                some, data, basis[np.ix_(terms, rows)], *variances
            )
        return out

    pieces = list(in_chunks(targets, max(1, CHUNK // 16 // most**2)))
    out = np.hstack([np.empty((5, 0)), *in_threads(work, pieces)])
    smallest = out[4]
    stranded = smallest == equations.TREND_UNDETERMINED
    if not stranded.all():
        system.check_condition(float(smallest[~stranded].min()))
    if stranded.any():
        need = "neighbours that determine the trend" if len(system.data) > 2 else "neighbours"
        warn(f"{counted(int(stranded.sum()), 'target')} without {need}: predicted as NaN")
    return system.finish(out)


def _cross(covariances: Covariances, vectors: Floats) -> Floats:
    flat = vectors.reshape(-1, vectors.shape[-1])
    return covariances.at(partial(lengths, flat)).reshape(vectors.shape[:-1])


def _among(near: Floats, metric: Anisotropy) -> Floats:
    flat = near.reshape(-1, near.shape[-1])
    placed = flat if metric.ratio == 1 else metric.stretch(flat - flat[0])
    return distances.within_groups(placed, *near.shape[:2])
