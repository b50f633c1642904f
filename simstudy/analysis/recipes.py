"""The kinds of analysis that a recipe's `name` can choose."""

from collections.abc import Callable

from simstudy.analysis.curriero import HeldOut, HoldOuts
from simstudy.analysis.default import Choose, Chosen
from simstudy.analysis.park import CleanAndCompare, Cleaning
from simstudy.analysis.request import Request
from simstudy.errors import unknown
from simstudy.study.schema import build

Analysis = Chosen | HeldOut | Cleaning

_KINDS: dict[str, Callable[..., Callable[[Request], Analysis]]] = {
    "default": Choose,
    "curriero2002": HoldOuts,
    "park2012": CleanAndCompare,
}


def run_recipe(request: Request) -> Analysis:
    options = dict(request.options)
    name = str(options.pop("name", "default"))
    if name not in _KINDS:
        raise unknown("name in the recipe:", name, _KINDS)
    return build(_KINDS[name], options, "")(request)
