"""One step towards a likelihood's maximum.

A coordinate x that is a logarithm is stepped in as y = exp(power × x) / power, where the likelihood
is more nearly quadratic: a nugget's share as itself, say, and a range as its reciprocal.
"""

import numpy as np

from simstudy.geostat.kernels import Floats, accelerated

RIDGE, DAMPING, LEAST_UNIT = 1e-9, 0.2, 0.2


@accelerated
def next_point(
    here: tuple[Floats, Floats, Floats], history: Floats, axes: Floats, radius: float
) -> tuple[Floats, float, float]:
    """The best point under a quadratic model, with the gain and the length of the step to it.

    `here` is a point with its gradient and information. `axes` has rows of lower bounds, upper
    bounds and powers. The step is at most `radius` long, in units of about 1 in x. The curvature
    is the information, corrected by the BFGS formula with Powell's damping for each earlier step
    in `history`, whose rows are the point and the gradient before it, and then after it.
    """
    from scipy.optimize import lsq_linear

    (x, gradient, information), (low, high, power) = here, axes
    divisor = np.where(power == 0, 1.0, power)

    def warped(point: Floats) -> Floats:
        return np.where(power == 0, point, np.exp(power * point) / divisor)

    rate = np.exp(power * x)
    gradient, curvature = gradient / rate, information / np.outer(rate, rate)
    curvature += np.diag(RIDGE * (1 + np.abs(curvature.diagonal())))
    for start, at_start, end, at_end in history:
        move = warped(end) - warped(start)
        fall = at_start * np.exp(-power * start) - at_end * np.exp(-power * end)
        if (before := move @ (expected := curvature @ move)) > 0:
            share = (1 - DAMPING) * before / max(before - move @ fall, (1 - DAMPING) * before)
            seen = share * fall + (1 - share) * expected
            curvature += (
                np.outer(seen, seen) / (move @ seen) - np.outer(expected, expected) / before
            )
    try:
        root = np.linalg.cholesky(curvature)
    except np.linalg.LinAlgError:
        return x, np.nan, np.nan
    y, unit = warped(x), np.maximum(rate, LEAST_UNIT)
    down, up = (
        np.maximum(warped(low) - y, -radius * unit),
        np.minimum(warped(high) - y, radius * unit),
    )
    step = lsq_linear(root.T, np.linalg.solve(root, gradient), (down, up + 1e-300), "bvls", 1e-15).x
    further = np.where(power == 0, y + step, np.log(np.abs((y + step) * divisor)) / divisor)
    gain = step @ (gradient - curvature @ step / 2)
    return np.clip(further, low, high), float(gain), float(np.abs(step / unit).max())
