"""A mixture's quantiles by Newton's method, which bisects when a step leaves the bracket."""

import math

import numpy as np

from simstudy.geostat.kernels import Floats
from simstudy.geostat.kernels.compiled.compiler import compiled
from simstudy.geostat.kernels.quantiles import KNOTS


@compiled
def quantiles(
    table: Floats, weights: Floats, centres: Floats, scales: Floats, probability: float
) -> Floats:
    out = np.empty(centres.shape[1])
    step = 2 * np.searchsorted(table, probability) / KNOTS - 1
    standard = step / max(1 - abs(step), 1e-9)
    for target in range(len(out)):
        x, low, high, spread = 0.0, math.inf, -math.inf, 0.0
        for k in range(len(weights)):
            own = centres[k, target] + standard * scales[k, target]
            x, spread = x + weights[k] * own, spread + weights[k] * scales[k, target]
            room = (1 + abs(standard)) * scales[k, target]
            low, high = min(low, own - room), max(high, own + room)
        for _ in range(60 if spread > 0 else 0):
            excess, density = -probability, 0.0
            for k in range(len(weights)):
                scale = max(scales[k, target], 1e-12 * spread)
                u = (x - centres[k, target]) / scale
                place = min((u / (1 + abs(u)) + 1) * KNOTS / 2, KNOTS - 1e-6)
                knot = int(place)
                rise = table[knot + 1] - table[knot]
                excess += weights[k] * (table[knot] + rise * (place - knot))
                density += weights[k] * rise * KNOTS / 2 / (scale * (1 + abs(u)) ** 2)
            low, high = (low, x) if excess > 0 else (x, high)
            move = excess / density
            if not low <= x - move <= high:
                move = x - (low + high) / 2
            x -= move
            if abs(move) < 1e-6 * spread:
                break
        out[target] = x
    return out
