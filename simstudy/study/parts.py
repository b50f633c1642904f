"""Importing this module registers every built-in part, so that a user's cannot take a name."""

import simstudy.geostat.models
import simstudy.geostat.variogram.estimators
import simstudy.methods.hierarchical
import simstudy.methods.recipe
import simstudy.methods.sample_mean
import simstudy.methods.scores
import simstudy.methods.steps
import simstudy.simulation.distributions
import simstudy.simulation.from_files
import simstudy.simulation.other_fields
import simstudy.simulation.sampling
import simstudy.simulation.sources  # noqa: F401
from simstudy.registry import register

__all__ = ["register"]
