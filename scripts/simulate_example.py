"""Writes the simulated survey that `simstudy analyze example` reads."""

import numpy as np

from simstudy.analysis.request import EXAMPLE
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.distributions import Poisson
from simstudy.simulation.mean import Mean
from simstudy.simulation.process import Process
from simstudy.simulation.sources.field import Field
from simstudy.simulation.streams import Streams

process = Process(Poisson(2.0, 0.6, 0.1), Dependence("spherical", 240.0), Mean(-0.002, -0.002))
source = Field(process=process, extra_sites=None, nodes=(15, 10), spacing=40.0)
field = source.draw(Streams(seed=1, replicate=0)).survey
header = "# Simulated beetle counts in pitfall traps 40 m apart. They are not real data.\nx,y,count"
table = np.column_stack([field.coordinates, field.values])
np.savetxt(EXAMPLE, table, fmt="%d", delimiter=",", header=header, comments="")
