"""The rows of the benchmark."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.measure import HERE, Measured, process, python, r, simstudy

Row = tuple[str, str, str, str]
FITS = 21_000
_AS_COMMAND = "the same as a command, with start-up"
RONGELAP = HERE.parent.parent.parent / "shared/data/rongelap.csv"


def interleaved(rounds: int = 3, **works: Callable[[], Measured | None]) -> dict[str, Measured]:
    """Medians of rounds in which each takes its turn, so that a busy machine slows all alike."""
    turns = [{name: work() for name, work in works.items()} for _ in range(rounds)]
    runs = {name: [done for turn in turns if (done := turn[name])] for name in works}
    return {
        name: done[0]._replace(
            seconds=median(m.seconds for m in done),
            megabytes=max(m.megabytes for m in done),
            rounds=tuple(m.seconds for m in done),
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
        15,
        warm=lambda: python("study", folder),
        PyKrige=lambda: python("study_pykrige", folder, needs="pykrige"),
        command=lambda: simstudy("run", "workers=1", "report=false"),
        gstat=lambda: r("study", folder),
        floor=lambda: python("study_floor", folder),
    )
    for work, ours in (
        ("the Curriero study", "warm"),
        (_AS_COMMAND, "command"),
    ):
        yield against(work, found[ours], found, "PyKrige", "gstat", scale=FITS)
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


def _scaled(folder: str, sites: int, work: Callable[[int], Measured | None]) -> Measured:
    """The work with a tenth of the sites, and then all, which the folder is left holding."""
    python("points", folder, sites // 10)
    small = interleaved(small=lambda: work(10))["small"]
    python("points", folder, sites)
    return small


def _with_tenth(row: Row, small: Measured) -> Row:
    return row[0], f"{row[1]} (a tenth: {cost(small)})", *row[2:]


def variogram(folder: str) -> Iterator[Row]:
    small = _scaled(folder, 20_000, lambda _: python("variogram", folder))
    found = interleaved(
        ours=lambda: python("variogram", folder),
        threads=lambda: python("variogram", folder, threads=2),
        gstat=lambda: r("variogram_of", folder),
        GSTools=lambda: python("variogram_gstools", folder, needs="gstools"),
    )
    yield _with_tenth(
        against("variogram, 20,000 points, 20 classes", found["ours"], found, "gstat", "GSTools"),
        small,
    )
    yield against(
        "the same on two threads", found["threads"], {"one thread": found["ours"]}, "one thread"
    )


def local_kriging(folder: str) -> Iterator[Row]:
    small = _scaled(folder, 20_000, lambda part: python("kriging", folder, 100_000 // part, 32))
    found = interleaved(
        ours=lambda: python("kriging", folder, 100_000, 32),
        gstat=lambda: r("kriging", folder, 100_000, 32),
    )
    yield _with_tenth(
        against("kriging, 20,000 to 100,000, 32 neighbours", found["ours"], found, "gstat"), small
    )


def global_kriging(folder: str) -> Iterator[Row]:
    small = _scaled(folder, 2000, lambda part: python("kriging", folder, 10_000 // part, 0))
    found = interleaved(
        ours=lambda: python("kriging", folder, 10_000, 0),
        PyKrige=lambda: python("kriging_pykrige", folder, 10_000, needs="pykrige"),
        gstat=lambda: r("kriging", folder, 10_000, 0),
    )
    yield _with_tenth(
        against("kriging with variance, 2,000 to 10,000", found["ours"], found, "PyKrige", "gstat"),
        small,
    )


def leave_one_out(folder: str) -> Iterator[Row]:
    small = _scaled(folder, 500, lambda _: python("leave_one_out", folder))
    found = interleaved(
        ours=lambda: python("leave_one_out", folder), gstat=lambda: r("leave_one_out", folder)
    )
    yield _with_tenth(against("leave-one-out, n = 500", found["ours"], found, "gstat"), small)


def field(folder: str) -> Iterator[Row]:
    found = interleaved(
        ours=lambda: python("field", folder, 512),
        small=lambda: python("field", folder, 162),
        GSTools=lambda: python("field_gstools", folder, 512, needs="gstools"),
    )
    yield _with_tenth(against("a 512 x 512 field", found["ours"], found, "GSTools"), found["small"])


def reml(folder: str) -> Iterator[Row]:
    python("points", folder, 500)
    found = interleaved(
        ours=lambda: python("reml", folder), nlme=lambda: r("reml", folder, needs="nlme")
    )
    yield _with_likelihoods(against("REML, n = 500", found["ours"], found, "nlme"), found)


def glmm(folder: str) -> Iterator[Row]:
    if not RONGELAP.exists():
        yield "Poisson GLMM, Rongelap", "needs ../shared/data/rongelap.csv", "", ""
        return
    found = interleaved(
        ours=lambda: python("glmm", folder, RONGELAP),
        glmmTMB=lambda: r("glmm", folder, RONGELAP, needs="glmmTMB"),
    )
    yield _with_likelihoods(
        against("Poisson GLMM, Rongelap", found["ours"], found, "glmmTMB"), found
    )


def _with_likelihoods(row: Row, found: dict[str, Measured]) -> Row:
    heights = " against ".join(f"{done.reported['log_likelihood']:.4f}" for done in found.values())
    return *row[:3], f"{row[3]}; log-likelihood {heights}"


def large_jobs(folder: str) -> Iterator[Row]:
    python("points", folder, 200)
    small, whole = (python("kriging", folder, targets, 0) for targets in (400_000, 4_000_000))
    assert small is not None and whole is not None
    yield _with_tenth(("kriging, 200 to 4,000,000", cost(whole), "", ""), small)
    study = Path(folder, "large.yaml")
    study.write_text(
        "source: {nodes: [500, 500], spacing: 1}\nsampling: {name: random, size: 5000}"
    )
    done = simstudy("run", study, "replicates=3", "workers=1", "report=false")
    yield "3 replicates, 500 x 500 nodes, 5,000 samples", cost(done), "", ""
    small = _scaled(folder, 100_000, lambda _: simstudy("analyze", Path(folder, "points.csv")))
    yield _with_tenth(
        ("analyze, 100,000 points", cost(simstudy("analyze", Path(folder, "points.csv"))), "", ""),
        small,
    )


ROWS = {
    row.__name__: row
    for row in (
        study, workers, replicates, variogram, local_kriging, global_kriging, leave_one_out, field,
        reml, glmm, large_jobs, start_up,
    )
}  # fmt: skip
