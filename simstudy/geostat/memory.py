"""Room for dense matrices: reused when small, refused when it cannot fit."""

import os
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats

CHUNK = 2**20
"""How many doubles a step of a chunked calculation holds at a time."""

_buffers = threading.local()


@cache
def memory_limit() -> int:
    """The bytes that this process may use: the machine's memory, or its container's."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits, default=16 * 2**30)


def require_room(doubles: int, job: str, way_out: str) -> None:
    """Refuse a job that needs over half the memory, before it allocates."""
    if 8 * doubles > memory_limit() / 2:
        raise InputError(
            f"{job} needs {8 * doubles / 1e9:,.1f} GB, and this machine has "
            f"{memory_limit() / 1e9:.0f} GB: {way_out}"
        )


def scratch(purpose: str, rows: int, columns: int) -> Floats:
    """An uninitialised matrix, valid until this thread asks for the same `purpose` again.

    Fresh matrices of a few hundred kB cost page faults that rival their factorisation.
    """
    if rows * columns > CHUNK:
        return np.empty((rows, columns))
    buffer: Floats | None = getattr(_buffers, purpose, None)
    if buffer is None:
        room = np.zeros(CHUNK + 8)
        buffer = room[-room.ctypes.data % 64 // 8 :]  # Vectors load faster within a cache line.
        setattr(_buffers, purpose, buffer)
    return buffer[: rows * columns].reshape(rows, columns)
