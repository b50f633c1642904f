"""Kriging from a neighbourhood of each target."""

import numpy as np

from simstudy.errors import counted, warn
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.compiled import compiled
from simstudy.geostat.covariances import Covariances, lengths
from simstudy.geostat.kriging import equations
from simstudy.geostat.kriging.options import Kriged
from simstudy.geostat.kriging.system import System, in_chunks
from simstudy.geostat.models import Anisotropy
from simstudy.geostat.resources.memory import CHUNK, require_room
from simstudy.geostat.resources.threads import in_threads
from simstudy.geostat.sites import Sites


def krige_locally(system: System, targets: Sites, leave_out: bool = False) -> Kriged:
    """Krige from the nearest sites. With `leave_out`, target i is site i, and does without it."""
    from simstudy.geostat.neighbors import Neighbors  # scipy.spatial is slow to import.

    options, sites, covariances = system.options, system.survey.sites, system.covariances
    search = Neighbors(sites)
    most = options.neighbors or search.most_within(targets.positions, options.radius or np.inf)
    most = max(1, min(most, len(sites)))
    require_room(4 * most * most, f"a neighbourhood of {most:,} sites", "set fewer neighbors")
    out, smallest = np.full((4, len(targets)), np.nan), np.empty(len(targets))

    def work(piece: tuple[slice, Sites]) -> None:
        part, chunk = piece
        own = np.arange(part.start, part.stop) if leave_out else None
        members = search.nearest(chunk.positions, most, options.radius, own)
        near = sites.positions.take(np.maximum(members, 0), axis=0)
        smallest[part] = equations.predict_locally(
            members,
            _among(covariances, near, members),
            system.average(chunk, lambda at: _cross(covariances, near - at.positions[:, None])),
            system.data,
            system.average(chunk, system.basis),
            covariances.variance,
            system.prior,
            out[:, part],
        )

    list(in_threads(work, list(in_chunks(targets, max(1, CHUNK // 16 // most**2)))))
    stranded = smallest == equations.TREND_UNDETERMINED
    if not stranded.all():
        system.check_condition(float(smallest[~stranded].min()))
    if stranded.any():
        need = "neighbours that determine the trend" if len(system.data) > 2 else "neighbours"
        warn(f"{counted(int(stranded.sum()), 'target')} without {need}: predicted as NaN")
    return system.finish(out)


def _cross(covariances: Covariances, vectors: Floats) -> Floats:
    flat = vectors.reshape(-1, vectors.shape[-1])
    return covariances.at(lambda metric: lengths(flat, metric)).reshape(vectors.shape[:-1])


def _among(covariances: Covariances, near: Floats, members: Integers) -> Floats:
    flat = near.reshape(-1, near.shape[-1])

    def distances(metric: Anisotropy) -> Floats:
        placed = flat if metric.ratio == 1 else metric.stretch(flat - flat[0])
        return _pair_distances(placed, *members.shape)

    return covariances.at(distances)


@compiled
def _pair_distances(positions: Floats, groups: int, size: int) -> Floats:
    out, axes = np.empty((groups, size * (size - 1) // 2)), positions.T.copy()
    one, other = np.empty(out.shape[1], np.uint32), np.empty(out.shape[1], np.uint32)
    pair = 0
    for i in range(size):
        for j in range(i + 1, size):
            one[pair], other[pair], pair = i, j, pair + 1
    for group in range(groups):
        own, row = axes[:, group * size : (group + 1) * size].copy(), out[group]
        for pair in range(len(row)):
            a, b = one[pair], other[pair]
            row[pair] = (own[0, a] - own[0, b]) ** 2 + (own[1, a] - own[1, b]) ** 2
            if len(own) == 3:
                row[pair] += (own[2, a] - own[2, b]) ** 2
        for pair in range(len(row)):
            row[pair] = np.sqrt(row[pair])
    return out
