"""The cells of a study, and the settings of each."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from simstudy.config.keys import Label, matches, patch_of
from simstudy.config.syntax.interpolation import with_references_resolved
from simstudy.config.syntax.tree import Tree, lay
from simstudy.errors import InputError
from simstudy.study.definition import Study

MOST_FACTORS = 12
MOST_COMBINATIONS = 20_000
"""Cells times methods."""
MOST_RESULTS = 10_000_000
"""Cells times methods times replicates."""

CellKey = tuple[tuple[str, Label], ...]


class Cell(NamedTuple):
    """One level of each factor, and the methods that run there."""

    labels: dict[str, Label]
    methods: list[str]

    @property
    def key(self) -> CellKey:
        return tuple(sorted(self.labels.items()))

    def __str__(self) -> str:
        return describe(self.labels)


def describe(labels: Mapping[str, Label]) -> str:
    return " ".join(f"{factor}={label}" for factor, label in labels.items()) or "the only cell"


def check_size(design: Mapping[str, Mapping[Any, Any]], replicates: int) -> None:
    combinations = math.prod(map(len, design.values()))
    if len(design) - 1 > MOST_FACTORS:
        raise InputError(f"the design has {len(design) - 1} factors; the limit is {MOST_FACTORS}")
    if combinations > MOST_COMBINATIONS:
        raise InputError(
            f"the design has {combinations:,} cells × methods; the limit is {MOST_COMBINATIONS:,}"
        )
    if combinations * replicates > MOST_RESULTS:
        raise InputError(
            f"{combinations:,} cells × methods at {replicates:,} replicates pass the limit of "
            f"{MOST_RESULTS:,} results: lower replicates, or split the study"
        )


def all_cells(study: Study) -> Iterator[Cell]:
    """The full cross of the factors, in the order of the results, whatever is excluded."""
    for labels in itertools.product(*(study.design[factor] for factor in study.factors)):
        yield Cell(dict(zip(study.factors, labels, strict=True)), list(study.design["method"]))


def cells_of(study: Study) -> list[Cell]:
    """The cells that are to run."""
    check_size(study.design, study.most_replicates)

    def runs(labels: Mapping[str, Label]) -> bool:
        listed = not study.cells or any(matches(where, labels) for where in study.cells)
        return listed and not any(matches(where, labels) for where in study.exclude)

    cells = [
        Cell(labels, kept)
        for labels, methods in all_cells(study)
        if (kept := [method for method in methods if runs({**labels, "method": method})])
    ]
    if not cells:
        raise InputError("no cell is left to run: every one is excluded, or missing from cells")
    return cells


def settings_of(study: Study, labels: Mapping[str, Label], method: str) -> Tree:
    """The settings of one method in one cell. A swept key beats the section that holds it."""
    settings, chosen = study.settings, {**labels, "method": method}
    for factor in sorted(
        chosen, key=lambda factor: (factor.count("."), factor != "method", factor)
    ):
        settings = lay(settings, patch_of(factor, study.design[factor][chosen[factor]]))
    return with_references_resolved(settings)
