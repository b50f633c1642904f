"""Exact simulation of zero-mean Gaussian fields."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import blas, cho_solve

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import Covariances, lengths
from simstudy.geostat.kernels.equations import cholesky
from simstudy.geostat.models import Model, combine
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites

Algorithm = Literal["cholesky", "fft"]
AlgorithmOrAuto = Literal["auto", Algorithm]

CHOLESKY_UP_TO = 2500
"""Lattices with more nodes are simulated by FFT, unless the config says otherwise."""
_LARGEST_EMBEDDING = 2**24
_ROUNDING = 1e-11
"""Eigenvalues this far below zero, as a share of the largest, are rounding error."""


def choose_algorithm(sites: Sites, model: Model, asked: AlgorithmOrAuto) -> Algorithm:
    """The algorithm to use. Refuses, before any allocation, a field that cannot be simulated."""
    embeddable = sites.codes is not None and math.isfinite(model.sill)
    if asked == "fft" and not embeddable:
        raise InputError("the FFT simulator needs sites on a lattice, and a model with a sill")
    if asked == "fft" or (asked == "auto" and embeddable and len(sites) > CHOLESKY_UP_TO):
        return "fft"
    require_room(len(sites) ** 2, f"a Cholesky factor for {len(sites):,} nodes", "use fewer nodes")
    return "cholesky"


class Simulator(NamedTuple):
    draw: Callable[[Sequence[Generator]], Floats]
    """Draws a field from each generator in turn, one a row."""
    solve: Callable[[Floats], Floats]
    """Multiplies by the inverse of the covariance matrix. It needs a model with a nugget."""


class GaussianFields:
    """Draws fields at some sites, and factorises each model once."""

    def __init__(self, sites: Sites, algorithm: str | None) -> None:
        self.sites, self._by = sites, _by_fft if algorithm == "fft" else _by_cholesky
        self._simulators: dict[Model, Simulator] = {}

    def draw(self, model: Model, rngs: Sequence[Generator]) -> Floats:
        """A row from each generator in turn."""
        fields = self._simulator(model).draw(rngs)
        if math.isinf(model.sill):  # A power model defines differences only.
            fields -= fields.mean(axis=1, keepdims=True)
        return fields

    def without_nugget(self, model: Model, field: Floats, rng: Generator) -> Floats:
        """The spatial part of a drawn field, simulated exactly given the whole.

        So the field itself is the same, whether or not a study asks for this part.
        """
        if model.nugget in (0, model.sill):
            return field * (not model.nugget)
        smooth = combine([term.with_fitted(nugget=0.0) for term in model.structures])
        noise = math.sqrt(model.nugget) * rng.standard_normal(len(field))
        solve = self._simulator(model).solve
        weights = solve(field - self.draw(smooth, [rng])[0] - noise)
        if math.isinf(model.sill):
            of_mean = solve(np.ones(len(field)))
            weights -= of_mean * weights.sum() / of_mean.sum()
        return field - noise - model.nugget * weights

    def _simulator(self, model: Model) -> Simulator:
        if model not in self._simulators:
            self._simulators[model] = self._by(self.sites, model)
        return self._simulators[model]


def _by_cholesky(sites: Sites, model: Model) -> Simulator:
    """The LU method of Davis (1987): L times white noise, where LL' is the covariance matrix."""
    size, covariances = len(sites), Covariances(model, sites)
    factor = covariances.among(sites, np.zeros((size, size)))

    def white(rngs: Sequence[Generator]) -> Floats:
        return np.array([rng.standard_normal(size) for rng in rngs])

    if cholesky(factor):
        return Simulator(
            lambda rngs: blas.dtrmm(1.0, factor.T, white(rngs).T, lower=1, overwrite_b=1).T,
            partial(cho_solve, (factor.T, True), check_finite=False),
        )
    # A smooth model without a nugget is singular to rounding; its symmetric root is still exact.
    values, vectors = np.linalg.eigh(covariances.among(sites, factor), UPLO="U")
    if values[0] < -_ROUNDING * values[-1]:
        raise InputError(f"{model} is not a valid covariance in the plane")
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return Simulator(lambda rngs: white(rngs) @ root, lambda row: np.linalg.solve(root @ root, row))


def _by_fft(sites: Sites, model: Model) -> Simulator:
    """Circulant embedding (Wood & Chan 1994), padded until no eigenvalue is negative."""
    from scipy import fft

    lattice = sites.frame.lattice
    assert lattice is not None and sites.codes is not None
    columns, rows = lattice.columns_and_rows(sites.codes)
    shape = [fft.next_fast_len(2 * nodes - 1, real=True) for nodes in lattice.shape]
    while True:
        spectrum = fft.rfft2(_on_torus(Covariances(model, sites), shape, lattice.spacing)).real
        if spectrum.min() >= -_ROUNDING * spectrum.max():
            break
        shape = [fft.next_fast_len(math.ceil(1.4 * side), real=True) for side in shape]
        if math.prod(shape) > _LARGEST_EMBEDDING:
            raise InputError(
                f"{model} has no valid circulant embedding within {_LARGEST_EMBEDDING:,} nodes: "
                "shorten the range, add a nugget, or set source.simulator=cholesky"
            )
    half = np.sqrt(np.maximum(spectrum, 0) / math.prod(shape))
    mirrored = np.roll(half[::-1, (shape[1] - 1) // 2 : 0 : -1], 1, axis=0)
    amplitude = np.hstack([half, mirrored])

    def draw(rng: Generator) -> Floats:
        # The spectrum is symmetric, so the real and imaginary parts of one real transform add up
        # to a field with its covariance.
        noise = rng.standard_normal(amplitude.shape)
        noise *= amplitude
        waves = fft.fft(fft.rfft(noise, axis=1)[:, : lattice.shape[1]], axis=0)[columns, rows]
        return np.asarray(waves.real + waves.imag)

    return Simulator(
        lambda rngs: np.array([draw(rng) for rng in rngs]), partial(_solve_on_lattice, sites, model)
    )


def _solve_on_lattice(sites: Sites, model: Model, row: Floats) -> Floats:
    """By conjugate gradients. On a torus, the product and its rough inverse are convolutions."""
    from scipy import fft
    from scipy.sparse.linalg import LinearOperator, cg

    lattice = sites.frame.lattice
    assert lattice is not None and sites.codes is not None
    nodes = lattice.columns_and_rows(sites.codes)
    shape = [fft.next_fast_len(2 * side - 1, real=True) for side in lattice.shape]
    spectrum = fft.rfft2(_on_torus(Covariances(model, sites), shape, lattice.spacing)).real

    def convolution(kernel: Floats) -> LinearOperator:
        def apply(values: Floats) -> Floats:
            torus = np.zeros(shape)
            torus[nodes] = values
            return np.asarray(fft.irfft2(kernel * fft.rfft2(torus), shape)[nodes])

        return LinearOperator((len(row), len(row)), apply, dtype=np.float64)

    inverse = convolution(1 / np.maximum(np.abs(spectrum), model.nugget))
    solution, unfinished = cg(convolution(spectrum), row, rtol=1e-7, maxiter=5000, M=inverse)
    if unfinished:
        raise InputError("the nugget is too small to be told from the signal: set it to 0")
    return np.asarray(solution)


def _on_torus(covariances: Covariances, shape: list[int], spacing: tuple[float, float]) -> Floats:
    """The covariance of the first node with every other, the short way round."""
    east, north = (
        np.fft.fftfreq(side, 1 / side) * step for side, step in zip(shape, spacing, strict=True)
    )
    torus = np.empty(shape)
    for start in range(0, len(east), 32):
        vectors = np.stack(np.meshgrid(east[start : start + 32], north, indexing="ij"), axis=-1)
        own = covariances.at(partial(lengths, vectors.reshape(-1, 2)))
        torus[start : start + 32] = own.reshape(-1, len(north))
    return torus
