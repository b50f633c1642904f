"""The surveys, each cut into what a method sees and what it has to predict.

Those of the part "tuning" were used to choose the default recipe's candidates and constants. Those
that were "set aside" were listed at the same time, and first run when the choices had been made.
"""

import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

DATA = Path(__file__).parents[3] / "shared/data"
PARTS = ("tuning", "set aside")
DESIGNS = ("random", "regular", "clustered")
_FOLDS, _DRAWS, _TARGETS = 4, 2, 500


class Cut(NamedTuple):
    """Both have the columns x, y and z."""

    seen: pd.DataFrame
    hidden: pd.DataFrame


class Case(NamedTuple):
    name: str
    kind: str
    """"real" or "simulated"."""
    design: str
    """One of `DESIGNS` where the sites were drawn here, and otherwise "as surveyed"."""
    cuts: list[Cut]


# A file, its columns for x, y and z, and perhaps a query that picks its rows.
_SURVEYED = {
    "tuning": (
        "meuse x y zinc",
        "meuse x y elev",
        "coalash x y coalash",
        "parana x y rain",
        "wolfcamp x y head",
        "galicia_lead x y lead survey==2000",
        "perry_nematodes col row count",
        "holland_arthropods_taxa col row collembola",
        "holland_arthropods_weekly x_m y_m count week==2",
        "bbs_mourning_dove_pa lon lat count year==1990",
    ),
    "set aside": (
        "meuse x y cadmium",
        "meuse x y om",
        "ca20 x y calcium",
        "rongelap x_m y_m rate",
        "columbus X Y CRIME",
        "galicia_lead x y lead survey==1997",
        "perry_aphids x_m y_m count",
        "holland_arthropods_taxa col row carabidae",
        "holland_arthropods_taxa col row weedcover",
        "bbs_mourning_dove_pa lon lat count year==1980",
    ),
}
_DENSE = {
    "tuning": ("walker_exhaustive X Y V", "heaton_satellite_train x y temp y<35.4"),
    "set aside": (
        "walker_exhaustive X Y U",
        "heaton_satellite_train x y temp y>=35.4",
        "us_precipitation longitude latitude annual.ppt",
    ),
}
_WORLDS = ("rough", "smooth", "noisy", "skewed", "sloping", "directed", "outliers", "counts")


def cases(part: str, draw: int = 0) -> Iterator[Case]:
    """Another `draw` gives other folds, sites and simulated fields."""
    generator = partial(_generator, *[str(draw)] * bool(draw))
    if DATA.exists():
        for entry in _SURVEYED[part]:
            table = _table(entry)
            fold = generator(entry).permutation(len(table)) % _FOLDS
            cuts = [Cut(table[fold != k], table[fold == k]) for k in range(_FOLDS)]
            yield Case(_name(entry), "real", "as surveyed", cuts)
        if part == "tuning":
            truth = _table("walker_exhaustive X Y V").sample(2000, random_state=0)
            cuts = [Cut(_table("walker_sample X Y V"), truth)]
            yield Case("walker_sample V", "real", "as surveyed", cuts)
        for entry, design in product(_DENSE[part], DESIGNS):
            rng = generator(entry, design)
            cuts = [_sampled(_table(entry), design, rng) for _ in range(_DRAWS)]
            yield Case(_name(entry), "real", design, cuts)
    for world, design in product(_WORLDS, DESIGNS):
        rng = generator(part, world, design)
        cuts = [_simulated(world, design, rng) for _ in range(_DRAWS)]
        yield Case(world, "simulated", design, cuts)


def _generator(*words: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(" ".join(words).encode()))


def _name(entry: str) -> str:
    file, _, _, *rest = entry.split()
    return " ".join([file, *rest])


@cache
def _table(entry: str) -> pd.DataFrame:
    """Longitudes are shrunk, so that every program can take the sites as planar."""
    file, x, y, z, *query = entry.split()
    table = pd.read_csv(DATA / f"{file}.csv")
    if file == "rongelap":
        table["rate"] = table["count"] / table["time_s"]
    table = table.query(query[0]) if query else table
    table = table[[x, y, z]].set_axis(["x", "y", "z"], axis=1).dropna().drop_duplicates(["x", "y"])
    if x.startswith("lon"):
        table["x"] *= np.cos(np.radians(table["y"].mean()))
    return table.reset_index(drop=True)


def _sites(design: str, rng: np.random.Generator) -> np.ndarray:
    """From 60 to 200 of them, in the unit square."""
    size = rng.integers(60, 201)
    if design == "regular":
        side = round(np.sqrt(size))
        return (np.indices((side, side)).reshape(2, -1).T + rng.uniform(0.25, 0.75, 2)) / side
    if design == "random":
        return rng.random((size, 2))
    centres = rng.uniform(0.05, 0.95, (rng.integers(8, 16), 2))
    return centres[np.arange(size) % len(centres)] + rng.normal(0, 0.025, (size, 2))


def _sampled(table: pd.DataFrame, design: str, rng: np.random.Generator) -> Cut:
    """The rows nearest to a design's sites; in clusters, the nearest that are still free."""
    points = table[["x", "y"]].to_numpy()
    wanted = points.min(axis=0) + np.ptp(points, axis=0) * _sites(design, rng)
    rows: list[int] = []
    for near in KDTree(points).query(wanted, 40 if design == "clustered" else [1])[1]:
        rows += [row for row in near if row not in rows][:1]
    if design == "random":
        rows = rng.permutation(len(table))[: len(wanted)].tolist()
    return Cut(table.iloc[rows], table.drop(rows).sample(_TARGETS, random_state=rng))


def _simulated(world: str, design: str, rng: np.random.Generator) -> Cut:
    """Without simstudy's own simulator. Only what is seen has outliers."""
    points = np.vstack([_sites(design, rng), rng.random((_TARGETS, 2))])
    size, angle = len(points) - _TARGETS, rng.uniform(0, np.pi)
    along, across = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    turned = np.c_[points @ along, points @ across * (3 if world == "directed" else 1)]
    apart = cdist(turned, turned) / rng.uniform(0.25, 0.7)
    correlation = np.exp(-3 * apart)
    if world == "smooth":
        correlation = (1 + 4.75 * apart) * np.exp(-4.75 * apart)
    nugget = {"noisy": 1.0, "smooth": 0.02, "counts": 1e-6}.get(world, rng.uniform(0.02, 0.3))
    factor = np.linalg.cholesky(correlation + nugget * np.eye(len(points)))
    field = factor @ rng.standard_normal(len(points))
    shapes: dict[str, Callable[[], np.ndarray]] = {
        "skewed": lambda: 10 * np.exp(0.9 * field),
        "sloping": lambda: field + 4 * points @ along,
        "counts": lambda: rng.poisson(np.exp(rng.uniform(0.5, 2.5) + 0.8 * field)),
    }
    values = np.array(shapes.get(world, lambda: field)(), float)
    if world == "outliers":
        values[rng.permutation(size)[:2]] += rng.uniform(4, 12, 2)
    table = pd.DataFrame({"x": 100 * points[:, 0], "y": 100 * points[:, 1], "z": values})
    return Cut(table[:size], table[size:])
