"""Regular lattices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simstudy.geostat.arrays import Floats, Integers


@dataclass(frozen=True)
class Lattice:
    """Nodes at origin + (column, row) × spacing.

    Each node has a code, column × (2 rows − 1) + row, chosen so that the difference of two codes
    tells the vector between the nodes. A function of that vector can then be evaluated once for
    each of `offsets`, and looked up for every pair.
    """

    shape: tuple[int, int]
    spacing: tuple[float, float]
    origin: tuple[float, float] = (0.0, 0.0)

    @property
    def _stride(self) -> int:
        return 2 * self.shape[1] - 1

    @cached_property
    def offset_count(self) -> int:
        return (self.shape[0] - 1) * self._stride + self.shape[1]

    @cached_property
    def offsets(self) -> Floats:
        """Row k is the vector between two nodes whose codes differ by k."""
        shift = self.shape[1] - 1
        columns, rows = np.divmod(np.arange(self.offset_count) + shift, self._stride)
        return np.column_stack([columns * self.spacing[0], (rows - shift) * self.spacing[1]])

    @cached_property
    def distinct_lengths(self) -> tuple[Floats, Integers]:
        """The lengths that `offsets` have, and which of them each has."""
        return np.unique(np.sqrt((self.offsets**2).sum(axis=1)), return_inverse=True)

    def nodes(self) -> Floats:
        """The coordinates of every node, with x varying fastest."""
        rows, columns = np.divmod(np.arange(self.shape[0] * self.shape[1]), self.shape[0])
        return np.asarray(np.column_stack([columns, rows]) * np.array(self.spacing) + self.origin)

    def codes(self, coordinates: Floats) -> Integers:
        """The code of the node at each point."""
        steps = np.rint((coordinates - self.origin) / self.spacing).astype(np.intp)
        return steps[:, 0] * self._stride + steps[:, 1]

    def columns_and_rows(self, codes: Integers) -> tuple[Integers, Integers]:
        return np.divmod(codes, self._stride)


def lattice_through(coordinates: Floats, resolution: float) -> Lattice | None:
    """The lattice on which the points lie, gaps allowed, or None if they fill under 1% of it."""
    counts, spacings = [], []
    for axis in coordinates.T:
        along = np.unique(axis) - axis.min()
        gaps = np.diff(along)
        gaps = gaps[gaps > resolution]
        steps = round(along[-1] / gaps.min()) if len(gaps) else 0
        spacing = along[-1] / steps if steps else 1.0
        if np.abs(along - np.rint(along / spacing) * spacing).max() > resolution:
            return None
        counts.append(steps + 1)
        spacings.append(float(spacing))
    if counts[0] * counts[1] > 100 * len(coordinates):
        return None
    west, south = coordinates.min(axis=0).tolist()
    return Lattice((counts[0], counts[1]), (spacings[0], spacings[1]), (west, south))
