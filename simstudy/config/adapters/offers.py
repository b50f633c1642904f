"""A user's function is given only what it has a parameter for."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any


def offering(function: Any, **offers: Callable[[], object]) -> Any:
    """The function, given those of the `offers` that it has a parameter for."""
    wanted = inspect.signature(function).parameters
    return partial(function, **{name: offer() for name, offer in offers.items() if name in wanted})
