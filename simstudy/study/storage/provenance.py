"""What a result was computed from."""

import hashlib
import inspect
import platform
import re
import subprocess
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import simstudy
from simstudy import registry
from simstudy.config.plugins import plugin_digest
from simstudy.config.syntax.interpolation import names_a_file
from simstudy.config.syntax.spelling import text_of
from simstudy.config.syntax.tree import leaves
from simstudy.files.local.paths import with_choice
from simstudy.study.cells import cells_of, settings_of
from simstudy.study.definition import Study
from simstudy.study.storage.code_version import (
    NUMERICAL_PACKAGES,
    PACKAGE,
    digest,
    numerical_code,
    version,
)
from simstudy.study.storage.fingerprint import Fingerprint

_OTHER_PACKAGES = ("xarray", "netCDF4", "joblib", "hydra-core", "pandas", "matplotlib")


def provenance(study: Study) -> dict[str, Any]:
    """Call it once the study has been checked, with its plug-ins loaded."""
    from threadpoolctl import threadpool_info

    return {
        "versions": {
            "simstudy": simstudy.__version__,
            "python": platform.python_version(),
            **{name: version(name) for name in (*NUMERICAL_PACKAGES, *_OTHER_PACKAGES)},
        },
        "platform": f"{platform.system()} {platform.machine()}",
        "git_commit": _commit(PACKAGE.parent) if (PACKAGE.parent / ".git").exists() else None,
        "blas": sorted(
            {
                f"{pool['internal_api']} {pool['version']} {pool.get('architecture', '')}".strip()
                for pool in threadpool_info()
                if pool["user_api"] == "blas"
            }
        ),
        "inputs": {str(path): _file_hash(path) for path in _data_files(study)},
        "code": numerical_code(),
        **parts_of(study),
    }


def parts_of(study: Study) -> dict[str, Any]:
    """What identifies the user's parts in a study."""
    named = parts_named_in([study.settings, study.design])
    parts = {
        part_name(*key): part
        for key, part in registry.user_parts().items()
        if key in named or plugin_digest(part)
    }
    fingerprints = {name: Fingerprint(part) for name, part in parts.items()}
    libraries = {k: v for own in fingerprints.values() for k, v in own.libraries.items()}
    if any(value == "learner" for _, value in leaves([study.settings, study.design])):
        with suppress(ImportError):
            libraries["sklearn"] = version("scikit-learn")
    return {
        "plugins": {name: plugin_digest(p) or _source_hash(p) for name, p in parts.items()},
        "fingerprints": {name: own.text for name, own in fingerprints.items()},
        "libraries": libraries,
    }


def parts_named_in(settings: object) -> registry.Parts:
    """The user's parts whose names stand anywhere in the settings, or that replace shipped ones."""
    named = {text_of(value) for _, value in leaves(settings)}
    named |= {word for key, _ in leaves(settings) if "estimands." in key for word in key.split(".")}
    own = {key: part for key, part in registry.user_parts().items() if key[1] in named}
    return own | registry.replacing_parts()


def part_name(kind: str, name: str) -> str:
    """What a user's part is called in the provenance."""
    return f"{kind} '{name}'"


def _data_files(study: Study) -> list[Path]:
    def paths(settings: object) -> set[str]:
        return {v for k, v in leaves(settings) if isinstance(v, str) and names_a_file(k)}

    found = paths([study.settings, study.design])
    if any("${" in path for path in found):
        found |= paths([settings_of(study, c.labels, c.methods[0]) for c in cells_of(study)])
    return sorted(path for path in {with_choice(own)[0] for own in found} if path.is_file())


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
            command, capture_output=True, encoding="utf-8", timeout=10, check=True
        ).stdout.strip()
    return None
