"""Compilation with numba.

Nothing uses ``fastmath``: it lets the compiler reorder sums, and scores must repeat to the bit.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, cast

import numba

from simstudy.geostat.kernels import CompileError, Function
from simstudy.geostat.kernels.compiled.machinery.cache import KernelCache

_jit = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code wherever a cache can be written."""
    kernel = _jit(function, nogil=True)
    # Both attributes are private. Should numba rename them, the kernel still compiles and runs.
    with suppress(AttributeError):
        kernel._cache = KernelCache(function)
    with suppress(AttributeError):
        kernel._compile_for_args = partial(_compile, kernel._compile_for_args)
    return cast(Function, kernel)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It needs no entry from Python, and no cache."""
    return cast(Function, _jit(function, no_cpython_wrapper=True))


def inlined(function: Function) -> Function:
    """Compile a helper into its callers, which spares the reference counts of its arrays."""
    return cast(Function, _jit(function, no_cpython_wrapper=True, forceinline=True))


def _compile(compile_for: Callable[..., Any], /, *arguments: Any, **named: Any) -> Any:
    try:
        return compile_for(*arguments, **named)
    except Exception as error:
        raise CompileError from error
