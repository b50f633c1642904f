"""Of a cell's settings, those that acted, with the defaults that a reader must be told."""

from collections.abc import Mapping
from dataclasses import asdict
from inspect import Parameter

from simstudy import registry
from simstudy.config.defaults import chosen, shipped_settings
from simstudy.config.idle import INHERITED
from simstudy.config.methods import build_method, idle_in
from simstudy.config.syntax.tree import Tree, merge, without
from simstudy.errors import InputError
from simstudy.methods.stages.modelling import Fit
from simstudy.simulation.contamination import Contamination
from simstudy.simulation.dependence import Term

NOT_FITTED = "nothing"
"""Stands for `fit.by` where every parameter of the model is fixed."""


def acting_contamination(settings: Tree) -> Tree:
    return asdict(Contamination()) | settings


def acting_dependence(settings: Tree) -> Tree:
    """A swept model, for one, has no use for the keys of the other models."""
    own = {"model": Term.model, "range": Term.range, **settings}
    model = own["model"]
    if model not in registry.names("model") or ("model", model) in registry.user_parts():
        return own
    own = {"smoothness": Term.smoothness, "exponent": Term.exponent, **own}
    idle = Term(model, ratio=own.get("ratio", Term.ratio)).idle
    return {key: value for key, value in own.items() if key not in idle}


def acting_method(settings: Tree, parameters: Mapping[str, Parameter]) -> Tree:
    """A shipped method's own settings, over the inherited sections that are its `parameters`."""
    own = {"name": "kriging", **settings["method"]}
    for section in [section for section in INHERITED if section in parameters]:
        own[section] = merge(settings[section], own.get(section, {}))
    if "fit" in parameters and parameters["fit"].annotation is Fit:
        own["fit"] = _with_defaults(own["fit"])
    elif "fit" in parameters:  # An average only hands it on, to members that may choose their own.
        own["fit"] = chosen(own["fit"], shipped_settings({})["fit"])
    try:
        idle = idle_in(build_method(settings))
    except InputError:  # It needs a user's step or model, or the field: results hold neither.
        idle = {"lags": "fit.by"} if own.get("fit", {}).get("by") in ("ml", "reml") else {}
    if isinstance(steps := own.get("prepare"), list):
        own["prepare"] = [s for place, s in enumerate(steps) if f"prepare.{place}" not in idle]
    for key in idle:
        own = without(own, key)
    if idle.get("estimator") == "fit.fixed" and "fit" in own:
        own["fit"] = own["fit"] | {"by": NOT_FITTED}
    return own


def _with_defaults(fit: Tree) -> Tree:
    own: Tree = {"model": Fit.model, "weights": Fit.weights, **fit}
    if "matern" in ([own["model"]] if isinstance(own["model"], str) else own["model"]):
        own.setdefault("smoothness", Fit.smoothness)
    return own
