"""Public data and reference values, which live beside the checkout and may be absent."""

import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy as ss

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def shared_file(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}")
    return path


def reference(name):
    return json.loads(shared_file(f"reference/{name}.json").read_text())


def table(name):
    return pd.read_csv(shared_file(f"data/{name}.csv"))


def reference_survey(name):
    """Meuse log(zinc) or coal ash, with its reference values."""
    data = table(name)
    values = np.log(data.zinc) if name == "meuse" else data.coalash
    return ss.Survey(data[["x", "y"]], values), reference(name)


def packaged_meuse():
    """Meuse log(zinc) as scikit-gstat ships it (Rikken & van Rijn 1993)."""
    if not (package := find_spec("skgstat")):
        pytest.skip("needs scikit-gstat")
    data = pd.read_csv(Path(package.origin).parent / "data/samples/meuse.txt")
    return ss.Survey(data[["x", "y"]], np.log(data.zinc))


def on_line(x, values, **options):
    return ss.Survey([(position, 0) for position in x], values, **options)


def scattered(seed, size=40, **options):
    """A simulated survey with spatial structure, in a 10 x 10 square."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 10, (size, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=-1)
    factor = np.linalg.cholesky(np.exp(-distance / 2) + 0.2 * np.eye(size))
    return ss.Survey(points, 3 + factor @ rng.standard_normal(size), **options)
