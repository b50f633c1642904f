"""Compilation with numba.

Nothing uses ``fastmath``: it lets the compiler reorder sums, and scores must repeat to the bit.

With ``NUMBA_DISABLE_JIT=1`` a kernel's twin runs in its place: a function that does the same job
with LAPACK or NumPy. A kernel without a twin runs as plain Python, so it must be valid as such. It
reads a record's field as ``pair["head"]``, and where an argument may be out of range it calls
``np.sqrt`` and ``np.log``, which give NaN, since those of ``math`` raise.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np

from simstudy.errors import RunError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def compiled(function: Function, /) -> Function: ...
@overload
def compiled(*, twin: Callable[..., Any]) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, /, *, twin: Any = None) -> Any:
    """Compile on first use, and keep the machine code wherever a cache can be written."""
    if function is None:
        return partial(compiled, twin=twin)
    if numba.config.DISABLE_JIT:
        return _interpreted(twin or function)
    kernel = numba.njit(function, nogil=True, error_model="numpy")
    # Both attributes are private. Should numba rename them, the kernel still compiles and runs.
    with suppress(AttributeError):
        kernel._cache = KernelCache(function)
    with suppress(AttributeError):
        kernel._compile_for_args = partial(_compile, function.__name__, kernel._compile_for_args)
    return kernel


def inlined(function: Function) -> Function:
    """Compile a helper into its callers, which spares the reference counts of its arrays."""
    return cast(
        Function,
        numba.njit(function, error_model="numpy", forceinline=True, no_cpython_wrapper=True),
    )


def _compile(name: str, compile_for: Callable[..., Any], /, *arguments: Any, **named: Any) -> Any:
    """A failure to compile says nothing about the data, so it must not pass for a failed fit."""
    try:
        return compile_for(*arguments, **named)
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        raise RunError(
            f"numba {numba.__version__} could not compile the kernel '{name}' ({cause}). Install "
            "numba again, or set NUMBA_DISABLE_JIT=1 to run without it, much more slowly"
        ) from error


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compute as compiled code does: an overflow or a division by zero quietly gives inf or NaN."""

    @wraps(function)
    def run(*arguments: Any, **named: Any) -> Any:
        numbers = (np.float64(value) if type(value) is float else value for value in arguments)
        with np.errstate(all="ignore"):
            return function(*numbers, **named)

    return run


@inlined
def dot(a: Floats, b: Floats) -> float:
    """The inner product, as four interleaved sums so that additions need not wait on each other."""
    first = second = third = fourth = 0.0
    whole = len(a) // 4
    for k in range(whole):
        first += a[4 * k] * b[4 * k]
        second += a[4 * k + 1] * b[4 * k + 1]
        third += a[4 * k + 2] * b[4 * k + 2]
        fourth += a[4 * k + 3] * b[4 * k + 3]
    for k in range(4 * whole, len(a)):
        first += a[k] * b[k]
    return (first + second) + (third + fourth)


@compiled
def all_finite(values: Floats) -> bool:
    """``np.isfinite(values).all()``, at a fifth of the cost for short arrays."""
    finite = True
    for k in range(len(values)):
        finite &= np.isfinite(values[k])
    return finite
