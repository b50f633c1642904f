"""A mixture's quantiles by Newton's method, which bisects when a step leaves the bracket."""

import math

import numpy as np

from simstudy.geostat.kernels import Floats
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled, inlined
from simstudy.geostat.kernels.quantiles import KNOTS


@inlined
def _distribution(table: Floats, weights: Floats, own: Floats, x: float) -> tuple[float, float]:
    """Its value and density. `own` has the centres, the scales' reciprocals, and two spare rows."""
    for k in range(len(weights)):  # This loop is apart so that it runs in vector registers.
        u = (x - own[0, k]) * own[1, k]
        shrink = 1 / (1 + abs(u))
        own[2, k] = min((u * shrink + 1) * (KNOTS / 2), KNOTS - 1e-6)
        own[3, k] = weights[k] * (KNOTS / 2) * own[1, k] * shrink * shrink
    value = density = 0.0
    for k in range(len(weights)):
        knot = int(own[2, k])
        below, above = table[np.uintp(knot)], table[np.uintp(knot + 1)]
        value += weights[k] * (below + (above - below) * (own[2, k] - knot))
        density += (above - below) * own[3, k]
    return value, density


@compiled
def quantiles(
    table: Floats, weights: Floats, centres: Floats, scales: Floats, probability: float
) -> Floats:
    out, own = np.empty(centres.shape[1]), np.empty((4, len(weights)))
    step = 2 * np.searchsorted(table, probability) / KNOTS - 1
    standard = step / max(1 - abs(step), 1e-9)
    for target in range(len(out)):
        x, low, high, spread = 0.0, math.inf, -math.inf, 0.0
        for k in range(len(weights)):
            own[0, k], own[1, k] = centres[k, target], scales[k, target]
            guess, room = own[0, k] + standard * own[1, k], (1 + abs(standard)) * own[1, k]
            x, spread = x + weights[k] * guess, spread + weights[k] * own[1, k]
            low, high = min(low, guess - room), max(high, guess + room)
        for k in range(len(weights)):
            own[1, k] = 1 / max(own[1, k], 1e-12 * spread)
        for _ in range(60 if spread > 0 else 0):
            value, density = _distribution(table, weights, own, x)
            low, high = (low, x) if value > probability else (x, high)
            # A tail's logarithm is nearly straight, so steps on that scale land closer.
            tail, wanted = (value, probability) if standard < 0 else (1 - value, 1 - probability)
            move = math.copysign(tail * math.log(tail / wanted), value - probability) / density
            is_newtons = low <= x - move <= high
            x -= move if is_newtons else x - (low + high) / 2
            if (abs(move) if is_newtons else high - low) < 1e-6 * spread:
                break
        out[target] = x
    return out
