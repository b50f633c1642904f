import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simstudy.errors import RunError
from simstudy.geostat.compiled import compiled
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


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_kernel_that_cannot_compile_is_a_fault_of_the_machine():
    @compiled
    def inner():
        return object()

    @compiled
    def outer():
        return inner()

    with pytest.raises(RunError, match=r"could not compile the kernel 'outer'.*NUMBA_DISABLE_JIT"):
        outer()


@pytest.mark.filterwarnings("error")
def test_without_the_compiler_a_twin_takes_over_and_arithmetic_stays_quiet(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    assert compiled(twin=lambda: "twin")(lambda: "kernel")() == "twin"
    assert compiled(lambda a, b: (a / b, np.log(b), a**2000))(2.0, 0.0) == (np.inf, -np.inf, np.inf)


def test_without_the_compiler_the_kernels_pass_their_own_tests():
    tests = Path(__file__).parent
    chosen = [
        f"{__file__}::test_lanes_compute_as_numpy_does_and_touch_only_their_own_numbers",
        tests / "test_triangular.py",
        tests / "kriging/test_equations.py",
        tests / "variogram/test_estimator_values.py",
        *(
            f"{tests.parent}/releases/test_program.py::test_the_program_gives_its_numbers[{part}]"
            for part in ("data_and_models", "kriging")
        ),
    ]
    ended = subprocess.run(
        [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", *chosen],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True,
    )  # fmt: skip
    assert ended.returncode == 0, ended.stdout + ended.stderr
