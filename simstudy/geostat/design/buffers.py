"""Leaving out one site at a time, together with the sites around it."""

import heapq
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Split


@dataclass(frozen=True, eq=False)
class Buffers:
    """Splits in which each site is predicted from the sites beyond its own radius."""

    sites: Sites
    radii: Floats
    """Minus infinity where only the site itself is left out."""

    def __iter__(self) -> Iterator[Split]:
        for row, radius in enumerate(self.radii):
            beyond = _distances(self.sites, row) > radius + self.sites.frame.resolution
            yield Split(np.flatnonzero(beyond), np.array([row]))


def _distances(sites: Sites, row: int) -> Floats:
    """From one site to the others. Its own entry is minus infinity."""
    distances: Floats = np.linalg.norm(sites.positions - sites.positions[row], axis=1)
    distances[row] = -np.inf
    return distances


def fixed_buffers(sites: Sites, radius: float, keep: float) -> Buffers:
    """Buffers of one `radius`, each shrunk by tenths until a share `keep` of the sites remains."""
    fewest = int(np.clip(np.ceil(round(keep * len(sites), 9)), 1, len(sites) - 1))
    choices = np.append(-np.inf, radius * np.arange(11) / 10)
    nearest_kept = np.array(
        [np.partition(_distances(sites, row), -fewest)[-fewest] for row in range(len(sites))]
    )
    return Buffers(
        sites, choices[(choices + sites.frame.resolution).searchsorted(nearest_kept) - 1]
    )


def matched_buffers(sites: Sites, wanted: Floats, radius: float, keep: float) -> Buffers:
    """Nearest-neighbour distance matching (Milà et al. 2022), of distances up to `radius`.

    `wanted` holds each prediction point's distance to its nearest site. Buffers grow, the smallest
    first, while the held-out sites are nearer to their samples than that, and while a sample holds
    more than a share `keep` of the sites.
    """
    size = len(sites)
    require_room(size**2, f"matching the distances of {size:,} sites", "use knndm")
    ranked = np.empty((size, size))
    for row in range(size):
        ranked[row] = np.sort(_distances(sites, row))
    fewest, resolution = round(keep * size, 9), sites.frame.resolution
    return Buffers(sites, _grow(ranked, np.sort(wanted).tolist(), radius, fewest, resolution))


def _grow(
    ranked: Floats, wanted: list[float], limit: float, fewest: float, resolution: float
) -> Floats:
    """Each row of `ranked` holds a site's sorted distances, beginning with its own entry."""
    size = len(ranked)
    radii, left_out = np.full(size, -np.inf), [1] * size
    growing = sorted((ranked.item(site, 1), site) for site in range(size))
    while growing and (nearest := growing[0][0]) <= limit + resolution:
        reach, tied = nearest + resolution, []
        while growing and growing[0][0] <= reach:
            tied.append(heapq.heappop(growing)[1])
        for site in sorted(tied):
            others_within = size - len(growing) - 1
            is_too_near = others_within * len(wanted) >= bisect_right(wanted, reach) * size
            if not is_too_near or size - left_out[site] <= fewest or ranked[site, -1] <= reach:
                break
            radii[site] = nearest
            while (beyond := ranked.item(site, left_out[site])) <= reach:
                left_out[site] += 1
            heapq.heappush(growing, (beyond, site))
    return radii
