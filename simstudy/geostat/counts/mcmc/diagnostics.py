"""Whether chains have mixed, by the rank-normalised measures of Vehtari et al. (2021).

Each function takes a row for each chain, and cuts every chain in two.
"""

import math

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from simstudy.geostat.arrays import Floats


def r_hat(draws: Floats) -> float:
    """The larger of two R-hats: that of the draws' location, and that of their spread."""
    halves = _halves(draws)
    kinds = _scores(halves), _scores(np.abs(halves - np.median(halves)))
    return max(math.sqrt(_pooled(own) / _within(own)) for own in kinds)


def bulk_size(draws: Floats) -> float:
    """The number of independent draws that would place the centre as well."""
    return _effective_size(_scores(_halves(draws)))


def tail_size(draws: Floats) -> float:
    """The same for the 5% and 95% points."""
    ends = np.quantile(draws, [0.05, 0.95])
    return min(_effective_size(_halves(1.0 * (draws <= end))) for end in ends)


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _scores(draws: Floats) -> Floats:
    ranks = rankdata(draws).reshape(draws.shape)
    return np.asarray(ndtri((ranks - 3 / 8) / (draws.size + 1 / 4)))


def _within(draws: Floats) -> float:
    return float(draws.var(axis=1, ddof=1).mean()) + 1e-300


def _pooled(draws: Floats) -> float:
    return float(draws.var(axis=1).mean() + draws.mean(axis=1).var(ddof=1)) + 1e-300


def _effective_size(draws: Floats) -> float:
    """Autocorrelations are summed in pairs, for as long as those stay positive (Geyer 1992)."""
    length = draws.shape[1]
    power = np.abs(np.fft.rfft(draws - draws.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(power.mean(axis=0))[: length // 2 * 2] / length
    correlations = 1 - (_within(draws) - covariances) / _pooled(draws)
    correlations[0] = 1.0
    pairs = np.minimum.accumulate(correlations[::2] + correlations[1::2])
    return draws.size / max(2 * float(pairs[pairs > 0].sum()) - 1, 1 / math.log10(draws.size))
