"""The disk cache of compiled kernels. At worst it misses, and the kernel is compiled again.

numba's own cache raises on a damaged file or a full disk, and runs garbled machine code if it still
unpickles. It also watches only the kernel's own file, so it would keep stale copies of the helpers
that the kernel calls. This one keeps numba's files and folders, but seals each entry with a digest
of its content and of all that went into it.
"""

import hashlib
import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import caching, serialize

_COMPILER = b"".join(
    Path(__file__).with_name(name).read_bytes() for name in ("compiler.py", "lanes.py")
)
"""The files that decide how any kernel is compiled."""


class KernelCache:
    """What a numba dispatcher asks for machine code before it compiles, and tells afterwards.

    All use of numba's private attributes is guarded, so a change in them only causes misses.
    """

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            context.refresh()
            key = self._key(signature, context.codegen())
            seal, content = self._store._cache_file.load(key)
            if seal == _digest(key.encode(), content):
                return self._store._impl.rebuild(context, pickle.loads(content))
        _announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            if not self._store._impl.check_cachable(result):
                return
            key = self._key(signature, result.codegen)
            content = serialize.dumps(self._store._impl.reduce(result))
            entry = (_digest(key.encode(), content), content)
            try:
                self._store._cache_file.save(key, entry)
            except Exception:  # numba reads the index before it adds to it, and it may be damaged.
                self.flush()
                self._store._cache_file.save(key, entry)

    def flush(self) -> None:
        with suppress(Exception):
            self._store.flush()

    @cached_property
    def _store(self) -> Any:
        return caching.FunctionCache(self._function)

    def _key(self, signature: Any, codegen: Any) -> str:
        # The name of a named tuple's type leaves out the order of its fields.
        arguments = [(str(kind), getattr(kind, "fields", None)) for kind in signature]
        parts = (arguments, codegen.magic_tuple(), np.__version__, *_makings(self._function, set()))
        return _digest(_COMPILER, repr(parts).encode())


@cache
def _announce() -> None:
    logging.getLogger("simstudy").warning(
        "Compiling simstudy's numerical code for this machine. That takes some seconds, once after "
        "an install or an upgrade."
    )


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()


def _makings(thing: Any, seen: set[Any], names: tuple[str, ...] = ()) -> Iterator[Any]:
    """The code of a function, and of the helpers and the constants that it names, at any depth.

    It is read from memory, since the files may have been edited after they were imported.
    """
    thing = getattr(thing, "py_func", thing)
    if isinstance(thing, FunctionType):
        if thing not in seen:
            seen.add(thing)
            yield thing.__defaults__
            for code in _nested(thing.__code__):
                constants = [value for value in code.co_consts if not isinstance(value, CodeType)]
                yield code.co_code, code.co_names, constants
                for name in code.co_names:
                    yield from _makings(thing.__globals__.get(name), seen, code.co_names)
    elif isinstance(thing, ModuleType) and thing.__name__.startswith("simstudy"):
        for name in names:
            yield from _makings(vars(thing).get(name), seen)
    elif isinstance(thing, np.ndarray):
        yield thing.dtype, thing.tolist()
    else:
        yield thing, getattr(thing, "_fields", None)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
