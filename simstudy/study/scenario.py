"""A cell's settings, checked and built into the parts that its replicates run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any

from annotated_types import Ge, Gt, Lt

from simstudy.config.adapters.worlds import first_world
from simstudy.config.idle import INHERITED, idle_of
from simstudy.config.methods import build_method
from simstudy.config.schema import build, build_part, convert
from simstudy.config.syntax.spelling import text_of
from simstudy.config.syntax.tree import Tree, merge
from simstudy.errors import InputError, unknown
from simstudy.evaluation.estimand import Estimand
from simstudy.evaluation.replicate import Scenario
from simstudy.evaluation.scoring import Scorer
from simstudy.evaluation.trial import Fieldwork, Truth
from simstudy.geostat.arrays import Positive
from simstudy.geostat.models import PARAMETERS
from simstudy.geostat.preferential.cover import Cover
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.protocol import Method, Question
from simstudy.performance.estimates import VARIABLES
from simstudy.registry import user_parts
from simstudy.simulation.contamination import Contamination
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.protocol import Source
from simstudy.study.cells import Cell, settings_of
from simstudy.study.definition import Study
from simstudy.study.feasibility import check_covariates, check_fieldwork, check_trend
from simstudy.study.precision import Precision
from simstudy.study.world_settings import build_process, build_sampling, build_targets


@dataclass(frozen=True)
class CellSettings:
    """What all the methods of a cell share."""

    seed: Annotated[int, Ge(0)]
    """The seed from which every random number of the study comes."""
    source: Any
    """Where each replicate's true values come from."""
    distribution: Any
    """The mean and variance of the simulated Gaussian field, and how it becomes values."""
    dependence: Dependence
    """The spatial correlation of the simulated field."""
    trend: Any
    """What is added to the Gaussian field's mean: slopes by name, or a function of your own."""
    sampling: Any
    """How the sample is drawn from the source's sites."""
    targets: Any
    """What is predicted: so many of the unsampled sites, `all` of them, `none`, or chosen
    places."""
    scores: tuple[str, ...]
    """What is measured in each replicate. The RMSPE is always among them."""
    interval: Annotated[float, Gt(0), Lt(1)]
    """The level of prediction and confidence intervals."""
    exceed: float | None = None
    """The threshold for the score `brier`."""
    contamination: Contamination = field(default_factory=Contamination)
    """Outliers, and errors in the recorded coordinates."""
    covariates: Any = None
    """Simulated covariates by name. Each is drawn anew in every replicate."""
    truth: Truth = "clean"
    """What predictions are scored against: the `clean` values with their nugget, the `signal`
    without it, or the `observed` values with their contamination."""
    estimands: Any = None
    """The numbers that the methods estimate. To give options, map labels to settings."""


def build_scenario(study: Study, cell: Cell) -> Scenario:
    """Raises an InputError for whatever would keep the cell from running."""
    by_method = {method: settings_of(study, cell.labels, method) for method in cell.methods}
    shared = [
        {key: value for key, value in settings.items() if key not in ("method", *INHERITED)}
        for settings in by_method.values()
    ]
    if any(other != shared[0] for other in shared):
        raise InputError("a method may not change the field or its sampling: all share the data")
    settings = build(CellSettings, shared[0], "")
    process = build_process(
        settings.distribution, settings.dependence, settings.trend, settings.covariates
    )
    sampling, targets = build_sampling(settings.sampling), build_targets(settings.targets)
    if "targets" in sampling.ignores:
        targets = build_targets("all")
    places = {"extra_sites": sampling.extra_sites(), "target_sites": targets.points}
    source = build_part("source", settings.source, "source", process=process, **places)
    scores = list(dict.fromkeys(["rmspe", *settings.scores]))
    scorer = Scorer(scores, settings.interval, settings.exceed)
    question = Question(block_of(by_method), settings.truth == "signal")
    fieldwork = Fieldwork(
        settings.contamination, sampling, targets, settings.truth, process.distribution, question,
        scorer.needs_variance,
    )  # fmt: skip
    check_trend(process, source)
    check_fieldwork(fieldwork, source, cell)
    if process.trend.function:
        _check_mean_function(source)
    methods = {label: _build_method(label, own, source) for label, own in by_method.items()}
    estimands = _build_estimands(
        settings.estimands, by_method[cell.methods[0]]["lags"], process=process, source=source,
        sampling=sampling, targets=targets, question=question,
    )  # fmt: skip
    if targets.size == 0 and not estimands:
        raise InputError("with targets: none there is nothing to do: set estimands")
    _check_names(scores, estimands, study)
    idle = _idle(settings, fieldwork, source, scorer, bool(estimands))
    idle |= {
        f"covariates.{name}.{key}": f"covariates.{name}.{cause}"
        for name, covariate in process.covariates.items()
        for key, cause in covariate.idle.items()
    }
    scenario = Scenario(settings.seed, source, fieldwork, methods, scorer, estimands, idle)
    if study.precision:
        _check_precision(study.precision, scenario)
    return scenario


def _check_mean_function(source: Source) -> None:
    try:
        first_world(source)
    except InputError as error:
        known = ", ".join(source.covariates) or "none"
        raise InputError(f"trend: {error} (the covariates are: {known})") from None


def _build_method(label: str, settings: Tree, source: Source) -> Method:
    try:
        find_cover = partial(Cover.of_population, source.sites)
        method = build_method(settings, source.true_process, find_cover)
        check_covariates(method.traits.covariates, source)
    except InputError as error:
        raise InputError(f"{error} (in method {label})") from None
    return method


def estimand_sections(settings: Any) -> list[tuple[str, Any]]:
    """Each estimand's label and settings.

    `settings` lists names or sections with a `name`, or maps labels to them.
    """
    if settings is None:
        return []
    if isinstance(settings, dict) and "name" not in settings:
        entries = [(text_of(label), own or {}) for label, own in settings.items()]
    else:
        listed = settings if isinstance(settings, list) else [settings]
        entries = [(text_of(e.get("name", "") if isinstance(e, dict) else e), e) for e in listed]
    return [
        (label, {"name": label, **own} if isinstance(own, dict) and label else own)
        for label, own in entries
    ]


def _build_estimands(settings: Any, lags: Tree, **given: Any) -> dict[str, Estimand]:
    estimands: dict[str, Estimand] = {}
    for label, own in estimand_sections(settings):
        key, classes = f"estimands.{label}".rstrip("."), build(Lags, lags, "lags")
        estimand = build_part("estimand", own, key, label=label, lags=classes, **given)
        for twice in {*estimand.labels} & {k for e in estimands.values() for k in e.labels}:
            raise InputError(f"two estimands are labelled '{twice}': give each a label of its own")
        estimands[label] = estimand
    return estimands


def _idle(
    settings: CellSettings, fieldwork: Fieldwork, source: Source, scorer: Scorer, estimates: bool
) -> dict[str, str]:
    idle = idle_of(settings.dependence, "dependence.") | idle_of(scorer)
    idle |= idle_of(settings.contamination, "contamination.")
    idle |= dict.fromkeys(source.ignores, "source.name")
    idle |= dict.fromkeys(fieldwork.sampling.ignores, "sampling.name")
    if fieldwork.sampling.extra_sites() is None:
        idle["source.trim"] = "sampling.name"
    if estimates:
        idle.pop("interval", None)
    return idle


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


def _check_names(scores: list[str], estimands: Mapping[str, Estimand], study: Study) -> None:
    for name in (
        {"estimand", *VARIABLES}.intersection([*scores, *study.design]) if estimands else ()
    ):
        raise InputError(f"'{name}' is taken by the results of the estimands: rename yours")
    for name in set(scores).intersection(study.design):
        raise InputError(f"'{name}' names both a score and a factor: rename one")


def _check_precision(precision: Precision, scenario: Scenario) -> None:
    known = [*scenario.scorer.names, *PARAMETERS, *(f"{name}_error" for name in PARAMETERS)]
    if scenario.fieldwork.targets.size == 0:
        known.remove("rmspe")
    is_known = precision.labels(scenario.labels, known) or precision.score in known
    # What a user's parts return is known only once they have run; the runner checks again then.
    if not is_known and not user_parts():
        raise unknown("precision.score", precision.score, [*known, *scenario.labels])
