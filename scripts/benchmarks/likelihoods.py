"""The rows for fits by likelihood, and for large surveys."""

import os
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import DATA, Measured, python, r
from benchmarks.table import Row, against, cost, interleaved


def _with_likelihoods(row: Row, found: dict[str, Measured]) -> Row:
    heights = " against ".join(f"{done.reported['log_likelihood']:.4f}" for done in found.values())
    return *row[:3], f"{row[3]}; log-likelihood {heights}"


def exact(folder: str) -> Iterator[Row]:
    python("points", folder, 500)
    found = interleaved(
        ours=lambda: python("reml", folder), nlme=lambda: r("reml", folder, needs="nlme")
    )
    yield _with_likelihoods(against("REML, n = 500", found["ours"], found, "nlme"), found)
    for size in (500, 2000):
        yield _beside_gpboost(folder, f"ML, n = {size:,}", size, "gaussian", 0)


def vecchia(folder: str) -> Iterator[Row]:
    yield _beside_gpboost(folder, "ML, n = 20,000, 30 neighbours", 20_000, "gaussian", 30, 1)
    yield _beside_gpboost(folder, "Poisson GLMM, n = 5,000, 30 neighbours", 5000, "poisson", 30, 1)


def _beside_gpboost(
    folder: str, title: str, size: int, family: str, neighbors: int, rounds: int = 3
) -> Row:
    python("points", folder, size)
    found = interleaved(
        rounds,
        ours=lambda: python("ml", folder, family, neighbors),
        GPBoost=lambda: python("ml_gpboost", folder, family, neighbors, needs="gpboost"),
    )
    return _with_likelihoods(against(title, found["ours"], found, "GPBoost"), found)


def glmm(folder: str) -> Iterator[Row]:
    yield _beside_gpboost(folder, "Poisson GLMM, n = 500", 500, "poisson", 0)
    if not (path := DATA / "rongelap.csv").exists():
        yield "Poisson GLMM, Rongelap", "needs ../shared/data/rongelap.csv", "", ""
        return
    found = interleaved(
        ours=lambda: python("glmm", folder, path),
        GPBoost=lambda: python("glmm_gpboost", folder, path, needs="gpboost"),
        glmmTMB=lambda: r("glmm", folder, path, needs="glmmTMB"),
    )
    row = against("Poisson GLMM, Rongelap", found["ours"], found, "GPBoost", "glmmTMB")
    yield _with_likelihoods(row, found)


def growth(folder: str) -> Iterator[Row]:
    for size in (10_000, 100_000, 1_000_000):
        python("points", folder, size)
        done = python("fit_and_predict", folder)
        assert done is not None
        yield (
            f"REML with 30 neighbours, {size:,} sites; a tenth as many targets",
            cost(done),
            "",
            "",
        )


def heaton(folder: str) -> Iterator[Row]:
    for image in ("satellite", "simulated"):
        title, stem = f"analyze, Heaton's {image} image, on all cores", DATA / f"heaton_{image}"
        if not Path(f"{stem}_train.csv").exists():
            yield title, f"needs ../shared/data/{stem.name}_train.csv", "", ""
            continue
        done = python("heaton", folder, stem, threads=os.cpu_count())
        assert done is not None
        scores = "RMSE {rmse:.3f}; 95% intervals cover {coverage:.1%}".format_map(done.reported)
        yield title, cost(done), "", scores


ROWS = (exact, vecchia, glmm, growth, heaton)
