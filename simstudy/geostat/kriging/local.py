"""Kriging from a neighbourhood of each target."""

import numpy as np

from simstudy.errors import counted, warn
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.compiled import compiled
from simstudy.geostat.covariances import Covariances, lengths
from simstudy.geostat.kriging import equations
from simstudy.geostat.kriging.options import Kriged
from simstudy.geostat.kriging.system import System, in_chunks
from simstudy.geostat.memory import CHUNK, require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.threads import in_threads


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
        support = system.support(chunk)
        near = sites.positions[np.maximum(members, 0)]
        towards = [_cross(covariances, near - points.positions[:, None]) for points in support]
        smallest[part] = equations.predict_locally(
            members,
            _among(covariances, near - near[:, :1], members),
            np.mean(towards, axis=0),
            system.data,
            system.basis(support),
            covariances.variance,
            system.prior,
            out[:, part],
        )

    list(in_threads(work, list(in_chunks(targets, max(1, CHUNK // 4 // most**2)))))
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
    return covariances.at(lambda metric: _pair_distances(metric.stretch(flat), *members.shape))


@compiled
def _pair_distances(positions: Floats, groups: int, size: int) -> Floats:
    out = np.zeros((groups, size * (size - 1) // 2))
    axes = positions.T.copy()
    for group in range(groups):
        for axis in range(len(axes)):
            along, pair = axes[axis, group * size : (group + 1) * size], 0
            for i in range(size):
                later, row = along[i + 1 :], out[group, pair:]
                for j in range(len(later)):
                    row[j] += (later[j] - along[i]) ** 2
                pair += len(later)
        for pair in range(out.shape[1]):
            out[group, pair] = np.sqrt(out[group, pair])
    return out
