"""Random streams: each is a function of the seed, the replicate and the stage alone."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class Stage(IntEnum):
    """The numbers are part of every stored result: add to them, and never reorder."""

    FIELD = 0
    COUNTS = 1
    CONTAMINATION = 2
    SAMPLE = 3
    TARGETS = 4
    METHOD = 5


@dataclass(frozen=True)
class Streams:
    """The random numbers of one replicate."""

    seed: int
    replicate: int

    def __call__(self, stage: Stage) -> np.random.Generator:
        """A fresh generator, at the start of the stage's stream."""
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.replicate, int(stage)))
        return np.random.Generator(np.random.PCG64(sequence))
