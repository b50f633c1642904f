"""Reproducible simulation studies for geostatistics.

The names in ``__all__`` are the public interface; submodules are private. Each name is imported on
first use, so that the command line and the workers load only what they need.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simstudy.api import analyze, check_part, method, run
    from simstudy.config.discovery import register
    from simstudy.errors import DoubtfulResultWarning, InputError, RunError
    from simstudy.files.surveys import read_survey
    from simstudy.geostat.counts.glmm.fitting import fit_glmm
    from simstudy.geostat.counts.mcmc.prior import GlmmPrior
    from simstudy.geostat.kriging.krige import krige, simulate
    from simstudy.geostat.kriging.transforms import Transform
    from simstudy.geostat.likelihood.bayes import Prior
    from simstudy.geostat.likelihood.mixed_model import fit_likelihood
    from simstudy.geostat.markov.car_fit import fit_car, simulate_car
    from simstudy.geostat.models import Exponential, Gaussian, Matern, Power, Spherical
    from simstudy.geostat.multivariate.cokriging import cokrige
    from simstudy.geostat.multivariate.coregionalization import (
        Coregionalization,
        estimate_cross_variogram,
        fit_coregionalization,
    )
    from simstudy.geostat.multivariate.space_time import Separable, fit_space_time, krige_space_time
    from simstudy.geostat.multivariate.space_time_variogram import estimate_space_time_variogram
    from simstudy.geostat.preparation.declustering import decluster
    from simstudy.geostat.preparation.outliers import clean_outliers
    from simstudy.geostat.preparation.polish import median_polish
    from simstudy.geostat.survey import Survey
    from simstudy.geostat.variogram.variography import estimate_variogram, fit_variogram
    from simstudy.methods.protocol import Traits
    from simstudy.performance.by_measure import performance
    from simstudy.preferential import fit_preferential
    from simstudy.reporting import report_study, report_survey
    from simstudy.study.storage.holdings import load_results
    from simstudy.validation import cross_validate

__version__ = "0.2.0"

# `performance` names both a folder and a public function. Python would bind the folder here when it
# is first imported, so that happens now, and the name is freed for the function.
import_module("simstudy.performance")
del globals()["performance"]

_HOMES = {
    "api": "analyze check_part method run",
    "reporting": "report_study report_survey",
    "validation": "cross_validate",
    "methods.protocol": "Traits",
    "errors": "DoubtfulResultWarning InputError RunError",
    "files.surveys": "read_survey",
    "geostat.counts.glmm.fitting": "fit_glmm",
    "geostat.counts.mcmc.prior": "GlmmPrior",
    "preferential": "fit_preferential",
    "geostat.kriging.krige": "krige simulate",
    "geostat.likelihood.bayes": "Prior",
    "geostat.likelihood.mixed_model": "fit_likelihood",
    "geostat.markov.car_fit": "fit_car simulate_car",
    "geostat.models": "Exponential Gaussian Matern Power Spherical",
    "geostat.multivariate.cokriging": "cokrige",
    "geostat.multivariate.coregionalization": (
        "Coregionalization estimate_cross_variogram fit_coregionalization"
    ),
    "geostat.multivariate.space_time": "Separable fit_space_time krige_space_time",
    "geostat.multivariate.space_time_variogram": "estimate_space_time_variogram",
    "geostat.preparation.declustering": "decluster",
    "geostat.preparation.outliers": "clean_outliers",
    "geostat.preparation.polish": "median_polish",
    "geostat.kriging.transforms": "Transform",
    "geostat.survey": "Survey",
    "geostat.variogram.variography": "estimate_variogram fit_variogram",
    "config.discovery": "register",
    "performance.by_measure": "performance",
    "study.storage.holdings": "load_results",
}

__all__ = [
    "Coregionalization",
    "DoubtfulResultWarning",
    "Exponential",
    "Gaussian",
    "GlmmPrior",
    "InputError",
    "Matern",
    "Power",
    "Prior",
    "RunError",
    "Separable",
    "Spherical",
    "Survey",
    "Traits",
    "Transform",
    "analyze",
    "check_part",
    "clean_outliers",
    "cokrige",
    "cross_validate",
    "decluster",
    "estimate_cross_variogram",
    "estimate_space_time_variogram",
    "estimate_variogram",
    "fit_car",
    "fit_coregionalization",
    "fit_glmm",
    "fit_likelihood",
    "fit_preferential",
    "fit_space_time",
    "fit_variogram",
    "krige",
    "krige_space_time",
    "load_results",
    "median_polish",
    "method",
    "performance",
    "read_survey",
    "register",
    "report_study",
    "report_survey",
    "run",
    "simulate",
    "simulate_car",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            value = globals()[name] = getattr(import_module(f"simstudy.{module}"), name)
            return value
    raise AttributeError(f"module 'simstudy' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
