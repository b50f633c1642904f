"""The inner loops, as plain functions on arrays.

Each is written twice. The twin, in this folder, says what it does in a few lines of NumPy or
LAPACK. The kernel of the same name in `compiled/` does that faster, and runs wherever it can.
"""

import logging
import os
import threading
import warnings
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Function = TypeVar("Function", bound=Callable[..., Any])

_importing, _announced = threading.Lock(), threading.Lock()


class CompileError(Exception):
    """A kernel could not be compiled, so it has not touched its arguments."""


def accelerated(twin: Function) -> Function:
    """Run the compiled kernel of this name in the twin's place. Arguments go by position."""
    chosen = None

    def run_twin(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # Compiled code too gives inf or NaN without a warning.
            return twin(*arguments)

    @wraps(twin)
    def run(*arguments: Any) -> Any:
        nonlocal chosen
        try:
            chosen = chosen or _kernel_of(twin) or run_twin
            return chosen(*arguments)
        except CompileError as error:
            chosen = run_twin
            _announce(twin.__name__, error.__cause__)
        return run_twin(*arguments)

    return cast(Function, run)


def _kernel_of(twin: Callable[..., Any]) -> Any:
    """None if the user has switched the compiler off, in the environment or in numba's config."""
    if os.environ.get("NUMBA_DISABLE_JIT") == "1":
        return None
    try:
        # A warning from this import would be taken for a doubt about the result under way.
        with _importing, warnings.catch_warnings(action="ignore"):
            module = import_module(twin.__module__.replace(__name__, f"{__name__}.compiled"))
    except Exception as error:
        raise CompileError from error
    kernel = getattr(module, twin.__name__)
    return kernel if hasattr(kernel, "py_func") else None


def _announce(name: str, cause: BaseException | None) -> None:
    """Once in a process. It is logged, since a warning would mark a sound result as doubtful."""
    if _announced.acquire(blocking=False):
        reason = " ".join(f"{type(cause).__name__}: {cause}".split())[:300]
        logging.getLogger("simstudy").warning(
            f"numba could not compile the kernel '{name}' ({reason}). NumPy takes over wherever "
            "that happens: it agrees to rounding, but is slower. Install numba again to mend this"
        )
