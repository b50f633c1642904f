import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from simstudy.geostat.kernels.pairs import Classes
from simstudy.geostat.variogram.search import searches

LAYOUTS = {
    "scattered": lambda rng: rng.uniform(0, 30, (500, 2)),
    "lattice with repeats": lambda rng: rng.integers(0, 30, (500, 2)) + 5e6,
    "transect": lambda rng: np.column_stack([np.ones(500), rng.uniform(0, 30, 500)]),
    "distant clusters": lambda rng: rng.normal(size=(500, 2)) + 1e5 * rng.integers(0, 2, (500, 2)),
    "three axes": lambda rng: rng.uniform(0, 30, (500, 3)) * rng.uniform(0.1, 1, 3),
}


@given(st.integers(0, 9999), st.sampled_from(list(LAYOUTS)), st.sampled_from([0.01, 1, 5, 13, 99]))
def test_a_large_search_finds_each_pair_within_reach_once(seed, layout, reach):
    positions, slack = LAYOUTS[layout](np.random.default_rng(seed)), 1e-8
    rows = np.arange(50, 500)
    classes = Classes(3, reach / 3, reach / 3, reach / 3, reach, slack, 0.0, 1.0, 0.0)
    found = np.concatenate([search()[1] for search in searches(positions, rows, classes)])
    times = np.zeros((500, 500), int)
    np.add.at(times, (found["head"], found["tail"]), 1)
    apart = cdist(positions, positions)
    expected = (apart > slack) & (apart <= reach + slack)
    expected[:50] = expected[:, :50] = False
    assert (times + times.T == expected).all()
    assert np.allclose(found["distance"], apart[found["head"], found["tail"]], rtol=1e-14)


def test_heads_lie_in_the_chosen_direction_in_a_large_search():
    positions = LAYOUTS["scattered"](np.random.default_rng(0))
    classes = Classes(1, 9.0, 9.0, 9.0, 9.0, 1e-8, -0.6, 0.8, np.cos(0.4))
    found = np.concatenate([s()[1] for s in searches(positions, np.arange(500), classes)])
    apart = cdist(positions, positions)
    ahead = (positions[:, None] - positions) @ [-0.6, 0.8] > np.cos(0.4) * apart
    expected = np.argwhere(ahead & (apart <= 9))
    assert sorted(found[["head", "tail"]].tolist()) == list(map(tuple, expected.tolist()))
