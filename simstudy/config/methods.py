"""From a method's settings to the method, for studies, analyses and Python alike."""

import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

from simstudy.config import discovery  # noqa: F401  (A worker may build a method's members.)
from simstudy.config.defaults import shipped_option
from simstudy.config.idle import INHERITED, Idle, refuse_contradictions
from simstudy.config.schema import build_part
from simstudy.config.syntax.tree import Tree, merge
from simstudy.errors import InputError
from simstudy.geostat.preferential.cover import Cover, FindCover
from simstudy.methods.protocol import Method
from simstudy.registry import find, is_built_in
from simstudy.simulation.process import Process


def build_method(
    settings: Mapping[str, Any],
    process: Process | None = None,
    find_cover: FindCover = Cover.of_hull,
) -> Method:
    """The method in `settings`, with the sections that it inherits. `find_cover` gives the region
    that a sample's sites were chosen from."""
    if not isinstance(settings["method"], dict):
        raise InputError("method must hold keys with values")
    own: Tree = {"name": "kriging", **settings["method"]}
    part = find("method", own["name"])
    for section in INHERITED:
        if is_built_in(part) and section in inspect.signature(part).parameters:
            shared = settings[section]
            own[section] = merge(shared, own[section]) if section in own else shared
    try:
        given = {"process": process, "find_cover": find_cover}
        member = partial(_member, process, find_cover)
        method: Method = build_part("method", own, "method", build_member=member, **given)
    except InputError as error:
        text = str(error)
        for section in INHERITED:  # Name a key as the user wrote it.
            if section not in settings["method"]:
                text = text.replace(f"method.{section}", section)
        raise InputError(text) from None
    refuse_contradictions(settings["method"], idle_in(method))
    return method


def _member(process: Process | None, find_cover: FindCover, settings: Mapping[str, Any]) -> Method:
    """A method within another. It may be given by the name of a shipped or registered one."""
    own = settings["method"]
    if isinstance(own, str):
        own = shipped_option("method", own).get("method", {"name": own})
    return build_method({**settings, "method": own}, process, find_cover)


def idle_in(method: Method) -> Idle:
    """The settings that have no effect on a method, whole sections that it does not take too."""
    taken = inspect.signature(type(method)).parameters
    return {**method.traits.idle, **{name: "name" for name in INHERITED if name not in taken}}
