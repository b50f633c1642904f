"""Whatever befalls the cache, a kernel gives the answer of its present source."""

import errno
import importlib
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching, dispatcher

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

HELPERS = """
from typing import NamedTuple
from simstudy.geostat.kernels.compiled.machinery.compiler import inlined
Pair = NamedTuple("Pair", [(name, int) for name in {fields!r}])
SCALE = {scale}
@inlined
def _deep(): return {base}
@inlined
def helper(): return _deep()
{more}
"""
KERNELS = """
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled
from trial_helpers import SCALE, helper
@compiled
def kernel(pair): return SCALE * pair.a + helper()
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports and calls a kernel as a new process would. Gives its answer, and if it was cached."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    Path("trial_kernels.py").write_text(KERNELS)

    def call(base=1, scale=10, fields="ab", more=""):
        text = HELPERS.format(base=base, scale=scale, fields=fields, more=more)
        Path("trial_helpers.py").write_text(text)
        importlib.invalidate_caches()
        try:
            kernel = importlib.import_module("trial_kernels").kernel
            answer = kernel(sys.modules["trial_helpers"].Pair(2, 3))
        finally:
            del sys.modules["trial_kernels"], sys.modules["trial_helpers"]
        return answer, bool(kernel.stats.cache_hits)

    return call


def cache_files(pattern):
    files = list(Path("cache").rglob(pattern))
    assert files
    return files


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ({"more": "def unused(): pass"}, (21, True)),
        ({"base": 2}, (22, False)),
        ({"scale": 100}, (201, False)),
        ({"fields": "ba"}, (31, False)),
    ],
)
def test_a_kernel_is_compiled_again_only_if_an_edit_in_another_file_bears_on_it(
    start, edit, expected
):
    assert start() == (21, False)
    assert start(**edit) == expected


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-40], flip_a_bit])
def test_a_damaged_file_is_replaced(start, pattern, damage):
    start()
    for path in cache_files(pattern):
        path.write_bytes(damage(path.read_bytes()))
    assert start() == (21, False)
    assert start() == (21, True)


def test_the_file_of_another_entry_is_not_run(start):
    """Two workers that save at once may both take the same file's name."""
    start(base=1), start(base=2)
    first, second = sorted(cache_files("*.nbc"))
    first.write_bytes(second.read_bytes())
    assert start(base=1) == (21, False)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_file_that_can_be_neither_read_nor_replaced_is_passed_over(start, pattern):
    start()
    for path in cache_files(pattern):
        path.unlink()
        path.mkdir()
    assert start() == (21, False)


@pytest.mark.parametrize("step", ["os.replace", "tempfile.TemporaryFile"])
def test_a_full_disk_only_costs_the_time_to_compile(start, monkeypatch, step):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    start()
    with monkeypatch.context() as patch:
        patch.setattr(step, full)
        assert start(base=2) == (22, False)
    assert start(base=2) == (22, False)


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (caching, "FunctionCache"),
        (caching.IndexDataCacheFile, "load"),
        (caching.CompileResultCacheImpl, "rebuild"),
    ],
)
def test_a_change_in_numbas_private_parts_only_costs_the_cache(start, monkeypatch, owner, name):
    start()
    monkeypatch.delattr(owner, name)
    assert start() == (21, False)
    assert start(base=2) == (22, False)


def test_a_dispatcher_that_takes_no_cache_still_runs(start, monkeypatch):
    ignored = property(lambda _: caching.NullCache(), lambda *_: None)
    monkeypatch.setattr(dispatcher.Dispatcher, "_cache", ignored, raising=False)
    assert [start(), start(base=2)] == [(21, False), (22, False)]
