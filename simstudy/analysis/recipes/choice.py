"""The kinds of analysis that a recipe's `name` can choose."""

from collections.abc import Callable

from simstudy.analysis.recipes.curriero2002 import HeldOut, HoldOuts
from simstudy.analysis.recipes.default import Choose, Chosen
from simstudy.analysis.recipes.park2012 import CleanAndCompare, Cleaning
from simstudy.analysis.request import AnalysisRequest
from simstudy.config.schema import build
from simstudy.errors import unknown

Analysis = Chosen | HeldOut | Cleaning

_KINDS: dict[str, Callable[..., Callable[[AnalysisRequest], Analysis]]] = {
    "default": Choose,
    "curriero2002": HoldOuts,
    "park2012": CleanAndCompare,
}


def run_recipe(request: AnalysisRequest) -> Analysis:
    options = dict(request.options)
    name = str(options.pop("name", "default"))
    if name not in _KINDS:
        raise unknown("name in the recipe:", name, _KINDS)
    return build(_KINDS[name], options, "")(request)
