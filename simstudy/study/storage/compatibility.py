"""Whether a study may add to stored results, and what the two make together."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from simstudy.config.defaults import comparable, shipped_settings
from simstudy.config.keys import GROUPS, matches, patch_of
from simstudy.config.syntax.tree import lay, without
from simstudy.study.cells import cells_of, check_size, settings_of
from simstudy.study.definition import Study
from simstudy.study.storage.ledger import SeriesKey

Provenance = Mapping[str, Any]


def input_differences(stored: Provenance, now: Provenance) -> Iterator[str]:
    for name, fingerprint in now["inputs"].items():
        if stored["inputs"].get(name, fingerprint) != fingerprint:
            yield f"the data file {name} has changed"


def with_factors_of(stored: Study, study: Study) -> Study:
    """The stored study, in which each setting that `study` sweeps is a factor with one level."""
    for factor in [factor for factor in study.factors if factor not in stored.design]:
        for label, level in study.design[factor].items():
            if lay(stored.settings, patch_of(factor, level)) == stored.settings:
                settings = without(stored.settings, factor) if factor in GROUPS else stored.settings
                stored = replace(
                    stored, settings=settings, design={factor: {label: level}} | stored.design
                )
                break
    return stored


def setting_differences(
    stored: Study, study: Study, stored_inputs: Mapping[str, str], inputs: Mapping[str, str]
) -> Iterator[str]:
    """Compares what each cell would really be run with.

    A data file that only moved is no difference. Nor is a default that a later version added: its
    effect, like that of any new code, is judged by recomputing.
    """
    if set(stored.factors) != set(study.factors):
        yield f"the factors are {stored.factors} there, and {study.factors} here"
        return
    design = {factor: levels | stored.design[factor] for factor, levels in study.design.items()}
    as_stored = replace(stored, design=design)
    for labels, methods in cells_of(study):
        for method in methods:
            before, after = (comparable(settings_of(s, labels, method)) for s in (as_stored, study))
            for key in sorted(before.keys() | after.keys()):
                old, new = before.get(key), after.get(key)
                if stored_inputs.get(str(old), old) == inputs.get(str(new), new):
                    continue
                shipped = comparable(shipped_settings({**labels, "method": method}))
                if key in before or shipped.get(key) != new:
                    old, new = ("not set" if value is None else value for value in (old, new))
                    yield f"{key} is {old} there, and {new} here"


def union(stored: Study, study: Study, present: Iterable[SeriesKey]) -> Study:
    """The study that describes both. Stored levels keep their places."""
    design = {factor: levels | study.design[factor] for factor, levels in stored.design.items()}
    replicates = max(stored.replicates, study.replicates)
    check_size(design, max(stored.most_replicates, study.most_replicates))
    running = [{**dict(cell), "method": method} for cell, method in present]
    running += [{**cell.labels, "method": m} for cell in cells_of(study) for m in cell.methods]
    return replace(
        study,
        design=design,
        replicates=replicates,
        exclude=tuple(
            where
            for where in _distinct([*stored.exclude, *study.exclude])
            if not any(matches(where, labels) for labels in running)
        ),
        cells=tuple(_distinct([*stored.cells, *study.cells]))
        if stored.cells and study.cells
        else (),
        plugins=study.plugins or stored.plugins,
    )


def _distinct(items: list[Any]) -> list[Any]:
    return [item for place, item in enumerate(items) if item not in items[:place]]
