"""Running a piece of work in a process of its own, for its time and peak memory."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

HERE = Path(__file__).parent
RELEASE_1 = "e51469a"
DATA = HERE.parent.parent.parent / "shared/data"
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    reported: dict[str, float]
    """The JSON object on the process's last line. Its "seconds" leave out start-up."""
    rounds: tuple[float, ...] = ()
    """The times of which `seconds` is the median."""


def process(*command: object, threads: int = 1, **variables: str) -> Measured:
    environment = os.environ | dict.fromkeys(_THREADS, str(threads)) | variables
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # Time imports as an installed copy has them.
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        child = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=errors, env=environment, cwd=HERE.parent
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise RuntimeError(f"{command} failed:\n{errors.read()}")
        last = (output.read().strip().splitlines() or [""])[-1]
    reported = json.loads(last) if last.startswith("{") else {}
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Measured(reported.get("seconds", seconds), megabytes, reported)


def simstudy(*arguments: object, **options: Any) -> Measured:
    """A whole `simstudy` command, start-up included, into a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        return process(sys.executable, "-m", "simstudy", *arguments, f"out={folder}/run", **options)


def python(
    work: str, *arguments: object, needs: str = "simstudy", **options: Any
) -> Measured | None:
    """A function of `work.py`, or None if the package that it needs is missing."""
    if find_spec(needs) is None:
        return None
    return process(sys.executable, "-m", "benchmarks.work", work, *arguments, **options)


def release_1(folder: str) -> dict[str, str] | None:
    """The environment in which `simstudy` is release 1, unless the checkout lacks its history."""
    place = Path(folder, "release_1")
    if not place.exists():
        command = ["git", "archive", RELEASE_1, "simstudy", "conf", "experiments"]
        packed = subprocess.run(command, capture_output=True, cwd=HERE.parent.parent)
        if packed.returncode:
            return None
        place.mkdir()
        subprocess.run(["tar", "-x", "-C", place], input=packed.stdout, check=True)
        for inner in ("conf", "experiments"):
            (place / inner).rename(place / "simstudy" / inner)
    return {"PYTHONPATH": str(place)}


def r(work: str, *arguments: object, needs: str = "gstat") -> Measured | None:
    """A function of `work.R`, or None if R or the package that it needs is missing."""
    return process("Rscript", HERE / "work.R", work, *arguments) if _r_has(needs) else None


@cache
def _r_has(package: str) -> bool:
    command = ["Rscript", "-e", f"library({package})"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )
