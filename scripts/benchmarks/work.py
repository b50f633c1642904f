"""The pieces of work that Python does. Each runs in its own process, and times itself once warm."""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def study_samples(folder: str, replicates: str) -> dict[str, float]:
    """Write the samples and targets of the study's first replicates, for the peers."""
    from simstudy.study.compose import compose
    from simstudy.study.lockstep import alone
    from simstudy.study.runner import check

    rows = []
    cases = [s.set_up(r) for _, s in check(compose(None, [])) for r in range(int(replicates))]
    for case, (field, trial) in enumerate(map(alone, cases)):
        for is_target, nodes in enumerate(next(iter(trial.plan.splits))):
            labels = np.full((len(nodes), 2), [case, is_target])
            rows.append(np.column_stack([labels, field.coordinates[nodes], field.values[nodes]]))
    path = Path(folder, "samples.csv")
    np.savetxt(path, np.vstack(rows), delimiter=",", header="case,target,x,y,z", comments="")
    return {}


def study(folder: str) -> dict[str, float]:
    """The whole study in a warm process: config, fields, fits, krigings and results.nc."""
    import simstudy as ss

    with tempfile.TemporaryDirectory() as out:
        options = ["workers=1", "report=false"]
        ss.run("curriero2002", [*options, "replicates=1", f"out={out}/warm"])
        return {"seconds": timed(lambda: ss.run("curriero2002", [*options, f"out={out}/run"]))}


def study_floor(folder: str) -> dict[str, float]:
    """21,000 dpotrf at n = 169 and 3,000 dtrsm with 200 columns, from a seventh of them."""
    from scipy.linalg import blas, lapack
    from scipy.spatial.distance import cdist

    points = np.random.default_rng(0).uniform(0, 96, (169, 2))
    matrix = np.asfortranarray(np.exp(-cdist(points, points) / 16) + 0.2 * np.eye(169))
    factor, columns, seconds = matrix.copy(order="F"), np.ones((169, 200), order="F"), 0.0
    for count in range(3000):
        factor[:] = matrix
        seconds += timed(lambda: lapack.dpotrf(factor, lower=1, overwrite_a=1, clean=0))
        if count % 7 == 0:
            columns[:] = 1.0
            seconds += timed(lambda: blas.dtrsm(1.0, factor, columns, lower=1, overwrite_b=1))
    return {"seconds": 7 * seconds}


def study_pykrige(folder: str) -> dict[str, float]:
    """Seconds for one variogram, fit and kriging."""
    from pykrige.ok import OrdinaryKriging

    table = np.loadtxt(Path(folder, "samples.csv"), delimiter=",", skiprows=1)
    cases = [table[table[:, 0] == case] for case in np.unique(table[:, 0])]
    cases = [(rows[rows[:, 1] == 0, 2:].T, rows[rows[:, 1] == 1, 2:4].T) for rows in cases]

    def krige(sample: np.ndarray, targets: np.ndarray) -> None:
        OrdinaryKriging(*sample, "exponential", nlags=20, weight=True).execute("points", *targets)

    krige(*cases[0])
    return {"seconds": timed(lambda: [krige(*case) for case in cases]) / len(cases)}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
