"""A cell's settings, checked and built into the parts that its replicates run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Lt

from simstudy.config.idle import INHERITED, idle_of
from simstudy.config.methods import build_method
from simstudy.config.schema import build, build_part, convert
from simstudy.config.syntax.tree import Tree, merge
from simstudy.errors import InputError, unknown
from simstudy.evaluation.replicate import Scenario
from simstudy.evaluation.scoring import Scorer
from simstudy.geostat.arrays import Count, Positive
from simstudy.geostat.models import PARAMETERS
from simstudy.methods.protocol import Method, Question
from simstudy.registry import user_parts
from simstudy.simulation.contamination import Contamination
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.process import Process, Slope
from simstudy.simulation.protocol import SamplingDesign, Source
from simstudy.study.cells import Cell, settings_of
from simstudy.study.definition import Study


@dataclass(frozen=True)
class _Settings:
    """What all the methods of a cell share."""

    seed: Annotated[int, Ge(0)]
    source: Any
    distribution: Any
    dependence: Dependence
    trend: Slope
    sampling: Any
    targets: Count | Literal["all"]
    scores: tuple[str, ...]
    interval: Annotated[float, Gt(0), Lt(1)]
    exceed: float | None = None
    contamination: Contamination = field(default_factory=Contamination)


def build_scenario(study: Study, cell: Cell) -> Scenario:
    """Raises an InputError for whatever would keep the cell from running."""
    by_method = {method: settings_of(study, cell.labels, method) for method in cell.methods}
    shared = [
        {key: value for key, value in settings.items() if key not in ("method", *INHERITED)}
        for settings in by_method.values()
    ]
    if any(other != shared[0] for other in shared):
        raise InputError("a method may not change the field or its sampling: all share the data")
    settings = build(_Settings, shared[0], "")
    distribution = build_part("distribution", settings.distribution, "distribution")
    process = Process(distribution, settings.dependence, settings.trend)
    sampling = build_part("sampling", settings.sampling, "sampling")
    extra_sites = sampling.extra_sites()
    source = build_part(
        "source", settings.source, "source", process=process, extra_sites=extra_sites
    )
    targets = None if settings.targets == "all" else settings.targets
    _check_sampling(sampling, source, targets, cell)
    methods: dict[str, Method] = {}
    for label, own in by_method.items():
        try:
            methods[label] = build_method(own, source.true_process)
        except InputError as error:
            raise InputError(f"{error} (in method {label})") from None
    scores = list(dict.fromkeys(["rmspe", *settings.scores]))
    scorer = Scorer(scores, settings.interval, settings.exceed)
    _check_scores(scores, study)
    idle = idle_of(settings.dependence, "dependence.") | idle_of(scorer)
    idle |= idle_of(settings.contamination, "contamination.")
    idle |= dict.fromkeys(source.ignores, "source.name")
    idle |= dict.fromkeys(sampling.ignores, "sampling.name")
    idle |= {"source.trim": "sampling.name"} if extra_sites is None else {}
    question = Question(block_of(by_method))
    return Scenario(
        settings.seed, source, settings.contamination, sampling, targets, question, methods, scorer,
        idle,
    )  # fmt: skip


def block_of(by_method: Mapping[str, Tree]) -> float | None:
    """The block that a cell predicts. Its methods must agree, as they share one truth."""
    asking: dict[float | None, str] = {}
    for label, settings in by_method.items():
        kriging = convert(Tree, settings["kriging"], "kriging")
        own = merge(kriging, settings["method"].get("kriging", {}))
        block = own.get("block") if isinstance(own, dict) else None
        asking.setdefault(convert(Positive | None, block, "kriging.block"), label)
    if len(asking) > 1:
        asked = [f"{m} for {f'blocks of {b:g}' if b else 'points'}" for b, m in asking.items()]
        raise InputError(
            f"the methods of a cell are scored against one truth, but they ask: {', '.join(asked)}."
            " Set kriging.block for the whole study, or make it a factor"
        )
    return next(iter(asking))


def _check_scores(scores: list[str], study: Study) -> None:
    for name in set(scores).intersection(study.design):
        raise InputError(f"'{name}' names both a score and a factor: rename one")
    known = [*scores, *PARAMETERS, *(f"{name}_error" for name in PARAMETERS)]
    # What a user's parts return is known only once they have run; the runner checks again then.
    if study.precision and study.precision.score not in known and not user_parts():
        raise unknown("precision.score", study.precision.score, known)


def _check_sampling(
    sampling: SamplingDesign, source: Source, targets: int | None, cell: Cell
) -> None:
    try:
        largest = sampling.largest(source.sites)
    except InputError as error:
        raise InputError(f"sampling: {error}") from None
    if largest is not None and len(source.sites) - largest < (targets or 1):
        raise InputError(
            f"targets is {targets or 'all'}, but a sample of up to {largest:,} leaves only "
            f"{len(source.sites) - largest:,} of the {len(source.sites):,} nodes free ({cell})"
        )
