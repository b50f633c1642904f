"""Timing pieces of work in turns, and writing their comparison as a row."""

from collections.abc import Callable
from statistics import median

from benchmarks.measure import Measured

Row = tuple[str, str, str, str]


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


def with_tenth(row: Row, small: Measured) -> Row:
    return row[0], f"{row[1]} (a tenth: {cost(small)})", *row[2:]
