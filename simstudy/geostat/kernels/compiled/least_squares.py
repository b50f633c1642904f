"""The least-squares fit, by Newton's method for the nugget's share and Brent's for θ."""

import math

import numpy as np

from simstudy.geostat.kernels import Floats
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled, helper, inlined
from simstudy.geostat.kernels.compiled.machinery.lanes import WIDTH, Lanes, load, spread, total
from simstudy.geostat.kernels.least_squares import FIRST, PER_UNIT, TIE, Curve, Scan

SHARES = (0.0, 0.02, 0.15, 0.5, 1.0)
Problem = tuple[Floats, Floats, Floats, Floats, bool, bool, Floats]
"""The arguments of `minimise` from the table to `with_nugget`, and then room for a shape."""


@inlined
def read(table: Floats, t: float) -> float:
    place = min(max((t - FIRST) * PER_UNIT, 0.0), len(table) - 1e-9)
    piece = np.uintp(place)
    x = place - piece
    return float(
        table[piece, 0] + x * (table[piece, 1] + x * (table[piece, 2] + x * table[piece, 3]))
    )


@inlined
def _padded(numbers: Floats) -> Floats:
    """To a whole number of lanes. The extra lags have no weight."""
    padded = np.zeros(-(-len(numbers) // WIDTH) * WIDTH)
    for k in range(len(numbers)):
        padded[k] = numbers[k]
    return padded


@inlined
def _at(k: int, shape: Floats, values: Floats, weights: Floats) -> tuple[Lanes, Lanes, Lanes]:
    return load(shape, k, WIDTH), load(values, k, WIDTH), load(weights, k, WIDTH)


@inlined
def _criterion(
    share: float, shape: Floats, values: Floats, weights: Floats, relative: bool
) -> tuple[float, float]:
    """The criterion at its best sill, and that sill."""
    cross = square = misfit = spread(0.0)
    for k in range(0, len(shape), WIDTH):
        rise, value, weight = _at(k, shape, values, weights)
        model = share + (1 - share) * rise
        regressor, response = (value / model, spread(1.0)) if relative else (model, value)
        cross += weight * regressor * response
        square += weight * regressor * regressor
    if not total(cross) > 0:
        return math.inf, 0.0
    slope = total(cross) / total(square)
    for k in range(0, len(shape), WIDTH):
        rise, value, weight = _at(k, shape, values, weights)
        model = share + (1 - share) * rise
        residual = slope * value / model - 1.0 if relative else value - slope * model
        misfit += weight * residual * residual
    return total(misfit), 1 / slope if relative else slope


@inlined
def _share_by_regression(shape: Floats, values: Floats, weights: Floats) -> float:
    """With fixed weights the model is linear in nugget and partial sill."""
    mass = mean_shape = mean_value = square = cross = 0.0
    for k in range(len(shape)):
        mass += weights[k]
        mean_shape += weights[k] * shape[k]
        mean_value += weights[k] * values[k]
    mean_shape, mean_value = mean_shape / mass, mean_value / mass
    for k in range(len(shape)):
        square += weights[k] * (shape[k] - mean_shape) ** 2
        cross += weights[k] * (shape[k] - mean_shape) * (values[k] - mean_value)
    if not (cross > 0 and square > 1e-24 * mass):
        return 1.0
    nugget = max(mean_value - cross / square * mean_shape, 0.0)
    return nugget / (nugget + cross / square)


@inlined
def _share_by_newton(shape: Floats, values: Floats, weights: Floats) -> float:
    """Cressie's criterion is ΣN − A²/B, with A = ΣNu, B = ΣNu² and u = value / model.

    Scan the share, then minimise log B − 2 log A by Newton's method within the best bracket.
    """
    best, most = 0, -math.inf
    for index in range(len(SHARES)):
        share, a, b = SHARES[index], spread(0.0), spread(0.0)
        for k in range(0, len(shape), WIDTH):
            rise, value, weight = _at(k, shape, values, weights)
            u = value / (share + (1 - share) * rise)
            a, b = a + weight * u, b + weight * u * u
        explained = total(a) * abs(total(a)) / total(b)
        if explained > most:
            best, most = index, explained
    share = SHARES[best]
    low, high = SHARES[max(best - 1, 0)], SHARES[min(best + 1, len(SHARES) - 1)]
    for _ in range(60):
        a = a1 = a2 = b = b1 = b2 = spread(0.0)
        for k in range(0, len(shape), WIDTH):
            rise, value, weight = _at(k, shape, values, weights)
            inverse = 1.0 / (share + (1 - share) * rise)
            u, rate = value * inverse, (1.0 - rise) * inverse
            term = weight * u
            a, a1, a2 = a + term, a1 + term * rate, a2 + term * rate * rate
            b, b1, b2 = b + term * u, b1 + term * u * rate, b2 + term * u * rate * rate
        of_a, of_b = total(a1) / total(a), total(b1) / total(b)
        slope = of_a - of_b
        curvature = 3 * total(b2) / total(b) - 2 * of_b**2 - 2 * total(a2) / total(a) + of_a**2
        if slope > 0:
            high = share
        else:
            low = share
        if high - low < 1e-13:
            break
        step = slope / curvature if curvature > 0 else math.inf
        if not low <= share - step <= high:
            share = (low + high) / 2
            continue
        share -= step
        if abs(step) < 1e-5 * share:  # The error that is left is the square of this.
            break
    return share


@helper
def _profile(theta: float, problem: Problem) -> tuple[float, float, float]:
    """The least criterion at θ, with its nugget and the multiplier of the tabulated shape."""
    table, lags, values, weights, relative, with_nugget, shape = problem
    largest = 1e-300
    for k in range(len(lags)):
        shape[k] = read(table, lags[k] - theta)
        largest = max(largest, shape[k])
    for k in range(len(lags)):
        shape[k] = max(shape[k] / largest, 1e-30)
    if not with_nugget:
        share = 0.0
    elif relative:
        share = _share_by_newton(shape, values, weights)
    else:
        share = _share_by_regression(shape, values, weights)
    criterion, sill = _criterion(share, shape, values, weights, relative)
    return criterion, sill * share, sill * (1 - share) / largest


@helper
def _refine(low: float, best: float, high: float, least: float, problem: Problem) -> float:
    """Brent's minimisation from `best`, whose criterion is `least`, between `low` and `high`."""
    tolerance, golden = 1e-7, (3 - math.sqrt(5)) / 2
    second = third = best
    at_second = at_third = least
    step = earlier = 0.0
    while max(best - low, high - best) > 2 * tolerance:
        wider = (low if best - low > high - best else high) - best
        near, far = (best - second) * (least - at_third), (best - third) * (least - at_second)
        leap = ((best - second) * near - (best - third) * far) / (2 * (far - near))
        if abs(leap) < abs(earlier) / 2 and low < best + leap < high:
            if abs(leap) < tolerance:  # Parabolas converge faster than linearly.
                return best + leap
            earlier, step = step, leap
            if min(best + leap - low, high - best - leap) < 2 * tolerance:
                step = math.copysign(tolerance, wider)
        else:
            earlier, step = wider, golden * wider
        trial = best + math.copysign(max(abs(step), tolerance), step)
        at_trial = _profile(trial, problem)[0]
        if at_trial < least:
            low, high = (low, best) if trial < best else (best, high)
            third, second, best = second, best, trial
            at_third, at_second, least = at_second, least, at_trial
            continue
        low, high = (trial, high) if trial < best else (low, trial)
        if at_trial <= at_second or second == best:
            third, second, at_third, at_second = second, trial, at_second, at_trial
        elif at_trial <= at_third or third in (best, second):
            third, at_third = trial, at_trial
    return best


@inlined
def _points(scan: Scan) -> Floats:
    steps, count = (0.4, scan[4], min(8 * scan[4], 0.8)), 0
    thetas = np.empty(int((scan[3] - scan[0]) / min(scan[4], 0.4)) + 8)
    for part in range(3):
        low, width = scan[part], scan[part + 1] - scan[part]
        pieces = math.ceil(width / steps[part] - 1e-6)
        for piece in range(pieces):
            thetas[count], count = low + width * piece / pieces, count + 1
    thetas[count] = scan[3]
    return thetas[: count + 1]


@compiled
def minimise(
    table: Floats, curve: Curve, relative: bool, with_nugget: bool, scan: Scan
) -> tuple[float, float, float, float]:
    (lags, values, weights), thetas = curve, _points(scan)
    values, weights = _padded(values), _padded(weights)
    problem = (table, lags, values, weights, relative, with_nugget, np.ones(len(values)))
    flat, flat_sill = _criterion(1.0, problem[6], values, weights, relative)
    noise = 0.0
    for k in range(len(lags)):
        noise += 1e-26 * weights[k] * (1.0 if relative else values[k] ** 2)
    last = len(thetas) - 1
    criteria = np.empty(len(thetas))
    for index in range(len(thetas)):
        criteria[index] = _profile(thetas[index], problem)[0]
    best = (flat, flat_sill, 0.0, thetas[0])
    for index in range(len(thetas)):
        before, after = max(index - 1, 0), min(index + 1, last)
        here, theta = criteria[index], thetas[index]
        if not here * (1 - TIE) <= min(criteria[before], criteria[after]):
            continue
        # On a plateau there is nothing to refine, and its first point stands for it.
        if max(criteria[before], criteria[after]) * (1 - TIE) > here + noise:
            refined = _refine(thetas[before], theta, thetas[after], here, problem)
            if _profile(refined, problem)[0] < here * (1 - TIE) - noise:
                theta = refined
        elif here >= best[0] * (1 - TIE) - noise:
            continue
        criterion, nugget, multiplier = _profile(theta, problem)
        if criterion < best[0] * (1 - TIE) - noise:
            best = (criterion, nugget, multiplier, theta)
    return best
