"""Cross-validation as Python users call it, through the designs and the loop of studies."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from simstudy.analysis.classes import classes_used
from simstudy.config.validation import build_validation
from simstudy.errors import InputError, warn
from simstudy.evaluation.cross_validation import Folds
from simstudy.evaluation.standalone import StandaloneMethod
from simstudy.geostat.arrays import as_dataset, check_count
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.system import average_repeats
from simstudy.geostat.kriging.transforms import BackTransform, Transform, as_transform, transformed
from simstudy.geostat.models import Model, check_model
from simstudy.geostat.splits import Plan, with_class_mates, within_classes
from simstudy.geostat.status import warn_of
from simstudy.geostat.survey import Survey, check_one_group, check_survey, locate_targets
from simstudy.geostat.trend import TrendTerms, term_names
from simstudy.methods.kriging import Kriger
from simstudy.methods.protocol import Method
from simstudy.methods.stages.modelling import Given
from simstudy.methods.stages.steps import BoxCox, Log, Preparation, Root, Step
from simstudy.simulation.sampling.held_out import CrossValidation, HoldOut, KFold, LeaveOneOut
from simstudy.simulation.streams import Streams


def cross_validate(
    survey: Survey,
    model: Model | StandaloneMethod,
    *,
    by: str | Mapping[str, Any] | None = None,
    targets: ArrayLike | Survey | None = None,
    folds: int | None = None,
    holdout: float | None = None,
    seed: int = 0,
    mean: float | None = None,
    trend: TrendTerms = None,
    neighbors: int | None = None,
    radius: float | None = None,
    measurement_error: bool = False,
    transform: Transform | Literal["log"] | None = None,
    back_transform: BackTransform = "unbiased",
) -> xr.Dataset:
    """Predict observations from the others, to see how well a model or a method does.

    Random folds predict each site from its near neighbours. For clustered sites that understates
    the error of a map, so "blocks", "buffered", "nndm" and "knndm" hold the neighbours out too.

    Parameters
    ----------
    survey : Survey
        The data.
    model : model or StandaloneMethod
        A variogram model, which is not refitted. Or what `method` returns, which is refitted in
        every split. To leave one site out, a method is fitted only once, unless `by` is
        ``{"name": "leave_one_out", "refit": True}``.
    by : str or mapping, optional
        The kind of cross-validation: "leave_one_out" (the default), "k_fold", "holdout", "blocks",
        "nndm" or "knndm". A mapping gives options, as in ``{"name": "buffered", "radius": 300}``.
    targets : array_like of shape (m, 2), or Survey, optional
        Where the map predicts, for "nndm" and "knndm". By default, all over the sites' hull.
    folds : int, optional
        The number of folds, which are random unless `by` says otherwise.
    holdout : float, optional
        Hold out one random share of the sites, between 0 and 1, in place of `by` and `folds`.
    seed : int, optional
        Fixes the draw of the splits.
    mean, trend, neighbors, radius, measurement_error, transform, back_transform : optional
        For a variogram model, the options of `krige`. A method has its own.

    Returns
    -------
    xarray.Dataset
        `observed`, `prediction` and `variance` for each `site` that was held out. The variance is
        that of the error against the observation, so it includes measurement error. It is NaN for a
        method that gives none.

    Warns
    -----
    DoubtfulResultWarning
        If a site is left out because no remaining site has its class, or a fit does not converge.

    References
    ----------
    - Cressie, N. A. C. (1993). *Statistics for Spatial Data*, revised edition. Wiley.
    - Milà, C., Mateu, J., Pebesma, E. and Meyer, H. (2022). Nearest neighbour distance matching
      leave-one-out cross-validation for map validation. *Methods in Ecology and Evolution* 13,
      1304–1316.
    - Linnenbrink, J., Milà, C., Ludwig, M. and Meyer, H. (2024). kNNDM CV: k-fold nearest-neighbour
      distance matching cross-validation for map accuracy estimation. *Geoscientific Model
      Development* 17, 5897–5912.

    Examples
    --------
    Left out alone, each site is predicted by the mean of the other three. With a buffer, it is
    predicted by the mean of the far pair.

    >>> import simstudy as ss
    >>> survey = ss.Survey([[0, 0], [1, 0], [5, 0], [6, 0]], [0, 3, 6, 9])
    >>> ss.cross_validate(survey, ss.method("mean")).prediction.values.round(6)
    array([6., 5., 4., 3.])
    >>> buffered = {"name": "buffered", "radius": 2}
    >>> ss.cross_validate(survey, ss.method("mean"), by=buffered).prediction.values
    array([7.5, 7.5, 1.5, 1.5])
    """
    options = Kriging(mean, term_names(trend), neighbors, radius, None, measurement_error)
    scale, design = as_transform(transform, back_transform), _design(by, folds, holdout)
    check_survey(survey)
    check_count(seed, "seed", at_least=0)
    if isinstance(model, StandaloneMethod):
        if options != Kriging(trend=term_names(None)) or scale or back_transform != "unbiased":
            raise InputError("a method has its own kriging options: give them to method(...)")
        if model.traits.asks and model.traits.asks.block:
            raise InputError("observations cannot judge predictions of blocks: drop kriging.block")
        method: Method = model._method
    else:
        survey, method = _with_model(survey, model, options, scale, back_transform)
    if len(survey) < 2:
        raise InputError("cross-validation needs at least two sites")
    if targets is not None and not design.matches_targets:
        warn("targets has no effect, as only by='nndm' and by='knndm' look at them")
    places = None if targets is None else locate_targets(survey.sites, targets, None)
    plan = design.plan(survey.sites, places, np.random.default_rng(seed))
    used, classes = np.arange(len(survey)), classes_used(survey, [method.traits])
    if classes and plan.one_model:
        used = with_class_mates(survey, classes)
        survey, plan = survey.take(used), Plan.leaving_one_out(len(used), refit=False)
    elif classes:
        plan = Plan(within_classes(plan.splits, survey, classes))
    folded = Folds(survey, plan, Streams(seed, 0))
    predicted, status, _ = folded.predict(method)
    warn_of(status)
    order = np.argsort(rows := folded.rows)
    rows, variance = rows[order], predicted.variance
    columns = {"observed": survey.values[rows], "prediction": predicted.value[order]}
    columns["variance"] = np.full(len(rows), np.nan) if variance is None else variance[order]
    return as_dataset("site", columns, survey.coordinates[rows]).assign_coords(site=used[rows])


def _design(by: object, folds: int | None, holdout: float | None) -> CrossValidation:
    if holdout is not None:
        if folds is not None or by is not None:
            raise InputError(f"give {'folds' if by is None else 'by'} or holdout, not both")
        return HoldOut(holdout)
    if by is not None:
        return build_validation(by, "by", **({} if folds is None else {"folds": folds}))
    return LeaveOneOut() if folds is None else KFold(folds)


def _with_model(
    survey: Survey, model: Model, options: Kriging, scale: Transform | None, back: BackTransform
) -> tuple[Survey, Method]:
    """The survey with its repeats averaged as kriging would, and kriging under the model."""
    scaled = transformed(survey, scale)
    check_model(model)
    check_one_group(survey, "cross-validate")
    if len(averaged := average_repeats(scaled, model, options)) < len(survey):
        survey = averaged.with_values(scale.backward(averaged.values)) if scale else averaged
    steps = () if scale is None else (_as_step(scale, back),)
    return survey, Kriger(Preparation(steps), Given(model), options)


def _as_step(transform: Transform, back: BackTransform) -> Step:
    if not transform.power:
        return Log(transform.shift, back)
    return (BoxCox if transform.box_cox else Root)(transform.shift, back, transform.power)
