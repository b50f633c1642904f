"""Which code made which of a folder's replicates, and what has changed since."""

from collections.abc import Collection
from typing import Any

import numpy as np

from simstudy.study.definition import Study
from simstudy.study.storage.compatibility import Provenance
from simstudy.study.storage.ledger import Ledger, SeriesKey, series_key

_OF_THE_MAKER = ("versions", "git_commit", "code")
_ACCUMULATED = ("inputs", "plugins", "fingerprints", "libraries", "simulators")


def code_has_changed(stored: Provenance, now: Provenance) -> bool:
    """Whether simstudy, or a library that it or a user's part computes with, is another."""
    libraries = stored.get("libraries", {})
    upgraded = any(libraries.get(name, own) != own for name, own in now["libraries"].items())
    return upgraded or stored["code"] != now["code"] or _python(stored) != _python(now)


def changed_parts(stored: Provenance, now: Provenance) -> list[str]:
    """The user's parts that are not what they were, or that stand where a shipped one did."""
    # A fingerprint holds for one version of Python. Without one, the hash of the source decides.
    earlier = stored.get("fingerprints", {}) if _python(stored) == _python(now) else {}
    return [
        name
        for name, fingerprint in now["fingerprints"].items()
        if (
            earlier[name] != fingerprint
            if name in earlier
            else stored["plugins"].get(name) != now["plugins"][name]
        )
    ]


def _python(provenance: Provenance) -> str:
    return str(provenance["versions"]["python"].rpartition(".")[0])


def continued(
    stored: Provenance,
    now: Provenance,
    study: Study,
    ledger: Ledger,
    replaced: Collection[SeriesKey],
) -> dict[str, Any]:
    """The provenance of a folder to which the present code is about to add.

    `made_earlier` lists the replicates of each earlier version. The present one made all others.
    """
    unclaimed = {key: series.statuses > 0 for key, series in ledger.items() if key not in replaced}
    makers = []
    for maker in stored.get("made_earlier", []):
        kept = [entry for entry in maker["replicates"] if _key(entry, study) in unclaimed]
        for entry in kept:
            for first, last in entry["ranges"]:
                unclaimed[_key(entry, study)][first : last + 1] = False
        makers.append(maker | {"replicates": kept})
    if code_has_changed(stored, now):
        entries = [
            {"cell": dict(cell), "method": method, "ranges": _ranges(made)}
            for (cell, method), made in unclaimed.items()
            if made.any()
        ]
        makers.append({key: stored[key] for key in _OF_THE_MAKER} | {"replicates": entries})
    sections = {section: stored.get(section, {}) | now[section] for section in _ACCUMULATED}
    return {**now, **sections, "made_earlier": [maker for maker in makers if maker["replicates"]]}


def _key(entry: dict[str, Any], study: Study) -> SeriesKey:
    return series_key((entry["cell"], entry["method"]), study)


def _ranges(made: np.ndarray) -> list[list[int]]:
    """The first and last replicate of each unbroken run.

    >>> _ranges(np.array([True, True, False, True]))
    [[0, 1], [3, 3]]
    """
    edges = np.flatnonzero(np.diff(made, prepend=False, append=False)).reshape(-1, 2)
    return [[start, stop - 1] for start, stop in edges.tolist()]
