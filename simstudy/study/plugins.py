"""A user's Python files, which register parts."""

import hashlib
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import cloudpickle

import simstudy.study.parts  # noqa: F401
from simstudy import registry
from simstudy.errors import InputError
from simstudy.files.text import read_bytes

_PREFIX = "simstudy_plugin_"


@contextmanager
def plugin_scope() -> Iterator[None]:
    """Forget on leaving what plug-ins registered, so that one study cannot change the next."""
    before = registry.user_parts()
    try:
        yield
    finally:
        registry.replace_user_parts(before)


def load_plugins(paths: Sequence[str]) -> None:
    """Run each file. Its parts travel to workers by value, so workers need no copy of it."""
    for path in map(Path, paths):
        source = read_bytes(path, 10_000_000).replace(b"\r\n", b"\n")
        module = ModuleType(_PREFIX + hashlib.sha256(source).hexdigest()[:16])
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        try:
            exec(compile(source, str(path), "exec", dont_inherit=True), module.__dict__)
        except Exception as error:
            lines = [
                f.lineno
                for f in traceback.extract_tb(error.__traceback__)
                if f.filename == str(path)
            ]
            where = f"{path}, line {lines[-1]}" if lines else path
            raise InputError(f"the plug-in {where}: {type(error).__name__}: {error}") from None
        cloudpickle.register_pickle_by_value(module)


def plugin_digest(part: object) -> str | None:
    """The hash of the plug-in file that defines `part`, if one does."""
    module = str(getattr(part, "__module__", ""))
    return module.removeprefix(_PREFIX) if module.startswith(_PREFIX) else None
