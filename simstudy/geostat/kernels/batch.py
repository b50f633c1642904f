"""Many samples from one lattice, each fitted by least squares and kriged, in one call."""

import numpy as np

from simstudy.geostat.kernels import Floats, Integers, accelerated, distances, equations
from simstudy.geostat.kernels.least_squares import minimise, read

Fits = tuple[Floats, Floats, Floats, bool, bool]
"""The table; each sample's curve; its scan, and last the log of its longest lag; and the two
switches of `minimise`."""
Samples = tuple[Integers, Floats, Integers]
"""Each has a row a sample: the codes of its sites, its values, and the codes of its targets."""


@accelerated
def fit_and_krige(
    fits: Fits, samples: Samples, log_lengths: Floats, of_offset: Integers, variance: bool
) -> tuple[Floats, Floats]:
    """For each sample: what `minimise` gives and then the number from `solve`; and the rows of
    `predict` for ordinary kriging, whose last two are NaN without `variance`.

    `log_lengths` are of the lattice's distinct offsets, and `of_offset` says which each has.
    """
    table, curves, scans, relative, with_nugget = fits
    found, out = np.empty((len(curves), 5)), np.full((len(curves), 4, samples[2].shape[1]), np.nan)
    for row, (codes, values, targets) in enumerate(zip(*samples, strict=True)):
        found[row, :4] = minimise(
            table, tuple(curves[row]), relative, with_nugget, tuple(scans[row, :5])
        )
        _, nugget, sill, theta = found[row, :4]
        covariances = sill * (1 - read(table, log_lengths - scans[row, 5] - theta))
        covariances[0] = sill + nugget
        by_offset = distances.mirrored(covariances, of_offset)
        among, cross = (
            by_offset[len(by_offset) // 2 + own - codes[:, None]] for own in (codes, targets)
        )
        solution, found[row, 4] = equations.solve(
            among, np.array([np.ones(len(codes)), values - values[0]])
        )
        if found[row, 4] > 0:
            whole = equations.predict(solution, cross, np.ones((1, len(targets))), sill + nugget)
            whole[:2] += values[0]
            out[row, : 2 + 2 * variance] = whole[: 2 + 2 * variance]
    return found, out
