"""A cell's settings, checked and built into the parts that its replicates run."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, cast

from annotated_types import Ge, Gt, Lt

from simstudy.config.idle import INHERITED, Idle, idle_of, refuse_contradictions
from simstudy.config.schema import build, build_part
from simstudy.config.syntax.tree import Tree, merge
from simstudy.errors import InputError, unknown
from simstudy.evaluation.replicate import Scenario
from simstudy.evaluation.scores import Scorer
from simstudy.geostat.arrays import Count
from simstudy.geostat.models import PARAMETERS
from simstudy.methods.custom import CustomMethod
from simstudy.methods.kriging import true_parameters
from simstudy.methods.stages.prediction import Method
from simstudy.registry import find, is_built_in, user_parts
from simstudy.simulation.contamination import Contamination
from simstudy.simulation.custom import CustomDistribution, CustomSource
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.sampling.lattice import Design, Sampling
from simstudy.simulation.sources.field import Process, Slope, Source
from simstudy.study.cells import Cell, settings_of
from simstudy.study.definition import Study


@dataclass(frozen=True)
class _Settings:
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
    distribution = _build_distribution(settings.distribution)
    sampling = build_part("sampling", settings.sampling, "sampling", arguments=2)
    maker = build_part("source", settings.source, "source")
    maker = maker if hasattr(maker, "source") else CustomSource(maker)
    extra_sites = sampling.extra_sites() if isinstance(sampling, Design) else None
    process = Process(distribution, settings.dependence, settings.trend)
    source: Any = maker.source(process, extra_sites)
    targets = None if settings.targets == "all" else settings.targets
    _check_sampling(sampling, source, targets, cell)
    methods: dict[str, Method] = {}
    for label, own in by_method.items():
        try:
            methods[label] = build_method(own, source.process)
        except InputError as error:
            raise InputError(f"{error} (in method {label})") from None
    truths = {label: true_parameters(method, source.process) for label, method in methods.items()}
    scorer = Scorer(list(dict.fromkeys(["rmspe", *settings.scores])))
    for name in set(scorer.names).intersection(study.design):
        raise InputError(f"'{name}' names both a score and a factor: rename one")
    if "brier" in scorer.names and settings.exceed is None:
        raise InputError("the score brier needs a threshold: set exceed")
    known = [*scorer.names, *PARAMETERS, *(f"{name}_error" for name in PARAMETERS)]
    # What a user's parts return is known only once they have run; the runner checks again then.
    if study.precision and study.precision.score not in known and not user_parts():
        raise unknown("precision.score", study.precision.score, known)
    idle = idle_of(settings.dependence, "dependence.") | idle_of(scorer)
    idle |= idle_of(settings.contamination, "contamination.")
    idle |= dict.fromkeys(getattr(maker, "ignores", ()), "source.name")
    idle |= dict.fromkeys(getattr(sampling, "ignores", ()), "sampling.name")
    idle |= {} if extra_sites is not None else {"source.trim": "sampling.name"}
    return Scenario(
        settings.seed,
        source,
        settings.contamination,
        sampling,
        targets,
        methods,
        truths,
        scorer,
        settings.interval,
        settings.exceed,
        idle,
    )


def _build_distribution(settings: Any) -> Any:
    """A user's function shares its section with the keys that describe the Gaussian field."""
    settings = {"name": settings} if isinstance(settings, str) else settings
    name = str(settings.get("name")) if isinstance(settings, dict) else ""
    part = user_parts().get(("distribution", name))
    if part is None or hasattr(part, "gaussian_on"):
        return build_part("distribution", settings, "distribution")
    field = {key: settings[key] for key in ("mean", "partial_sill", "nugget") if key in settings}
    rest = {key: value for key, value in settings.items() if key not in field}
    function = build_part("distribution", rest, "distribution", arguments=1)
    return build(CustomDistribution, field, "distribution", function=function)


def build_method(settings: Mapping[str, Any], process: Process | None = None) -> Method:
    """The method in `settings`, with the sections that it inherits."""
    if not isinstance(settings["method"], dict):
        raise InputError("method must hold keys with values")
    own: Tree = {"name": "kriging", **settings["method"]}
    part = find("method", own["name"])
    is_native = isinstance(part, type) and is_built_in(part)
    for section in INHERITED:
        if is_native and section in inspect.signature(part).parameters:
            shared = settings[section]
            own[section] = merge(shared, own[section]) if section in own else shared
    try:
        method = build_part("method", own, "method", arguments=2, process=process)
    except InputError as error:
        text = str(error)
        for section in INHERITED:  # Name a key as the user wrote it.
            if section not in settings["method"]:
                text = text.replace(f"method.{section}", section)
        raise InputError(text) from None
    method = method if is_native else CustomMethod(method)
    refuse_contradictions(settings["method"], idle_in(method))
    return cast(Method, method)


def idle_in(method: Method) -> Idle:
    """The settings that have no effect on a method, whole sections that it does not take too."""
    taken = inspect.signature(type(method)).parameters
    return idle_of(method) | {section: "name" for section in INHERITED if section not in taken}


def _check_sampling(sampling: Sampling, source: Source, targets: int | None, cell: Cell) -> None:
    if not isinstance(sampling, Design):
        return
    try:
        largest = sampling.largest(source.sites)
    except InputError as error:
        raise InputError(f"sampling: {error}") from None
    if largest is not None and len(source.sites) - largest < (targets or 1):
        raise InputError(
            f"targets is {targets or 'all'}, but a sample of up to {largest:,} leaves only "
            f"{len(source.sites) - largest:,} of the {len(source.sites):,} nodes free ({cell})"
        )
