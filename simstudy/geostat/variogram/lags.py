"""Lag classes: which pairs of sites are pooled."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Count, Positive, check_count, check_number
from simstudy.geostat.kernels.pairs import Classes
from simstudy.geostat.sites import Sites

MOST_CLASSES = 100_000
MOST_OVERLAP = 500


@dataclass(frozen=True)
class Lags:
    """A rule for lag classes.

    Classes are (0, w], (w, 2w], ... up to the cutoff, as in gstat. When `centred`, or given a
    `tolerance` t (default w / 2), they are (kw − t, kw + t] for every kw up to the cutoff, as in
    GSLIB. The width w defaults to the cutoff over `classes`. The cutoff is a distance, half the
    largest distance between sites, or a third of the diagonal of their bounding box.
    """

    width: Positive | None = None
    """The width of a class. By default it is the cutoff over `classes`."""
    cutoff: Positive | Literal["half_diameter", "third_of_diagonal"] = "third_of_diagonal"
    """The longest lag: a distance, half the largest distance between sites, or a third of the
    diagonal of their bounding box."""
    classes: Count = 15
    """The number of classes, where no `width` is given."""
    centred: bool = False
    """Whether classes are centred on multiples of the width, rather than ending at them."""
    tolerance: Positive | None = None
    """How far a class reaches on either side of its centre. Classes may then overlap."""
    min_pairs: Count = 1
    """The fewest pairs of sites that a class needs in order to count."""
    direction: float | None = None
    """Use only the pairs along this direction, in degrees clockwise from north."""
    angle_tolerance: Positive = 22.5
    """How many degrees a pair may lie off the `direction`."""

    def __post_init__(self) -> None:
        for name in ("width", "tolerance"):
            if getattr(self, name) is not None:
                check_number(getattr(self, name), f"the lag {name}", above=0)
        if self.cutoff not in ("half_diameter", "third_of_diagonal"):
            check_number(self.cutoff, "cutoff", above=0)
        if self.direction is not None:
            check_number(self.direction, "direction")
        check_number(self.angle_tolerance, "angle_tolerance", above=0)
        check_count(self.min_pairs, "min_pairs")

    @classmethod
    def up_to(cls, cutoff: float | None, width: float | None, **options: Any) -> "Lags":
        """From the arguments of a public function, where None stands for the default."""
        return cls(width, cls.cutoff if cutoff is None else cutoff, **options)

    @property
    def is_directed(self) -> bool:
        return self.direction is not None and self.angle_tolerance < 90

    def cutoff_at(self, sites: Sites) -> float:
        if self.cutoff == "half_diameter":
            return sites.diameter / 2
        if self.cutoff == "third_of_diagonal":
            return float(np.linalg.norm(np.ptp(sites.positions, axis=0))) / 3
        return float(self.cutoff)

    def resolve(self, sites: Sites) -> Classes:
        """The classes for these sites."""
        cutoff = self.cutoff_at(sites)
        if cutoff == 0:
            raise InputError("a variogram needs at least two distinct sites")
        width = float(self.width or cutoff / self.classes)
        if cutoff / width > MOST_CLASSES:
            raise InputError(
                f"a width of {width:g} up to {cutoff:g} makes over {MOST_CLASSES:,} lag classes"
            )
        slack = max(sites.frame.resolution, 1e-12 * cutoff)
        if self.centred or self.tolerance:
            top = float(self.tolerance or width / 2)
            number = math.floor((cutoff + slack) / width) + 1
            breadth, reach = 2 * top, (number - 1) * width + top
            if breadth > MOST_OVERLAP * width:
                raise InputError(
                    f"a lag tolerance of {top:g} puts each pair in over {MOST_OVERLAP} classes of "
                    f"width {width:g}: lower it"
                )
        else:
            number = max(1, math.ceil((cutoff - slack) / width))
            top, breadth, reach = width, width, cutoff
        azimuth = math.radians(self.direction or 0.0)
        cone = math.cos(math.radians(self.angle_tolerance)) if self.is_directed else 0.0
        east, north = math.sin(azimuth), math.cos(azimuth)
        return Classes(number, width, top, breadth, reach, slack, east, north, cone)
