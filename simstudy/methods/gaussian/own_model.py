"""The traits and the predictions of a method with a Gaussian model of its own."""

from collections.abc import Callable

from simstudy.geostat.arrays import Floats
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.sites import Sites
from simstudy.geostat.trend import covariates_in
from simstudy.methods.protocol import Question, Targets, Traits
from simstudy.methods.stages.modelling import Fit, idle_beside_trend
from simstudy.methods.stages.prediction import Prediction
from simstudy.methods.stages.steps import Preparation, Prepared


def undoing(
    prepared: Prepared, moments: Callable[[Sites, bool], tuple[Floats, Floats]]
) -> Callable[[Targets], Prediction]:
    """`moments` gives the mean and the variance at some sites, of the signal if that is wanted."""

    def predict(targets: Targets) -> Prediction:
        normal = Prediction.of_moments(*moments(targets.sites, targets.question.signal))
        return prepared.undo(normal, targets.sites)

    return predict


def traits_of_model(preparation: Preparation, fit: Fit, kriging: Kriging, *used: str) -> Traits:
    """`used` are the keys of `fit` that it heeds, besides those of the model."""
    idle = fit.idle_but("ml", "model", "smoothness", "angle", "ratio", "fixed", *used)
    return Traits(
        preparation.scale,
        tuple(fit.families()),
        covariates=covariates_in(kriging.trend),
        answers=frozenset(["signal"]),
        estimands=frozenset(() if preparation.detrends else ["coefficients", "covariance"]),
        asks=Question(kriging.block),
        idle=idle | idle_beside_trend(kriging) | preparation.idle_weights("name"),
    )
