"""Which folder a run writes to."""

import json
from contextlib import suppress
from pathlib import Path

from simstudy.config.defaults import chosen, comparable, shipped_settings
from simstudy.config.syntax.spelling import plain
from simstudy.errors import InputError
from simstudy.files.local.paths import expanded
from simstudy.study.compose import Request
from simstudy.study.definition import Study
from simstudy.study.storage.code_version import digest
from simstudy.study.storage.holdings import Holdings


def folder_of(request: Request) -> Path:
    """`out`, or else results/NAME-HASH, which is the same for runs that can share their results."""
    if request.execution.out:
        return expanded(request.execution.out)
    name = "".join(c if c.isalnum() or c in "-_" else "_" for c in request.study.name)
    folder = Path("results") / f"{name}-{identity(request)}"
    if folder.exists():
        return folder
    others = sorted(folder.parent.glob(f"{name}-????????/"), key=lambda path: -path.stat().st_mtime)
    return next((other for other in others if _was_named_by_release_1(other, request)), folder)


def identity(request: Request) -> str:
    """A hash of what the user chose. No version and no default has a part in it."""
    study = request.study
    return _hash(_choices(study), comparable(request.adjustments), sorted(study.factors))


def _choices(study: Study) -> dict[str, object]:
    return comparable(chosen(study.settings, shipped_settings({})))


def _hash(*ingredients: object) -> str:
    return digest(json.dumps(ingredients, sort_keys=True).encode())[:8]


def _was_named_by_release_1(folder: Path, request: Request) -> bool:
    """Release 1 hashed the defaults and its own code too. The folder records both."""
    with suppress(InputError, TypeError):
        held = Holdings.of(folder)
        if held.study and _choices(held.study) == _choices(request.study):
            if "identity" in held.provenance:  # A later version has added to it since.
                return bool(held.provenance["identity"] == identity(request))
            factors, code = sorted(request.study.factors), held.provenance["code"]
            settings, adjustments = plain(held.study.settings), plain(request.adjustments)
            return folder.name.endswith(_hash(settings, adjustments, factors, code))
    return False
