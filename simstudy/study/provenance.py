"""What a result was computed from."""

import hashlib
import inspect
import platform
import re
import subprocess
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import simstudy
from simstudy import registry
from simstudy.study.plugins import plugin_digest

if TYPE_CHECKING:
    from simstudy.study.config import Study

_PACKAGE = Path(simstudy.__file__).parent
_NUMERICAL_SOURCE = ("geostat/**/*.py", "simulation/*.py", "methods/*.py", "study/replicate.py")
_NUMERICAL_PACKAGES = ("numpy", "scipy", "numba")
_OTHER_PACKAGES = ("xarray", "netCDF4", "joblib", "hydra-core", "pandas", "matplotlib", "seaborn")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def numerical_code() -> dict[str, str]:
    """A hash of each of simstudy's files that can change a score, and its libraries' versions."""
    paths = sorted(path for pattern in _NUMERICAL_SOURCE for path in _PACKAGE.glob(pattern))
    return {
        f"simstudy/{path.relative_to(_PACKAGE).as_posix()}": digest(
            path.read_bytes().replace(b"\r\n", b"\n")
        )
        for path in paths
    } | {name: version(name) for name in _NUMERICAL_PACKAGES}


def provenance(study: "Study") -> dict[str, Any]:
    """Call it once the study has been checked, with its plug-ins loaded."""
    from threadpoolctl import threadpool_info

    from simstudy.study.tree import leaves

    texts = [(k, v) for k, v in leaves([study.settings, study.design]) if isinstance(v, str)]
    named = {text for _, text in texts}
    paths = sorted({Path(text) for key, text in texts if "path" in key.split(".")})
    return {
        "versions": {
            "simstudy": simstudy.__version__,
            "python": platform.python_version(),
            **{name: version(name) for name in (*_NUMERICAL_PACKAGES, *_OTHER_PACKAGES)},
        },
        "platform": f"{platform.system()} {platform.machine()}",
        "git_commit": _commit(_PACKAGE.parent) if (_PACKAGE.parent / ".git").exists() else None,
        "blas": sorted(
            {
                f"{pool['internal_api']} {pool['version']} {pool.get('architecture', '')}".strip()
                for pool in threadpool_info()
                if pool["user_api"] == "blas"
            }
        ),
        "inputs": {str(path): _file_hash(path) for path in paths if path.is_file()},
        "code": numerical_code(),
        "plugins": {
            f"{kind} '{name}'": plugin_digest(part) or _source_hash(part)
            for (kind, name), part in registry.user_parts().items()
            if name in named or plugin_digest(part)
        },
    }


def _file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _source_hash(part: Callable[..., Any]) -> str:
    """For a part from a script or notebook: its source, or failing that its bytecode."""
    with suppress(OSError, TypeError):
        return digest(inspect.getsource(part).encode())
    members = vars(part).values() if isinstance(part, type) else [part]
    codes = [member.__code__ for member in members if hasattr(member, "__code__")]
    text = repr([(code.co_code, code.co_names, code.co_consts) for code in codes])
    return digest(re.sub(r"<code object [^>]*>", "", text).encode())


def _commit(folder: Path) -> str | None:
    command = [
        "git",
        "-C",
        str(folder),
        "describe",
        "--always",
        "--dirty",
        "--abbrev=40",
        "--exclude=*",
    ]
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.run(
            command, capture_output=True, text=True, timeout=10, check=True
        ).stdout.strip()
    return None
