"""The sources of varying fields and of several species, against their formulas."""

import numpy as np
import pytest

from simstudy.config import discovery  # noqa: F401
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.distributions import Distribution, Poisson
from simstudy.simulation.process import Process
from simstudy.simulation.sources.nonstationary import NonstationaryField
from simstudy.simulation.sources.species import Species
from simstudy.simulation.streams import Streams


def test_a_varying_field_has_its_local_variances_and_ranges():
    process = Process(Distribution(partial_sill=2, nugget=0.5), Dependence(range=6))
    source = NonstationaryField(
        process=process, nodes=(3, 2), spacing=1, range_ratio=9, sill_ratio=4
    )
    worlds = [source.draw(Streams(1, k)) for k in range(4000)]
    values, signals = np.array([(own.survey.values, own.latent) for own in worlds]).swapaxes(0, 1)
    assert values.var(axis=0)[:3] == pytest.approx([1.5, 2.5, 4.5], rel=0.08)
    assert np.corrcoef(signals.T).diagonal(3) == pytest.approx(
        np.exp([-3 / 2, -3 / 6, -3 / 18]), abs=0.05
    )


def test_species_have_their_means_and_correlations():
    process = Process(Poisson(mean=8), Dependence(range=1))
    source = Species(process=process, nodes=(40, 40), means=(9, 11), correlation=-0.6, step=1)
    survey = source.draw(Streams(1, 0)).survey
    logs = np.log([own.values for own in (survey, *survey.companions.values())])
    assert logs.mean(axis=1) == pytest.approx([8, 9, 11], abs=0.1)
    assert np.corrcoef(logs)[np.triu_indices(3, 1)] == pytest.approx([-0.6, -0.6, 0.36], abs=0.07)
