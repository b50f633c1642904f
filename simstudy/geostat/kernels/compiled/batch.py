"""The other kernels, called one after another without returning to Python."""

import numpy as np

from simstudy.geostat.kernels import Floats, Integers
from simstudy.geostat.kernels.batch import Fits, Samples
from simstudy.geostat.kernels.compiled.distances import look_up, look_up_and_sum, mirrored
from simstudy.geostat.kernels.compiled.equations import predict, solve
from simstudy.geostat.kernels.compiled.least_squares import minimise, read
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled


@compiled
def fit_and_krige(
    fits: Fits, samples: Samples, log_lengths: Floats, of_offset: Integers, variance: bool
) -> tuple[Floats, Floats]:
    (table, curves, scans, relative, with_nugget), (codes, values, targets) = fits, samples
    size, count = codes.shape[1], targets.shape[1]
    found, out = np.empty((len(curves), 5)), np.full((len(curves), 4, count), np.nan)
    matrix, cross, rows = (
        np.zeros((size, size)),
        np.empty((size, count * variance)),
        np.empty((2, size)),
    )
    covariances, ones = np.empty(len(log_lengths)), np.ones((1, count))
    for row in range(len(curves)):
        curve = curves[row, 0], curves[row, 1], curves[row, 2]
        scan = scans[row, 0], scans[row, 1], scans[row, 2], scans[row, 3], scans[row, 4]
        found[row, 0], nugget, sill, theta = minimise(table, curve, relative, with_nugget, scan)
        found[row, 1], found[row, 2], found[row, 3] = nugget, sill, theta
        covariances[0] = sill + nugget
        for k in range(1, len(covariances)):
            covariances[k] = sill * (1 - read(table, log_lengths[k] - scans[row, 5] - theta))
        by_offset, first = mirrored(covariances, of_offset), values[row, 0]
        look_up(by_offset, codes[row], codes[row], matrix, size > 0)
        for k in range(size):
            rows[0, k], rows[1, k] = 1.0, values[row, k] - first
        solution, found[row, 4] = solve(matrix, rows)
        if not found[row, 4] > 0:
            continue
        if variance:
            look_up(by_offset, codes[row], targets[row], cross, not variance)
            whole = predict(solution, cross, ones, sill + nugget)
            for part in range(4):
                for k in range(count):
                    out[row, part, k] = whole[part, k] + (first if part < 2 else 0.0)
        else:
            departures = look_up_and_sum(by_offset, codes[row], targets[row], solution[4])
            for k in range(count):
                out[row, 0, k] = solution[3][0] + departures[k] + first
                out[row, 1, k] = solution[3][0] + first
    return found, out
