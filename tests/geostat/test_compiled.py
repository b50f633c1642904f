import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import simstudy
from simstudy.geostat.lanes import WIDTH, load, store, total


@numba.njit
def in_lanes(source, target, start, count):
    lanes = load(source, start, count)
    store(target, start, count, (2.0 * lanes + 1.0) / (lanes - 0.5))
    return total(lanes)


@given(start=st.integers(0, 20), count=st.integers(0, 2 * WIDTH))
def test_lanes_compute_as_numpy_does_and_touch_only_their_own_numbers(start, count):
    source, target, expected = np.arange(1.0, 61), np.zeros(60), np.zeros(60)
    own = slice(start, start + min(count, WIDTH))
    expected[own] = (2 * source[own] + 1) / (source[own] - 0.5)
    assert in_lanes(source, target, start, count) == source[own].sum()
    np.testing.assert_array_equal(target, expected)


def test_a_cached_kernel_follows_an_edit_to_a_helper_in_another_file(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(simstudy.__file__).parent, tmp_path / "simstudy", ignore=ignored)
    folder, imports = tmp_path / "simstudy/geostat", "from simstudy.geostat.compiled import *\n"
    (folder / "outer.py").write_text(
        f"{imports}from .inner import helper\n@compiled\ndef kernel(): return helper()\n"
    )
    program = "from simstudy.geostat.outer import kernel; print(kernel())"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for answer in (1, 2):
        (folder / "inner.py").write_text(f"{imports}@inlined\ndef helper(): return {answer}\n")
        printed = subprocess.check_output(
            [sys.executable, "-c", program], cwd=tmp_path, env=environment
        )
        assert int(printed) == answer
    assert list((tmp_path / "cache").rglob("*.nbc"))
