"""Likelihoods written out in plain NumPy, and maximised from many random starts."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

CORRELATIONS = {
    "exponential": lambda u: np.exp(-3 * u),
    "gaussian": lambda u: np.exp(-3 * u * u),
    "spherical": lambda u: 1 - 1.5 * np.minimum(u, 1) + 0.5 * np.minimum(u, 1) ** 3,
    "matern": lambda u: (1 + 4.749031 * u) * np.exp(-4.749031 * u),
}


def distances(points, angle=0.0, ratio=1.0):
    sine, cosine = np.sin(angle), np.cos(angle)
    turned = points @ [[cosine / ratio, sine], [-sine / ratio, cosine]]
    return cdist(turned, turned)


def profile_likelihood(correlations, values):
    """With the mean and the scale at their best."""
    factor, size = cho_factor(correlations, check_finite=False), len(values)
    weights = cho_solve(factor, np.ones(size), check_finite=False)
    left = values - weights @ values / weights.sum()
    scale = left @ cho_solve(factor, left, check_finite=False) / size
    return -np.log(np.diag(factor[0])).sum() - size / 2 * (np.log(2 * np.pi * scale) + 1)


def highest(height, likely, bounds, starts):
    """The best of the climbs that start at random within the box `likely`."""
    rng = np.random.default_rng(0)
    return -min(
        minimize(lambda x: -height(x), rng.uniform(*np.transpose(likely)), bounds=bounds).fun
        for _ in range(starts)
    )


def simulated(seed, models, anisotropy, size=45):
    """Sites in a square of side 100, and values with a random range, nugget and anisotropy."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (size, 2))
    apart = distances(points, rng.uniform(0, np.pi), rng.uniform(0.15, 0.7) if anisotropy else 1)
    covariance = rng.choice([0.02, 0.1, 0.5]) * np.eye(size)
    for model, reach in zip(models, (rng.uniform(25, 100), rng.uniform(8, 30)), strict=False):
        covariance += CORRELATIONS[model](apart / reach)
    return points, np.linalg.cholesky(covariance) @ rng.normal(size=size)


def best_likelihood(points, values, models, anisotropy, starts=12):
    """Over each term's range and weight beside the nugget, then the angle and the ratio."""
    count = len(models)

    def height(x):
        apart = distances(points, x[-2], np.exp(x[-1])) if anisotropy else distances(points)
        total = np.eye(len(points))
        for term, model in enumerate(models):
            total += np.exp(x[count + term]) * CORRELATIONS[model](apart / np.exp(x[term]))
        return profile_likelihood(total, values)

    likely = [(2, 5.3)] * count + [(-1, 4)] * count + [(0, np.pi), (-2, -0.3)] * anisotropy
    bounds = [(0, 9)] * count + [(-10, 14)] * count + [(-4, 7), (-4.6, 0)] * anisotropy
    return highest(height, likely, bounds, starts)
