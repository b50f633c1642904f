"""Random streams: each is a function of the seed, the replicate and the stage alone."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence


class Stage(IntEnum):
    """The numbers are part of every stored result: add to them, and never reorder."""

    FIELD = 0
    COUNTS = 1
    CONTAMINATION = 2
    SAMPLE = 3
    TARGETS = 4
    METHOD = 5
    SITES = 6
    COVARIATES = 7
    NUGGET = 8
    TREND = 9
    DISPLACEMENT = 10
    VALIDATION = 11


@dataclass(frozen=True)
class Streams:
    """The random numbers of one replicate."""

    seed: int
    replicate: int

    def __call__(self, stage: Stage, name: str = "") -> np.random.Generator:
        """A fresh generator, at the start of the stage's stream. Each `name` has one of its own."""
        sequence: Any = _Seed(self.seed, (self.replicate, int(stage), *name.encode()))
        return np.random.Generator(np.random.PCG64(sequence))


class _Seed(ISpawnableSeedSequence):
    """NumPy's ``SeedSequence(seed, spawn_key=key)``, hashed once for all the cells."""

    def __init__(self, seed: int, key: tuple[int, ...]) -> None:
        self._seed, self._key = seed, key

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return _state(self._seed, self._key, n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._parent.spawn(n_children)

    @cached_property
    def _parent(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._seed, spawn_key=self._key)


@lru_cache(maxsize=2**15)
def _state(seed: int, key: tuple[int, ...], words: int, dtype: Any) -> Any:
    return np.random.SeedSequence(seed, spawn_key=key).generate_state(words, dtype)
