"""The rows for variograms, kriging and fields."""

from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.measure import Measured, python, r, simstudy
from benchmarks.table import Row, against, cost, interleaved, with_tenth


def _scaled(folder: str, sites: int, work: Callable[[int], Measured | None]) -> Measured:
    """The work with a tenth of the sites, and then all, which the folder is left holding."""
    python("points", folder, sites // 10)
    small = interleaved(small=lambda: work(10))["small"]
    python("points", folder, sites)
    return small


def variogram(folder: str) -> Iterator[Row]:
    small = _scaled(folder, 20_000, lambda _: python("variogram", folder))
    found = interleaved(
        ours=lambda: python("variogram", folder),
        threads=lambda: python("variogram", folder, threads=2),
        gstat=lambda: r("variogram_of", folder),
        GSTools=lambda: python("variogram_gstools", folder, needs="gstools"),
    )
    yield with_tenth(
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
    yield with_tenth(
        against("kriging, 20,000 to 100,000, 32 neighbours", found["ours"], found, "gstat"), small
    )


def global_kriging(folder: str) -> Iterator[Row]:
    small = _scaled(folder, 2000, lambda part: python("kriging", folder, 10_000 // part, 0))
    found = interleaved(
        ours=lambda: python("kriging", folder, 10_000, 0),
        PyKrige=lambda: python("kriging_pykrige", folder, 10_000, needs="pykrige"),
        gstat=lambda: r("kriging", folder, 10_000, 0),
    )
    yield with_tenth(
        against("kriging with variance, 2,000 to 10,000", found["ours"], found, "PyKrige", "gstat"),
        small,
    )


def leave_one_out(folder: str) -> Iterator[Row]:
    small = _scaled(folder, 500, lambda _: python("leave_one_out", folder))
    found = interleaved(
        ours=lambda: python("leave_one_out", folder), gstat=lambda: r("leave_one_out", folder)
    )
    yield with_tenth(against("leave-one-out, n = 500", found["ours"], found, "gstat"), small)


def field(folder: str) -> Iterator[Row]:
    found = interleaved(
        ours=lambda: python("field", folder, 512),
        small=lambda: python("field", folder, 162),
        GSTools=lambda: python("field_gstools", folder, 512, needs="gstools"),
    )
    yield with_tenth(against("a 512 x 512 field", found["ours"], found, "GSTools"), found["small"])


def large_jobs(folder: str) -> Iterator[Row]:
    python("points", folder, 200)
    small, whole = (python("kriging", folder, targets, 0) for targets in (400_000, 4_000_000))
    assert small is not None and whole is not None
    yield with_tenth(("kriging, 200 to 4,000,000", cost(whole), "", ""), small)
    study = Path(folder, "large.yaml")
    study.write_text(
        "source: {nodes: [500, 500], spacing: 1}\nsampling: {name: random, size: 5000}"
    )
    done = simstudy("run", study, "replicates=3", "workers=1", "report=false")
    yield "3 replicates, 500 x 500 nodes, 5,000 samples", cost(done), "", ""


ROWS = (variogram, local_kriging, global_kriging, leave_one_out, field, large_jobs)
