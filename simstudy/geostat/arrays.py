"""Array types, the checks that turn a user's input into them, and the Datasets given back."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Annotated

import numpy as np
from annotated_types import Ge, Gt, Le
from numpy.typing import ArrayLike, NDArray

from simstudy.errors import InputError

if TYPE_CHECKING:
    from xarray import Dataset as Dataset
else:
    Dataset = "xarray.Dataset"  # For annotations, which need not import it.

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]

# The config schema enforces these bounds wherever an option of a part is annotated with them.
Positive = Annotated[float, Gt(0)]
NonNegative = Annotated[float, Ge(0)]
Share = Annotated[float, Gt(0), Le(1)]
Count = Annotated[int, Ge(1)]


def as_floats(given: ArrayLike, name: str) -> Floats:
    """A fresh C-ordered array of doubles. Masked entries become NaN."""
    try:
        if np.iscomplexobj(given):
            raise TypeError("they are complex")
        if isinstance(given, np.ma.MaskedArray):
            given = np.ma.filled(given.astype(np.float64), np.nan)
        return np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}") from None


def as_dataset(
    dimension: str, columns: Mapping[str, Floats], coordinates: Floats | None = None
) -> Dataset:
    """The columns along one dimension, which `coordinates` label with x and y."""
    import xarray as xr  # It is slow to import, and a study's workers do without it.

    labels = {} if coordinates is None else dict(zip("xy", coordinates.T.copy(), strict=True))
    data = xr.Dataset({name: (dimension, column) for name, column in columns.items()})
    return data.assign_coords({name: (dimension, column) for name, column in labels.items()})


def all_finite(values: Floats) -> bool:
    """``np.isfinite(values).all()``, at a third of the cost for short arrays."""
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


def check_number(
    value: object, name: str, *, above: float = -math.inf, at_least: float = -math.inf
) -> None:
    """Refuse anything but a finite number within the bounds."""
    if not isinstance(value, float | Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if float(value) <= above:
        raise InputError(f"{name} must be above {above:g}, not {value}")
    if float(value) < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {value}")


def check_count(value: object, name: str, at_least: int = 1) -> None:
    """Refuse anything but a whole number from `at_least` up."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        raise InputError(f"{name} must be a whole number from {at_least} up, not {value!r}")


def check_level(level: object) -> None:
    if not isinstance(level, float) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, not {level!r}")
