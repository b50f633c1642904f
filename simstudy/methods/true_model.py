"""The yardstick: kriging under the covariance that the field was simulated with."""

from simstudy.errors import InputError
from simstudy.geostat.kriging.options import Kriging
from simstudy.methods.kriging import Kriger
from simstudy.methods.stages.modelling import Given
from simstudy.methods.stages.steps import Log, Preparation
from simstudy.registry import register
from simstudy.simulation.process import Process


@register("method", "true_model")
class TrueModel(Kriger):
    """Kriging under the simulated covariance. The mean, and the slopes that are not 0, are
    estimated.

    Lognormal values are kriged on the log scale. Counts are kriged as they are, under their exact
    variogram.

    Parameters
    ----------
    neighbors
        Predict from only so many of the nearest sites.
    """

    def __init__(self, *, process: Process | None, neighbors: int | None = None) -> None:
        if process is None:
            raise InputError("true_model needs a source that is simulated from a variogram")
        if process.trend.function:
            raise InputError("true_model does not know the form of a mean function of your own")
        distribution, terms = process.distribution, process.trend.terms
        super().__init__(
            Preparation((Log(),) if distribution.scale == "log" else ()),
            Given(distribution.model_for_kriging(process.model, bool(terms))),
            Kriging(trend=terms or None, neighbors=neighbors),
        )
