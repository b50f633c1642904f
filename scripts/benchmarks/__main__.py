"""Prints the benchmark as a Markdown table."""

import argparse
import os
import platform
import re
import tempfile
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from statistics import median

from benchmarks.measure import Measured, python, r, simstudy

Row = tuple[str, str, str, str]
FITS = 21_000
ROUNDS = 3


def interleaved(**works: Callable[[], Measured | None]) -> dict[str, Measured]:
    """Medians of rounds in which each takes its turn, so that a busy machine slows all alike."""
    rounds = [{name: work() for name, work in works.items()} for _ in range(ROUNDS)]
    runs = {name: [done for turn in rounds if (done := turn[name])] for name in works}
    return {
        name: done[0]._replace(
            seconds=median(m.seconds for m in done), megabytes=max(m.megabytes for m in done)
        )
        for name, done in runs.items()
        if done
    }


def cost(measured: Measured) -> str:
    return f"{measured.seconds:.3g} s, {measured.megabytes:.0f} MB"


def against(
    work: str, ours: Measured, found: dict[str, Measured], *peers: str, scale: int = 1
) -> Row:
    times = {peer: scale * found[peer].seconds for peer in peers if peer in found}
    listed = "; ".join(f"{p} {times[p]:.3g} s" if p in times else f"{p} missing" for p in peers)
    ratios = "; ".join(f"{seconds / ours.seconds:,.1f} x {peer}" for peer, seconds in times.items())
    return work, cost(ours), listed, ratios


def study(folder: str) -> Iterator[Row]:
    python("study_samples", folder, 20)
    simstudy("run", "replicates=1", "workers=1", "report=false")
    found = interleaved(
        warm=lambda: python("study", folder),
        PyKrige=lambda: python("study_pykrige", folder, needs="pykrige"),
        command=lambda: simstudy("run", "workers=1", "report=false"),
        gstat=lambda: r("study", folder),
        floor=lambda: python("study_floor", folder),
    )
    for work, ours in (
        ("the Curriero study", "warm"),
        ("the same as a command, with start-up", "command"),
    ):
        yield against(work, found[ours], found, "PyKrige", "gstat", scale=FITS)
    floor = found["floor"].seconds
    yield (
        "its LAPACK calls alone",
        f"{floor:.3g} s",
        "",
        f"the study is {found['warm'].seconds / floor:.1f} x that",
    )


def replicates(folder: str) -> Iterator[Row]:
    few, many = (
        simstudy("run", f"replicates={n}", "workers=1", "report=false") for n in (500, 5000)
    )
    growth = (
        f"{many.seconds / few.seconds:.1f} x the time, {many.megabytes - few.megabytes:+.0f} MB"
    )
    yield "5,000 replicates against 500", cost(many), f"500: {cost(few)}", growth


def reml(folder: str) -> Iterator[Row]:
    python("points", folder, 500)
    found = interleaved(
        ours=lambda: python("reml", folder), nlme=lambda: r("reml", folder, needs="nlme")
    )
    yield _with_likelihoods(against("REML, n = 500", found["ours"], found, "nlme"), found)


def _with_likelihoods(row: Row, found: dict[str, Measured]) -> Row:
    heights = " against ".join(f"{done.reported['log_likelihood']:.4f}" for done in found.values())
    return *row[:3], f"{row[3]}; log-likelihood {heights}"


ROWS = {row.__name__: row for row in (study, replicates, reml)}


def machine() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    processor = named[1] if named else platform.processor()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {packages}."


def main() -> None:
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of: {', '.join(ROWS)}; by default all")
    chosen = parser.parse_args().rows or list(ROWS)
    if strays := set(chosen) - set(ROWS):
        parser.error(f"no row is named {strays.pop()}")
    print(f"{machine()} One thread each, unless a row says otherwise.\n")
    print("| work | simstudy | compared with | speed |\n|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in chosen:
            for row in ROWS[name](folder):
                print(f"| {' | '.join(row)} |", flush=True)
    if "study" in chosen:
        print(
            "\nFor the study, each peer was timed on 240 of its samples, and scaled to "
            f"{FITS:,} fits."
        )


if __name__ == "__main__":
    main()
