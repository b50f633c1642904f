"""Room for dense matrices: reused when small, refused when it cannot fit."""

import math
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path, PurePosixPath

import numpy as np
from numpy.typing import NDArray

from simstudy.errors import NoRoomError

CHUNK = 2**20
"""How many doubles a step of a chunked calculation holds at a time."""

_CGROUP_VERSIONS = (
    ("memory.max", "", "cgroup2 ", "/sys/fs/cgroup"),
    ("memory.limit_in_bytes", "[^:]*memory[^:]*", "cgroup .*memory", "/sys/fs/cgroup/memory"),
)
"""The limit's file, patterns for the controller and for its mount, and where that usually is."""

_ROOT = Path("/")
_buffers = threading.local()
_workers = ContextVar("workers", default=1)


@contextmanager
def shared_by(workers: int) -> Iterator[None]:
    """Within this, a job may count on only one worker's share of the memory."""
    token = _workers.set(max(workers, 1))
    try:
        yield
    finally:
        _workers.reset(token)


def require_room(doubles: int, job: str, way_out: str) -> None:
    """Refuse a job that needs over half the memory, before it allocates."""
    workers = _workers.get()
    share = memory_limit() / workers
    # Reading the address space takes longer than a small job does.
    unmapped = _address_space_left() if doubles > CHUNK else math.inf
    if 8 * doubles <= min(share, unmapped) / 2:
        return
    if unmapped < share:
        room = f"the {_size(unmapped)} that `ulimit -v` leaves this process"
    elif workers > 1:
        room = f"the {_size(share)} that each of {workers} workers has"
        if 8 * doubles <= min(memory_limit(), unmapped) / 2:
            way_out += ", or use fewer workers"
    else:
        room = f"the {_size(share)} that this machine allows"
    raise NoRoomError(f"{job} needs {_size(8 * doubles)}, which is over half of {room}: {way_out}")


@cache
def memory_limit() -> int:
    """The bytes that all workers together may use: the machine's, or a container's or a job's."""
    limits = []
    if sys.platform == "win32":
        import psutil

        limits.append(psutil.virtual_memory().total)
    else:
        with suppress(ValueError, OSError):
            limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _cgroup_limit_files():
        with suppress(ValueError):  # The file is missing, or says "max".
            limits.append(int(_read(path)))
    return min((limit for limit in limits if limit > 0), default=16 * 2**30)


def _cgroup_limit_files() -> Iterator[PurePosixPath]:
    """Where this process's control groups, and all the groups above them, keep their limits."""
    groups, mounts = _read("/proc/self/cgroup"), _read("/proc/self/mountinfo")
    for name, controllers, system, usual in _CGROUP_VERSIONS:
        own = re.search(rf"^\d+:{controllers}:(/.*)", groups, re.MULTILINE)
        group = PurePosixPath(own[1] if own else "/")
        mounted = re.findall(rf"^\S+ \S+ \S+ (\S+) (\S+) .* - {system}", mounts, re.MULTILINE)
        for top, folder in mounted or [("/", usual)]:
            # A container may mount only a part of the hierarchy, from its own group down.
            below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
            for level in (below, *below.parents):
                yield folder / level / name


def _address_space_left() -> float:
    """The bytes that ``ulimit -v`` still lets this process map. Only Linux enforces that limit."""
    limit = re.search(r"^Max address space +(\d+)", _read("/proc/self/limits"), re.MULTILINE)
    if not limit:
        return math.inf
    mapped = re.search(r"^VmSize:\s+(\d+) kB", _read("/proc/self/status"), re.MULTILINE)
    return max(int(limit[1]) - (1024 * int(mapped[1]) if mapped else 0), 0)


def _read(path: str | PurePosixPath) -> str:
    """A file of the system's, or nothing where this system has none."""
    try:
        return (_ROOT / PurePosixPath(path).relative_to("/")).read_text("utf-8", "replace")
    except OSError:
        return ""


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def aligned(size: int) -> NDArray[np.float64]:
    """Zeros that start a cache line, within which vectors load faster."""
    room = np.zeros(size + 8)
    return room[-room.ctypes.data % 64 // 8 :][:size]


def scratch(purpose: str, rows: int, columns: int) -> NDArray[np.float64]:
    """An uninitialised matrix, valid until this thread asks for the same `purpose` again.

    Fresh matrices of a few hundred kB cost page faults that rival their factorisation.
    """
    if rows * columns > CHUNK:
        return np.empty((rows, columns))
    buffer: NDArray[np.float64] | None = getattr(_buffers, purpose, None)
    if buffer is None:
        setattr(_buffers, purpose, buffer := aligned(CHUNK))
    return buffer[: rows * columns].reshape(rows, columns)
