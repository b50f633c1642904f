"""Importing this module registers every built-in part, so that a user's cannot take a name."""

import simstudy.evaluation.scores
import simstudy.geostat.models
import simstudy.geostat.variogram.estimators
import simstudy.methods.hierarchical
import simstudy.methods.kriging
import simstudy.methods.mean
import simstudy.methods.stages.steps
import simstudy.simulation.distributions
import simstudy.simulation.from_files
import simstudy.simulation.other_fields
import simstudy.simulation.sampling.lattice
import simstudy.simulation.sources.field  # noqa: F401
from simstudy.registry import register

__all__ = ["register"]
