"""The rows for whole studies and commands."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.measure import Measured, process, python, r, release_1, simstudy
from benchmarks.table import Row, against, cost, interleaved

FITS = 21_000
_AS_COMMAND = "the same as a command, with start-up"


def study(folder: str) -> Iterator[Row]:
    python("study_samples", folder, 20)
    simstudy("run", "replicates=1", "workers=1", "report=false")
    found = interleaved(
        5,
        warm=lambda: python("study", folder),
        PyKrige=lambda: python("study_pykrige", folder, needs="pykrige"),
        command=lambda: simstudy("run", "workers=1", "report=false"),
        gstat=lambda: r("study", folder),
        **{"release 1": lambda: (old := release_1(folder)) and python("study", folder, **old)},
        floor=lambda: python("study_floor", folder),
    )
    for work, ours in (
        ("the Curriero study", "warm"),
        (_AS_COMMAND, "command"),
    ):
        yield against(work, found[ours], found, "PyKrige", "gstat", scale=FITS)
    yield against("the same study, warm", found["warm"], found, "release 1")
    if "PyKrige" in found:
        ours_each, peer_each = found["warm"].rounds, [FITS * t for t in found["PyKrige"].rounds]
        ratios = [peer / own for peer, own in zip(peer_each, ours_each, strict=True)]
        yield (
            f"the study in each of {len(ratios)} rounds",
            f"{min(ours_each):.3g} to {max(ours_each):.3g} s",
            f"PyKrige {min(peer_each):.3g} to {max(peer_each):.3g} s",
            f"{min(ratios):.1f} to {max(ratios):.1f} x PyKrige",
        )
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


def workers(folder: str) -> Iterator[Row]:
    def warm(count: int) -> Measured | None:
        return python("study", folder, 2000, count)

    def command(count: int) -> Measured:
        return simstudy("run", "replicates=2000", f"workers={count}", "report=false")

    def apart() -> Measured:
        """What two cores give with no coordination at all: they may share their hardware."""
        with ThreadPoolExecutor(2) as pool:
            return max(pool.map(lambda _: python("study", folder, 1000), range(2)))

    found = interleaved(**{"one worker": partial(warm, 1)}, two=partial(warm, 2), apart=apart)
    yield against("2,000 replicates on two workers", found["two"], found, "one worker")
    yield against("two unrelated runs of 1,000 at once", found["apart"], found, "one worker")
    found = interleaved(**{"one worker": partial(command, 1)}, two=partial(command, 2))
    yield against("two workers as a command, with start-up", found["two"], found, "one worker")


def start_up(folder: str) -> Iterator[Row]:
    found = interleaved(
        help=lambda: process(sys.executable, "-m", "simstudy", "--help"),
        short=lambda: simstudy("run", "replicates=2", "report=false"),
    )
    yield "simstudy --help", cost(found["help"]), "", ""
    yield "a run of two replicates", cost(found["short"]), "", ""


def report(folder: str) -> Iterator[Row]:
    simstudy("run", "replicates=2")
    found = interleaved(
        5, whole=lambda: simstudy("run"), bare=lambda: simstudy("run", "report=false")
    )
    ratio = f"{found['whole'].seconds / found['bare'].seconds:.2f} times as long"
    yield (
        "the default command, on all cores",
        cost(found["whole"]),
        f"without its report {cost(found['bare'])}",
        ratio,
    )


def compiling(folder: str) -> Iterator[Row]:
    def seconds(name: str, **variables: str) -> Measured:
        words, cache = ("run", "replicates=2", "report=false"), str(Path(folder, name))
        cold, warm = (simstudy(*words, NUMBA_CACHE_DIR=cache, **variables) for _ in range(2))
        return cold._replace(seconds=cold.seconds - warm.seconds)

    found = {"release 1": seconds("old", **old)} if (old := release_1(folder)) else {}
    yield against("compiling, on the first run", seconds("new"), found, "release 1")


def experiments(folder: str) -> Iterator[Row]:
    old, beetles = release_1(folder), Path(folder, "beetles")
    # Both can run the study that release 1 writes.
    process(sys.executable, "-m", "simstudy", "analyze", "example", f"out={beetles}", **old or {})
    sizes = {"likelihood": 16, "counts": 16, "coverage": 3, beetles / "study.yaml": 3}
    for name, count in sizes.items():
        work = partial(python, "study", folder, count, 1, name)
        found = interleaved(ours=work, **{"release 1": lambda work=work: old and work(**old)})
        title = f"{str(name).removeprefix(folder + '/')}, {count} replicates"
        yield against(title, found["ours"], found, "release 1")


ROWS = (study, report, experiments, compiling, workers, replicates, start_up)
