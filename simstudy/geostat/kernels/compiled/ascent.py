"""The step, by an active-set method: a coordinate is held while it presses on its bound."""

import math

import numpy as np

from simstudy.geostat.kernels import Floats
from simstudy.geostat.kernels.ascent import DAMPING, LEAST_UNIT, RIDGE
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled, inlined
from simstudy.geostat.kernels.compiled.triangular import cholesky, solve_transposed, solve_vector


@inlined
def _inner(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@inlined
def _warped(x: float, power: float) -> float:
    return math.exp(power * x) / power if power else x


@compiled
def next_point(
    here: tuple[Floats, Floats, Floats], history: Floats, axes: Floats, radius: float
) -> tuple[Floats, float, float]:
    (x, slope, information), power, size = here, axes[2], axes.shape[1]
    gradient, unit, low, high = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    curvature, further, length = np.empty((size, size)), np.empty(size), 0.0
    for i in range(size):
        y, rate = _warped(x[i], power[i]), math.exp(power[i] * x[i])
        gradient[i], unit[i] = slope[i] / rate, max(rate, LEAST_UNIT)
        low[i] = max(_warped(axes[0, i], power[i]) - y, -radius * unit[i])
        high[i] = min(_warped(axes[1, i], power[i]) - y, radius * unit[i])
        for j in range(size):
            curvature[i, j] = information[i, j] / (rate * math.exp(power[j] * x[j]))
        curvature[i, i] += RIDGE * (1 + abs(curvature[i, i]))
    _correct(curvature, history, power)
    step, gain = _best_step(curvature, gradient, low, high)
    for i in range(size):
        y, length = _warped(x[i], power[i]) + step[i], max(length, abs(step[i]) / unit[i])
        further[i] = math.log(abs(y * power[i])) / power[i] if power[i] else y
        further[i] = min(max(further[i], axes[0, i]), axes[1, i])
    return further, gain, length


@inlined
def _correct(curvature: Floats, history: Floats, power: Floats) -> None:
    size = len(power)
    move, fall, expected, seen = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for entry in range(len(history)):
        for i in range(size):
            start, end = history[entry, 0, i], history[entry, 2, i]
            move[i] = _warped(end, power[i]) - _warped(start, power[i])
            fall[i] = history[entry, 1, i] * math.exp(-power[i] * start)
            fall[i] -= history[entry, 3, i] * math.exp(-power[i] * end)
        for i in range(size):
            expected[i] = _inner(curvature[i], move)
        before = _inner(move, expected)
        if before > 0:
            share = (
                (1 - DAMPING) * before / max(before - _inner(move, fall), (1 - DAMPING) * before)
            )
            for i in range(size):
                seen[i] = share * fall[i] + (1 - share) * expected[i]
            after = _inner(move, seen)
            for i in range(size):
                for j in range(size):
                    curvature[i, j] += (
                        seen[i] * seen[j] / after - expected[i] * expected[j] / before
                    )


@inlined
def _best_step(
    curvature: Floats, gradient: Floats, low: Floats, high: Floats
) -> tuple[Floats, float]:
    size = len(gradient)
    step, held, further = np.zeros(size), np.zeros(size), np.empty(size)
    for _ in range(10 * size):
        reduced = np.zeros((size, size))
        for i in range(size):
            further[i] = 0.0 if held[i] else gradient[i] - _inner(curvature[i], step)
            for j in range(i, size):
                reduced[i, j] = 1.0 * (i == j) if held[i] or held[j] else curvature[i, j]
        if not cholesky(reduced):
            return step, math.nan
        solve_vector(reduced, further)
        solve_transposed(reduced, further)
        share, blocked = 1.0, -1
        for i in range(size):
            room = (high[i] if further[i] > 0 else low[i]) - step[i]
            if further[i] and room / further[i] < share:
                share, blocked = room / further[i], i
        for i in range(size):
            step[i] = min(max(step[i] + share * further[i], low[i]), high[i])
        if blocked >= 0:
            held[blocked] = math.copysign(1.0, further[blocked])
            step[blocked] = high[blocked] if further[blocked] > 0 else low[blocked]
            continue
        least = 0.0
        for i in range(size):
            pressure = held[i] * (gradient[i] - _inner(curvature[i], step))
            if pressure < least:
                least, blocked = pressure, i
        if blocked < 0:
            break
        held[blocked] = 0.0
    gain = 0.0
    for i in range(size):
        gain += step[i] * (gradient[i] - _inner(curvature[i], step) / 2)
    return step, gain
