"""Simulated counts, and the Laplace approximation in plain NumPy."""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import expit, gammaln


def simulated(seed, family, eta, exposure=1.0, sill=1.0, size=40):
    """Sites in a square of side 100, and counts about the linear predictor `eta`."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (size, 2))
    root = np.linalg.cholesky(sill * np.exp(-3 * cdist(points, points) / 50))
    eta = eta + root @ rng.normal(size=size)
    if family == "binomial":
        return points, rng.binomial(int(exposure), expit(eta))
    mean = exposure * np.exp(eta)
    return points, rng.poisson(mean if family == "poisson" else rng.gamma(3, mean / 3))


def laplace(family, counts, exposure, mean, covariance, size):
    """By damped Newton steps on η. It loses digits past counts of about a million."""
    precision = np.linalg.inv(covariance)

    def parts(eta):
        """The log density, its slope, and minus its curvature."""
        if family == "binomial":
            ways = gammaln(exposure + 1) - gammaln(exposure - counts + 1)
            own, mu = ways + counts * eta - exposure * np.logaddexp(0, eta), exposure * expit(eta)
            return own, counts - mu, mu * expit(-eta)
        mu = exposure * np.exp(eta)
        if family == "poisson":
            return counts * np.log(mu) - mu, counts - mu, mu
        p = size / (size + mu)
        ways = gammaln(counts + size) - gammaln(size)
        own = ways + size * np.log(p) - counts * np.log1p(size / mu)
        return own, (counts - mu) * p, (counts + size) * p * (1 - p)

    eta = np.log((counts + 0.5) / (exposure - counts + 0.5 if family == "binomial" else exposure))
    for _ in range(200):
        own, slope, weights = parts(eta)
        step = np.linalg.solve(precision + np.diag(weights), slope - precision @ (eta - mean))
        if np.abs(step).max() < 1e-9:
            break
        eta = eta + step / max(1, np.abs(step).max())
    determinant = np.linalg.slogdet(np.eye(len(eta)) + covariance * weights)[1]
    penalty = (eta - mean) @ precision @ (eta - mean)
    return np.sum(own - gammaln(counts + 1)) - (penalty + determinant) / 2


def best_laplace(family, points, counts, exposure, nugget=False, starts=3):
    """Over the mean and the logs of range, partial sill, size and nugget, with sills up to 7."""
    apart, rng = cdist(points, points), np.random.default_rng(0)
    rate = counts.mean() / exposure
    level = np.log(rate / (1 - rate) if family == "binomial" else rate)

    def depth(x):
        covariance = np.exp(x[2] - 3 * apart / np.exp(x[1]))
        covariance += nugget * np.exp(x[4]) * np.eye(len(counts))
        return -laplace(family, counts, exposure, x[0], covariance, np.exp(x[3]))

    bounds = [(level - 6, level + 6), (0, 7), (-9, 2), (-3, 9), (-12, 2)]
    firsts = rng.uniform([level - 1, 2, -2, 0, -3], [level, 5, 0.5, 3, 0], (starts, 5))
    return -min(minimize(depth, x, bounds=bounds, options={"eps": 1e-5}).fun for x in firsts)
