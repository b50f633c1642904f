import numpy as np
import pytest
from scipy.spatial.distance import cdist

from simstudy.simulation.contamination import Contamination
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.distributions import Poisson
from simstudy.simulation.mean import Mean
from simstudy.simulation.process import Process
from simstudy.simulation.sources.field import Field
from simstudy.simulation.streams import Streams

STREAMS = Streams(0, 0)
FIELD = (
    Field(process=Process(Poisson(), Dependence(), Mean()), extra_sites=None).draw(STREAMS).survey
)


@pytest.mark.parametrize("patch", [1, 9])
def test_the_stated_share_is_spoilt_by_the_stated_size(patch):
    observed, spoilt = Contamination(0.08, patch, 6).apply(FIELD, STREAMS)
    errors = observed.values - FIELD.values
    assert spoilt.sum() == 50
    assert ((errors != 0) == spoilt).all()
    assert (errors == np.rint(errors)).all()
    assert np.abs(errors[spoilt] - 6 * FIELD.values.std()).max() <= 3 * FIELD.values.std() + 0.5
    assert not (Contamination(0.04, patch).apply(FIELD, STREAMS)[1] & ~spoilt).any()


def test_a_patch_is_connected():
    points = FIELD.coordinates[Contamination(0.08, 10).apply(FIELD, STREAMS)[1]]
    assert np.sort(cdist(points, points), axis=1)[:, 1].max() < 6
