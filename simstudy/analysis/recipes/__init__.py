"""The kinds of analysis. Each file is one, and a recipe's `name` chooses the file.

The file defines `Recipe`: a dataclass of options that is called with the request.
"""

import pkgutil
from importlib import import_module

from simstudy.analysis.mapped import Analysis
from simstudy.analysis.request import AnalysisRequest
from simstudy.config.schema import build
from simstudy.errors import unknown


def run_recipe(request: AnalysisRequest) -> Analysis:
    if request.kind not in (kinds := [module.name for module in pkgutil.iter_modules(__path__)]):
        raise unknown("name in the recipe:", request.kind, kinds)
    recipe = build(import_module(f"{__name__}.{request.kind}").Recipe, request.options, "")
    analysis: Analysis = recipe(request)
    return analysis
