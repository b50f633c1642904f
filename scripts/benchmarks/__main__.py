"""Prints the benchmark as a Markdown table."""

import argparse
import os
import platform
import re
import tempfile
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info

from benchmarks import kriging, likelihoods, posteriors, studies
from benchmarks.measure import r

ROWS = {
    row.__name__: row for part in (studies, likelihoods, posteriors, kriging) for row in part.ROWS
}


def machine() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    processor = named[1] if named else platform.processor()
    cores = f"{os.cpu_count()} cores, {_blas()}"
    return f"{processor}, {cores}; Python {platform.python_version()}, {packages}."


def _blas() -> str:
    import scipy.linalg  # noqa: F401  (It loads the library.)

    found = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    return "{internal_api} on {architecture} kernels".format_map(
        {"internal_api": "BLAS", "architecture": "its own"} | (found[0] if found else {})
    )


def main() -> None:
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of: {', '.join(ROWS)}; by default all")
    chosen = parser.parse_args().rows or list(ROWS)
    if strays := set(chosen) - set(ROWS):
        parser.error(f"no row is named {strays.pop()}")
    print(f"{machine()} One thread each, unless a row says otherwise.\n")
    if (blas := r("blas", needs="base")) and not blas.reported["is_open"]:
        print("R lacks OpenBLAS, which flatters simstudy: install libopenblas0-pthread.\n")
    print("| work | simstudy | compared with | speed |\n|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in chosen:
            for row in ROWS[name](folder):
                print(f"| {' | '.join(row)} |", flush=True)
    if "study" in chosen:
        print(
            "\nFor the study, each peer was timed on 240 of its samples, and scaled to "
            f"{studies.FITS:,} fits."
        )


if __name__ == "__main__":
    main()
