"""Which code computes the scores. Workers check it too, so this module imports little."""

import hashlib
from functools import cache
from importlib import metadata
from importlib.resources import files
from pathlib import Path

import simstudy

PACKAGE = Path(simstudy.__file__).parent
NUMERICAL_PACKAGES = ("numpy", "scipy", "numba")
_NO_SCORE = ("analysis", "authoring", "cli", "conf", "experiments", "report")
"""The packages whose code cannot change a score."""


def version(package: str) -> str:
    """A study runs without numba, so a package may be absent."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def numerical_code() -> dict[str, str]:
    """A hash of the code and defaults that can change a score, and the libraries' versions."""
    paths = [p for p in PACKAGE.rglob("*.py") if p.relative_to(PACKAGE).parts[0] not in _NO_SCORE]
    defaults = Path(str(files("simstudy.conf"))).rglob("*.yaml")
    contents = (path.read_bytes().replace(b"\r\n", b"\n") for path in (*paths, *defaults))
    source = b"".join(sorted(contents))
    return {"simstudy": digest(source)} | {name: version(name) for name in NUMERICAL_PACKAGES}
