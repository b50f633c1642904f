"""The global minimum of a weighted least-squares criterion.

A model at the lags is sill × (share + (1 − share) × shape), where the shape depends on one
parameter θ and is 1 at the largest lag. The best sill has a closed form, and the best nugget
share is a search on [0, 1]. What remains is a function of θ alone. It is scanned, and each of its
local minima is refined.

Every family's shape is a function of one variable, such as log h − log range. It is tabulated
once, so that this code serves any family without compiling it.
"""

import math
from collections.abc import Callable

import numpy as np

from simstudy.geostat.kernels import Floats, accelerated

FIRST, LAST, PER_UNIT = -20.0, 20.0, 512
TIE = 1e-11
"""Criteria that differ by less than this share are equal, so that rounding picks no winner."""

Curve = tuple[Floats, Floats, Floats]
"""A sample variogram: its lags on the table's axis, its values, and their weights."""
Scan = tuple[float, float, float, float, float]
"""Four bounds of θ, and the step between the inner two. Outside them the steps are longer."""


def tabulate(shape: Callable[[Floats], Floats]) -> Floats:
    """Cubic pieces that match `shape(exp(t))` to about 1e-13, with a knot at t = 0."""
    within = np.array([0.0, 0.25, 0.75, 1.0])
    starts = np.arange(FIRST * PER_UNIT, LAST * PER_UNIT)
    samples = shape(np.exp((starts + within[:, None]) / PER_UNIT))
    rises = np.linalg.solve(np.vander(within, increasing=True)[1:, 1:], samples[1:] - samples[0])
    return np.ascontiguousarray(np.vstack([samples[0], rises]).T)


def read(table: Floats, t: Floats) -> Floats:
    place = np.clip((t - FIRST) * PER_UNIT, 0, len(table) - 1e-9)
    return np.asarray(np.polyval(table[place.astype(int)].T[::-1], place % 1))


@accelerated
def minimise(
    table: Floats, curve: Curve, relative: bool, with_nugget: bool, scan: Scan
) -> tuple[float, float, float, float]:
    """The least criterion, and its nugget, multiplier and θ. A pure nugget has multiplier 0.

    The criterion is Cressie's if `relative`.
    """
    from scipy.optimize import minimize_scalar

    (lags, values, weights), (*bounds, fine) = curve, scan
    stretches = zip(bounds, bounds[1:], (0.4, fine, min(8 * fine, 0.8)), strict=False)
    parts = [np.linspace(a, b, math.ceil((b - a) / h - 1e-6), False) for a, b, h in stretches]
    thetas = np.concatenate([*parts, bounds[-1:]])
    noise = 1e-26 * (weights.sum() if relative else weights @ values**2)

    def best_fit(shape: Floats, low: float, high: float) -> tuple[float, float, float]:
        largest = shape.max(initial=1e-300)
        for _ in range(7):  # Each grid of shares spans two steps of the one before.
            share = low + (high - low) * np.arange(33) / 32
            model = share + (1 - share) * np.maximum(shape / largest, 1e-30)[:, None]
            x, y = (values[:, None] / model, 1.0) if relative else (model, values[:, None])
            slope = weights @ (x * y) / (weights @ x**2)
            criteria = np.where(slope > 0, weights @ (y - slope * x) ** 2, np.inf)
            k = int(criteria.argmin())
            low, high = share[max(k - 1, 0)], share[min(k + 1, 32)]
        sill = 1 / slope[k] if relative else slope[k]
        return float(criteria[k]), float(sill * share[k]), float(sill * (1 - share[k]) / largest)

    def profile(theta: float) -> tuple[float, float, float, float]:
        return *best_fit(read(table, lags - theta), 0.0, float(with_nugget)), float(theta)

    best = (*best_fit(np.ones(len(lags)), 1.0, 1.0), float(thetas[0]))
    least = np.array([profile(theta)[0] for theta in thetas])
    for k, theta in enumerate(thetas):
        around = slice(max(k - 1, 0), k + 2)
        if least[k] * (1 - TIE) <= least[around].min():
            tried, search = [theta], {"bounds": thetas[around][[0, -1]], "options": {"xatol": 1e-9}}
            if least[around].max() * (1 - TIE) > least[k] + noise:  # It is not on a plateau.
                tried.append(minimize_scalar(lambda x: profile(x)[0], **search).x)
            for rival in map(profile, tried):
                best = rival if rival[0] < best[0] * (1 - TIE) - noise else best
    return best
