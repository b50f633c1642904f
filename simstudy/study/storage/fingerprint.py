"""A hash of a user's part: of its code, and of everything that the code can reach."""

import hashlib
import os
import secrets
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from simstudy import registry

_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    f"{Path(registry.__file__).parent}{os.sep}",
    "<frozen",
)


class Fingerprint:
    """It follows globals, closures, defaults, attributes, and the user's own modules.

    Comments and line numbers play no part. Installed packages count by name, and their versions are
    noted in `libraries`. Files that the part opens are out of its sight.
    """

    def __init__(self, part: object) -> None:
        self.libraries: dict[str, str] = {}
        self._seen: dict[int, tuple[int, object]] = {}
        self._parts = registry.user_parts()
        try:
            self.text = self._of(part).hex()[:16]
        except RecursionError:  # Such a part can never be shown to be unchanged.
            self.text = secrets.token_hex(8)

    def _of(self, value: object) -> bytes:
        if value is None or isinstance(value, int | float | complex | bytes):
            content = value if isinstance(value, bytes) else repr(value).encode()
            return hashlib.sha256(content).digest()
        if not isinstance(value, str | tuple | frozenset):
            if id(value) in self._seen:
                return self._of(self._seen[id(value)][0])
            self._seen[id(value)] = (len(self._seen), value)  # Holding it keeps its id its own.
        digest = hashlib.sha256(type(value).__name__.encode())
        for ingredient in self._ingredients(value):
            digest.update(self._of(ingredient))
        return digest.digest()

    def _ingredients(self, value: Any) -> Iterator[object]:
        if isinstance(value, str):  # One part may call another by its registered name.
            yield value.encode(errors="replace")
            yield from (part for (_, name), part in self._parts.items() if name == value)
        elif type(value) in (list, tuple):
            yield from value
        elif type(value) in (dict, MappingProxyType):
            yield from value.items()
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self._of, value))
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield from (str(value.dtype), value.shape, value.tobytes())
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names)
        elif isinstance(value, FunctionType) and _is_own(value.__code__.co_filename):
            yield from self._of_function(value)
        elif isinstance(value, type) and _is_own_module(sys.modules.get(value.__module__)):
            yield value.__bases__
            for name, member in vars(value).items():
                if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")):
                    yield name, member
        else:
            yield from self._of_other(value)

    def _of_function(self, function: FunctionType) -> Iterator[object]:
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        yield vars(function)
        names = list(dict.fromkeys(_names(function.__code__)))
        reached = [function.__globals__[name] for name in names if name in function.__globals__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # The variable has no value yet.
                reached.append(cell.cell_contents)
        for value in reached:  # The list grows, so that `helpers.limits.HIGH` is followed.
            yield value
            if isinstance(value, ModuleType) and _is_own_module(value):
                inner = [vars(value)[name] for name in names if name in vars(value)]
                reached += [new for new in inner if all(new is not old for old in reached)]

    def _of_other(self, value: Any) -> Iterator[object]:
        if isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, property | cached_property):
            yield value.fget if isinstance(value, property) else value.func
        elif isinstance(value, ModuleType | type | FunctionType):
            yield from (value.__name__, vars(value).get("__wrapped__"))
            package = str(vars(value).get("__name__") or value.__module__).partition(".")[0]
            if isinstance(version := getattr(sys.modules.get(package), "__version__", 0), str):
                self.libraries[package] = version
        elif hasattr(type(value), "__get__") and hasattr(value, "__wrapped__"):
            yield value.__wrapped__  # As from staticmethod, functools.cache or numba.njit.
        else:
            state: Any = ()
            with suppress(Exception):  # An open file or a lock has no state to tell.
                state = value.__reduce_ex__(4)
            for piece in [state] if isinstance(state, str) else state:
                yield list(piece) if isinstance(piece, Iterator) else piece


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that the code names, also in functions nested within it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_own(file: str) -> bool:
    installed = tuple(map(os.path.normcase, _INSTALLED))  # Windows spells it Lib and lib.
    return not os.path.normcase(file).startswith(installed) and "site-packages" not in file


def _is_own_module(module: ModuleType | None) -> bool:
    if module is None or module.__name__ == "__main__":
        return True
    return _is_own(getattr(module, "__file__", None) or "<frozen")
