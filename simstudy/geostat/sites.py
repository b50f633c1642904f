"""Where things are: sites, in the frame in which distances between them are measured."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from simstudy.errors import InputError, counted, warn
from simstudy.geostat.arrays import Floats, Integers, Mask, as_floats
from simstudy.geostat.classes import Covariate, as_covariate
from simstudy.geostat.frame import Frame
from simstudy.geostat.kernels import distances
from simstudy.geostat.lattice import Lattice, lattice_through

Work = TypeVar("Work")

_MOST_COMPASS_ERROR = 5.0
"""In degrees."""


@dataclass(eq=False)
class Sites:
    """Places, with whatever covariates are known there. Treat them as immutable."""

    coordinates: Floats
    positions: Floats
    frame: Frame
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    codes: Integers | None = None
    """Where the sites are distinct nodes of the frame's lattice: their codes."""
    memo: dict[object, Any] = field(default_factory=dict, init=False, repr=False)
    """Work that depends on the sites alone."""

    @classmethod
    def at(
        cls,
        coordinates: Floats,
        covariates: Mapping[str, Covariate] | None = None,
        geographic: bool = False,
    ) -> "Sites":
        """Sites in a frame of their own."""
        frame = Frame.of(coordinates, geographic)
        return cls(coordinates, frame.positions(coordinates), frame, covariates or {})

    @property
    def flattened(self) -> Floats:
        """The positions on a plane."""
        return self.frame.flattened(self.positions)

    @property
    def unwrapped(self) -> Floats:
        """The coordinates, with longitudes that run on across the survey in one convention."""
        return self.frame.unwrapped(self.coordinates)

    def check_directions(self) -> None:
        """Warn where one direction cannot serve the whole survey, as meridians converge."""
        if self._compass_error > _MOST_COMPASS_ERROR:
            warn(
                "directions and anisotropy are measured at the survey's centre, and on the globe "
                f"they are over {_MOST_COMPASS_ERROR:g} degrees off at its edge: project the "
                "coordinates, or take a smaller region"
            )

    @cached_property
    def _compass_error(self) -> float:
        return self.frame.compass_error(self.coordinates)

    def __len__(self) -> int:
        return len(self.coordinates)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return np.array(self.coordinates, dtype=dtype, copy=copy)

    def take(self, index: Integers) -> "Sites":
        """The sites at `index`, which must not repeat."""
        if index.flags.writeable:
            return self._take(index)
        # A fixed design passes one read-only index in every replicate, and so keeps its memo.
        if self.memo.get("index") is not index:
            self.memo.update(index=index, taken=self._take(index))
        taken: Sites = self.memo["taken"]
        return taken

    def kept(self, kind: Callable[["Sites"], Work]) -> Work:
        """``kind(self)``, made only once: so the chunks of a map share one k-d tree."""
        if kind not in self.memo:
            self.memo[kind] = kind(self)
        work: Work = self.memo[kind]
        return work

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"memo": {}}

    def _take(self, index: Integers) -> "Sites":
        coordinates = self.coordinates.take(index, axis=0)
        return Sites(
            coordinates,
            coordinates if self.frame.axes is None else self.positions.take(index, axis=0),
            self.frame,
            {name: column[index] for name, column in self.covariates.items()},
            None if self.codes is None else self.codes[index],
        )

    def locate(
        self, targets: "ArrayLike | Sites", covariates: Mapping[str, ArrayLike] | None = None
    ) -> "Sites":
        """Other places, in this frame."""
        if isinstance(targets, Sites):
            if targets.frame is self.frame:
                return targets
            return self.locate(targets.coordinates, targets.covariates)
        points = as_coordinates(targets, "targets")
        if unplaced := int((~np.isfinite(points)).any(axis=1).sum()):
            raise InputError(f"{counted(unplaced, 'target')} with a missing or infinite coordinate")
        columns = as_covariates(covariates, len(points), self.covariates)
        return Sites(points, self.frame.positions(points), self.frame, columns)

    def on_lattice(self, lattice: Lattice | None = None) -> "Sites":
        """The same sites, knowing the lattice that they lie on if there is one."""
        if lattice is None and self.frame.axes is None and self.first_at_same_place is None:
            lattice = lattice_through(self.coordinates, self.frame.resolution)
        if lattice is None:
            return self
        frame = replace(self.frame, lattice=lattice)
        return replace(self, frame=frame, codes=lattice.codes(self.coordinates))

    @property
    def first_at_same_place(self) -> Integers | None:
        """For each site, the first one that coincides with it. None if all are distinct."""
        return self._find_repeats if self.codes is None else None

    def places(self) -> tuple[Integers, Integers]:
        """The first site at each distinct place, and the number of each site's place."""
        if (first := self.first_at_same_place) is None:
            return np.arange(len(self)), np.arange(len(self))
        return np.unique(first, return_inverse=True)

    @cached_property
    def _find_repeats(self) -> Integers | None:
        cells = np.column_stack([levels(axis, self.frame.resolution) for axis in self.positions.T])
        keys = np.ravel_multi_index(tuple(cells.T), tuple(cells.max(axis=0) + 1))
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        return None if len(first) == len(self) else first[place]

    @cached_property
    def diameter(self) -> float:
        """The largest distance between two sites."""
        return distances.longest(self.positions.copy())  # A copy is one type to compile for.


def levels(values: Floats, resolution: float) -> Integers:
    """The rank of each value among the distinct ones, along the last axis.

    >>> levels(np.array([0.3, 0.0, 0.1 + 0.2]), 1e-9).tolist()
    [1, 0, 1]
    """
    order = np.argsort(values, axis=-1, kind="stable")
    ordered = np.take_along_axis(values, order, axis=-1)
    rises = np.diff(ordered, axis=-1, prepend=ordered[..., :1]) > resolution
    ranks = np.empty_like(order)
    np.put_along_axis(ranks, order, rises.cumsum(axis=-1), axis=-1)
    return ranks


def within_hull(corners: Floats, points: Floats) -> Mask:
    """Which points lie in the corners' convex hull; all of them, if none does or it has no area."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        sides = ConvexHull(corners - corners[0]).equations
    except QhullError:
        return np.ones(len(points), dtype=bool)
    beyond = (points - corners[0]) @ sides[:, :2].T + sides[:, 2]
    inside = (beyond <= 1e-9 * np.ptp(corners, axis=0).max()).all(axis=1)
    return np.asarray(inside | ~inside.any())


def as_coordinates(given: ArrayLike, name: str) -> Floats:
    """An (n, 2) array. A single (x, y) counts as one point."""
    headings = [str(heading).lower()[:3] for heading in getattr(given, "columns", ())]
    if headings in (["y", "x"], ["lat", "lon"]):
        raise InputError(f"the columns of {name} must be in the order x, y or longitude, latitude")
    points = as_floats(given, name)
    if points.shape == (2,):
        points = points.reshape(1, 2)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"{name} must have shape (n, 2), one (x, y) a row, not {points.shape}")
    return points


def as_covariates(
    given: Mapping[str, ArrayLike] | None, size: int, like: Mapping[str, Covariate] | None = None
) -> dict[str, Covariate]:
    """Named columns, each with one number or class a site, and of its namesake's kind in `like`."""
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise InputError("covariates must map each name to a column of numbers or classes")
    columns = {
        str(name): as_covariate(column, name, (like or {}).get(name))
        for name, column in given.items()
    }
    for name, column in columns.items():
        if column.shape != (size,):
            raise InputError(f"covariate '{name}' has shape {column.shape}, for {size} sites")
    return columns
