"""Exact simulation of zero-mean Gaussian fields."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy.linalg import blas

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import Covariances, lengths
from simstudy.geostat.kernels.equations import cholesky
from simstudy.geostat.models import Model
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites

Algorithm = Literal["cholesky", "fft"]
Simulator = Callable[[Sequence[Generator]], Floats]
"""Draws a field from each generator in turn, one a row."""

CHOLESKY_UP_TO = 2500
"""Lattices with more nodes are simulated by FFT, unless the config says otherwise."""
_LARGEST_EMBEDDING = 2**24
_ROUNDING = 1e-11
"""Eigenvalues this far below zero, as a share of the largest, are rounding error."""


def choose_algorithm(sites: Sites, model: Model, asked: Algorithm | Literal["auto"]) -> Algorithm:
    """The algorithm to use. Refuses, before any allocation, a field that cannot be simulated."""
    embeddable = sites.codes is not None and math.isfinite(model.sill)
    if asked == "fft" and not embeddable:
        raise InputError("the FFT simulator needs sites on a lattice, and a model with a sill")
    if asked == "fft" or (asked == "auto" and embeddable and len(sites) > CHOLESKY_UP_TO):
        return "fft"
    require_room(len(sites) ** 2, f"a Cholesky factor for {len(sites):,} nodes", "use fewer nodes")
    return "cholesky"


@lru_cache(maxsize=1)
def simulator(sites: Sites, model: Model, algorithm: str | None) -> Simulator:
    """The latest simulator is kept, so that a cell factorises once."""
    draw = _by_fft(sites, model) if algorithm == "fft" else _by_cholesky(sites, model)
    if math.isfinite(model.sill):
        return draw

    def centred(rngs: Sequence[Generator]) -> Floats:
        fields = draw(rngs)  # A power model defines differences only.
        return np.asarray(fields - fields.mean(axis=1, keepdims=True))

    return centred


def _by_cholesky(sites: Sites, model: Model) -> Simulator:
    """The LU method of Davis (1987): L times white noise, where LL' is the covariance matrix."""
    size, covariances = len(sites), Covariances(model, sites)
    factor = covariances.among(sites, np.zeros((size, size)))

    def white(rngs: Sequence[Generator]) -> Floats:
        return np.array([rng.standard_normal(size) for rng in rngs])

    if cholesky(factor):
        return lambda rngs: blas.dtrmm(1.0, factor.T, white(rngs).T, lower=1, overwrite_b=1).T
    # A smooth model without a nugget is singular to rounding; its symmetric root is still exact.
    values, vectors = np.linalg.eigh(covariances.among(sites, factor), UPLO="U")
    if values[0] < -_ROUNDING * values[-1]:
        raise InputError(f"{model} is not a valid covariance in the plane")
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return lambda rngs: white(rngs) @ root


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

    return lambda rngs: np.array([draw(rng) for rng in rngs])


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
