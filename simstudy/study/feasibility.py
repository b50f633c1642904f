"""Whether a cell's parts fit together. What does not is refused before any replicate runs."""

from collections.abc import Iterable

import numpy as np

from simstudy.errors import InputError, unknown
from simstudy.evaluation.trial import Fieldwork
from simstudy.geostat.classes import is_classes, labels_of
from simstudy.simulation.process import Process
from simstudy.simulation.protocol import Source
from simstudy.simulation.region import inside
from simstudy.simulation.streams import Streams
from simstudy.study.cells import Cell


def check_covariates(names: Iterable[str], source: Source) -> None:
    for name in names:
        if name not in source.covariates:
            raise unknown("covariate", name, source.covariates)


def check_trend(process: Process, source: Source) -> None:
    """The terms in covariates that are the source's own."""
    trend, known = process.trend, ("x", "y", *process.covariates, *source.covariates)
    for name in (trend.slopes.keys() | trend.effects.keys()) - process.covariates.keys():
        if (column := source.sites.covariates.get(name)) is None:
            raise unknown("key", f"trend.{name}", [f"trend.{own}" for own in dict.fromkeys(known)])
        classes = labels_of(column) if is_classes(column) else []
        if len(trend.effects.get(name, ())) != len(classes):
            wanted = (
                f"list what each class adds: {', '.join(classes)}" if classes else "be a number"
            )
            raise InputError(f"trend.{name} must {wanted}")


def check_fieldwork(fieldwork: Fieldwork, source: Source, cell: Cell) -> None:
    sampling, sites = fieldwork.sampling, source.sites
    try:
        largest = sampling.largest(sites)
        check_covariates([name for name in sampling.covariates if name != "signal"], source)
    except InputError as error:
        raise InputError(f"sampling: {error}") from None
    if fieldwork.truth == "signal" and not (source.knows_signal and fieldwork.distribution.scale):
        raise InputError("truth is signal, but this source or distribution has no known signal")
    if fieldwork.contamination.displacement and "targets" in sampling.ignores:
        raise InputError("contamination.displacement needs a design that draws one sample")
    _check_targets(fieldwork, source, largest, cell)


def _check_targets(fieldwork: Fieldwork, source: Source, largest: int | None, cell: Cell) -> None:
    targets, sites = fieldwork.targets, source.sites
    wanted, asked = 1 if targets.size is None else targets.size, targets.size or "all"
    if targets.points is not None:
        if source.target_sites is None:  # It adds no sites, so it must have them already.
            targets.rows(sites, np.empty(0, np.intp), Streams(0, 0))
    elif targets.within and (count := int(inside(targets.within, sites).sum())) < wanted:
        raise InputError(
            f"targets.size is {asked}, but {count:,} of the source's sites are within "
            f"{list(targets.within)} ({cell})"
        )
    elif largest is not None and len(sites) - largest < wanted:
        raise InputError(
            f"targets is {asked}, but a sample of up to {largest:,} leaves only "
            f"{len(sites) - largest:,} of the {len(sites):,} nodes free ({cell})"
        )
