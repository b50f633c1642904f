"""A graph of neighbours, and the sparse precision matrices of a proper CAR on it."""

import math
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import eigsh, splu

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Integers, as_floats
from simstudy.geostat.resources.memory import require_room


class Graph:
    """Nodes from 0, and edges between them. An edge may be listed twice, or in both directions."""

    def __init__(self, size: int, edges: ArrayLike) -> None:
        require_room(50 * int(size), f"a CAR on {size:,} nodes", "use fewer")
        pairs = as_floats(edges, "edges")
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
            raise InputError(
                f"edges must have shape (m, 2), with at least one row, not {pairs.shape}"
            )
        if not (pairs == np.rint(pairs)).all() or pairs.min() < 0 or pairs.max() >= size:
            raise InputError(
                f"edges must join whole node numbers from 0 to {size - 1}; do yours start at 1?"
            )
        one, other = pairs.astype(np.intp).T
        if (one == other).any():
            raise InputError(f"an edge joins node {one[one == other][0]} to itself")
        listed = sparse.csc_matrix((np.ones(len(one)), (one, other)), shape=(size, size))
        self.size, self.adjacency = size, ((listed + listed.T) > 0).astype(np.float64)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The dependence must lie strictly between these, the reciprocal extreme eigenvalues."""
        if self.size < 200:
            values = np.linalg.eigvalsh(self.adjacency.toarray())
        else:
            start = np.random.default_rng(0).random(self.size)
            extreme = partial(eigsh, self.adjacency, 1, v0=start, tol=1e-10)
            values = np.array([extreme(which=end)[0][0] for end in ("SA", "LA")])
        return 1 / float(values[0]), 1 / float(values[-1])

    def precision(self, dependence: float) -> Any:
        """I − dependence × A."""
        return (sparse.identity(self.size, format="csc") - dependence * self.adjacency).tocsc()


def lattice_edges(rows: int, columns: int) -> Integers:
    """The edges between nodes that share a side, numbered row by row."""
    job = f"a CAR on {rows:,} × {columns:,} nodes"
    require_room(50 * int(rows) * int(columns), job, "use fewer")
    node = np.arange(rows * columns).reshape(rows, columns)
    across, down = np.dstack([node[:, :-1], node[:, 1:]]), np.dstack([node[:-1], node[1:]])
    return np.vstack([across.reshape(-1, 2), down.reshape(-1, 2)])


class Factor:
    """LDL' of a sparse symmetric matrix. Unless positive definite, its log determinant is NaN."""

    def __init__(self, matrix: Any) -> None:
        symmetric = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        self._factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", **symmetric)
        self._pivots: Floats = self._factors.U.diagonal()
        is_definite = (self._pivots > 0).all()
        self.log_determinant = float(np.log(self._pivots).sum()) if is_definite else math.nan

    def solve(self, columns: Floats) -> Floats:
        return np.asarray(self._factors.solve(columns))

    def inverse_diagonal(self, nodes: Integers) -> Floats:
        out = np.empty(len(nodes))
        for start in range(0, len(nodes), 128):
            part = nodes[start : start + 128]
            units = np.zeros((len(self._pivots), len(part)), order="F")
            units[part, range(len(part))] = 1.0
            out[start : start + 128] = self.solve(units)[part, range(len(part))]
        return out

    def draw(self, rng: np.random.Generator) -> Floats:
        """A normal vector that has this matrix as its precision."""
        root = self._factors.L @ (np.sqrt(self._pivots) * rng.standard_normal(len(self._pivots)))
        return self.solve(root[self._factors.perm_r])


@lru_cache(maxsize=2)
def lattice_graph(rows: int, columns: int) -> Graph:
    return Graph(rows * columns, lattice_edges(rows, columns))
