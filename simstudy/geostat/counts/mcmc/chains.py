"""Markov chains that take turns: Hamiltonian moves of the noise, Metropolis moves of the rest.

All the chains share what the warm-up learns. After it, nothing adapts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.mcmc.prior import Parameters
from simstudy.geostat.counts.mcmc.standardised import Standardised, StandIns, State

_APPROACH, _ROUNDS = 20, (40, 60, 100)
"""The iterations of each chain between one tuning and the next."""
WARM_UP = 2 * _APPROACH + sum(_ROUNDS)
_FREEDOM = 5
"""The degrees of freedom of the t distribution that proposes covariances afresh."""

_MOST_STEPS = 50


class Draw(NamedTuple):
    """The covariance's coordinates, η and the coefficients. Many draws add leading dimensions."""

    x: Floats
    eta: Floats
    trend: Floats

    def pooled(self) -> "Draw":
        """One chain after another."""
        return Draw(*(np.concatenate(list(own)) for own in self))


@dataclass
class _Tuning:
    stand_ins: StandIns
    centre: Floats
    root: Floats
    """With `centre`, it describes the covariance's coordinates so far."""
    step: float = 0.5

    def proposal(self, x: Floats, afresh: bool, rng: Generator) -> tuple[Floats, float]:
        """A point near `x`, or else one from a t distribution; and the log of Hastings's ratio."""
        white = rng.standard_normal(len(x))
        if not afresh:
            return x + self.root.dot(white) * rng.uniform(0.3, 2.0) / math.sqrt(len(x)), 0.0
        white *= math.sqrt(_FREEDOM / rng.chisquare(_FREEDOM))
        back = np.linalg.solve(self.root, x - self.centre)
        odds = (_FREEDOM + white.dot(white)) / (_FREEDOM + back.dot(back))
        return self.centre + self.root.dot(white), (_FREEDOM + len(x)) / 2 * math.log(odds)


class _Chain:
    def __init__(self, parameters: Parameters, tuning: _Tuning, rng: Generator) -> None:
        counts = tuning.stand_ins.counts
        self._parameters, self._tuning, self._rng = parameters, tuning, rng
        self._x = rng.uniform(-2, 1, len(parameters.names))
        z = rng.standard_normal(2 * len(counts.values) + len(counts.loadings))
        self._state = self._under(self._x)[0].at(z)

    def resume(self, is_exact: bool) -> None:
        """Unless it `is_exact`, the chain believes the stand-ins, which brings it near quickly."""
        self._misfit_of = self._tuning.stand_ins.misfit if is_exact else _nothing
        self._given, self._height = self._under(self._x)
        if math.isinf(self._height):
            raise InputError("the field's covariance matrix is singular: allow for a nugget")
        self._state = self._given.at(self._state.z)
        self._misfit = self._misfit_of(self._state.eta)

    def _under(self, x: Floats) -> tuple[Standardised, float]:
        given = Standardised(self._tuning.stand_ins, self._parameters.model(x))
        return given, given.height + self._parameters.log_prior(x)

    @property
    def draw(self) -> Draw:
        return Draw(self._x, self._state.eta, self._state.trend)

    def move_covariance(self, afresh: bool) -> None:
        """The noise is held, but for the intercept: more variance would inflate every count."""
        x, odds = self._tuning.proposal(self._x, afresh, self._rng)
        (given, height), stand_ins, old = self._under(x), self._tuning.stand_ins, self._state
        if math.isfinite(height):
            new = given.at(old.z)
            new = stand_ins.shifted(new, stand_ins.level(old.eta) - stand_ins.level(new.eta))
            if self._moves_to(new, height - self._height + odds):
                self._x, self._given, self._height = x, given, height

    def move_noise(self) -> bool:
        """Under the normal part alone, a path turns in a circle; the misfit kicks it between turns.
        A quarter of the circle leads to an independent draw."""
        given, slope_at, rng = self._given, self._tuning.stand_ins.misfit_slope, self._rng
        steps = min(math.ceil(math.pi / 2 / self._tuning.step), _MOST_STEPS)
        step = min(self._tuning.step, math.pi / 2 / steps) * rng.uniform(0.7, 1.2)
        momentum, half = rng.standard_normal(len(self._state.z)), np.exp(-0.5j * step)
        both = (self._state.z + 1j * momentum) * half
        for left in reversed(range(steps)):
            both.imag += step * given.pulled_back(slope_at(given.at(both.real).eta))
            both *= half * half if left else half
        slowing = momentum.dot(momentum) - both.imag.dot(both.imag)
        return self._moves_to(given.at(both.real.copy()), slowing / 2)

    def _moves_to(self, new: State, odds: float) -> bool:
        """Metropolis's test. `odds` is the log ratio of all but the noise's own density."""
        misfit, old = self._misfit_of(new.eta), self._state.z
        odds += misfit - self._misfit + (old.dot(old) - new.z.dot(new.z)) / 2
        if is_taken := bool(self._rng.exponential() > -odds):
            self._state, self._misfit = new, misfit
        return is_taken


def _nothing(eta: Floats) -> float:
    return 0.0


def sample(
    parameters: Parameters,
    stand_ins: StandIns,
    draws: int,
    rngs: list[Generator],
    tick: Callable[[], object],
) -> Draw:
    """By chain and draw. `tick` is called once an iteration of a chain, in the warm-up too."""
    size = len(parameters.names)
    tuning = _Tuning(stand_ins, np.zeros(size), np.eye(size))
    chains = [_Chain(parameters, tuning, rng) for rng in rngs]

    def run(count: int, is_exact: bool = True, adapts: bool = True) -> Draw:
        found = []
        for chain in chains:
            chain.resume(is_exact)
            for _ in range(count):
                if is_exact:
                    is_taken = chain.move_noise()
                    if adapts:  # This settles where 90% of the moves are taken.
                        tuning.step = min(tuning.step * math.exp((is_taken - 0.9) / 15), 1.7)
                for afresh in (True, False) if size else ():
                    chain.move_covariance(afresh)
                found.append(chain.draw)
                tick()
        return Draw(
            *(
                np.reshape(own, (len(chains), count, len(own[0])))
                for own in zip(*found, strict=True)
            )
        )

    with np.errstate(all="ignore"):  # A move that overflows is refused.
        run(_APPROACH, is_exact=False)
        _learn_covariance(tuning, run(_APPROACH, is_exact=False).pooled().x)
        for count in _ROUNDS:
            x, eta, _ = run(count).pooled()
            _learn_covariance(tuning, x)
            tuning.stand_ins = _on_average(tuning.stand_ins, eta)
        return run(draws, adapts=False)


def _learn_covariance(tuning: _Tuning, x: Floats) -> None:
    """A little of the old spread is kept, in case the chains have hardly moved."""
    tuning.centre = x.mean(axis=0)
    spread = (x - tuning.centre).T @ (x - tuning.centre) + 3 * tuning.root @ tuning.root.T
    tuning.root = np.linalg.cholesky(spread / len(x))


def _on_average(stand_ins: StandIns, etas: Floats) -> StandIns:
    """With the slope and the curvature that the counts' log likelihood has over these draws."""
    counts = stand_ins.counts
    slopes, curvatures = counts.family.slope_and_curvature(counts.values, counts.exposure, etas)
    return StandIns(counts, etas.mean(axis=0), slopes.mean(axis=0), curvatures.mean(axis=0))
