"""A user's Python files, which register parts."""

import hashlib
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import cloudpickle

import simstudy.config.discovery  # noqa: F401
from simstudy import registry
from simstudy.errors import InputError
from simstudy.files.local.paths import read_bytes

_PREFIX = "simstudy_plugin_"


_helpers: set[str] = set()
"""The modules that plug-ins imported from their own folders."""


@contextmanager
def plugin_scope() -> Iterator[None]:
    """Forget on leaving what plug-ins registered, so that one study cannot change the next."""
    before = registry.user_parts()
    try:
        yield
    finally:
        registry.replace_user_parts(before)
        while _helpers:
            sys.modules.pop(_helpers.pop(), None)


def load_plugins(paths: Sequence[str]) -> None:
    """Run each file. It and the modules beside it travel to workers by value, and are hashed."""
    for path in (Path(path).resolve() for path in paths):
        source = read_bytes(path, 10_000_000)
        module = ModuleType(_PREFIX + _digest([source]))
        module.__file__, known = str(path), set(sys.modules)
        sys.modules[module.__name__] = module
        sys.path.insert(0, str(path.parent))
        try:
            exec(compile(source, str(path), "exec", dont_inherit=True), module.__dict__)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(path)]
            where = f"{path}, line {lines[-1]}" if lines else path
            raise InputError(f"the plug-in {where}: {type(error).__name__}: {error}") from None
        finally:
            sys.path.remove(str(path.parent))
        used = {
            getattr(v, "__name__" if isinstance(v, ModuleType) else "__module__", "")
            for v in vars(module).values()
        }
        beside = sorted(
            n for n in {*(set(sys.modules) - known), *used} if _is_beside(n, path.parent)
        )
        _helpers.update(set(beside) - known)
        helpers = [sys.modules[name] for name in beside]
        fingerprint = _digest(
            [source, *(Path(str(helper.__file__)).read_bytes() for helper in helpers)]
        )
        for own in (module, *helpers):
            vars(own)["_simstudy_digest"] = fingerprint
            cloudpickle.register_pickle_by_value(own)


def _is_beside(name: str, folder: Path) -> bool:
    file, top = getattr(sys.modules.get(name), "__file__", None), str(name).partition(".")[0]
    if not file or top == "simstudy":
        return False
    return Path(file).resolve() == folder / f"{top}.py" or Path(file).resolve().is_relative_to(
        folder / top
    )


def _digest(sources: list[bytes]) -> str:
    return hashlib.sha256(b"\0".join(sources).replace(b"\r\n", b"\n")).hexdigest()[:16]


def plugin_digest(part: object) -> str | None:
    """The hash of the plug-in that defines `part`, if one does."""
    return getattr(sys.modules.get(getattr(part, "__module__", "")), "_simstudy_digest", None)
