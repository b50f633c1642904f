"""Compare the estimate of --dry-run with the time that the same command then takes.

Usage: python scripts/benchmarks/dry_run.py [--repeats 3] [STUDY ...]

Dry and real runs alternate, so that both meet much the same load. The times are wall-clock times
of whole commands, and each column gives a median over the repeats.
"""

import argparse
import re
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import yaml

STUDIES = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
_UNITS = {"s": 1, "minutes": 60, "hours": 3600}


def timed(folder: str, *words: str) -> tuple[float, str]:
    command = [sys.executable, "-m", "simstudy", "run", "study.yaml", "out=run", *words]
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return time.perf_counter() - began, done.stdout


def compare(name: str) -> tuple[float, float, float]:
    """The estimate, the real time and the time of the dry run. `held` are run beforehand."""
    study = dict(STUDIES[name])
    held = study.pop("held", None)
    with TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
        if held:
            timed(folder, *held)
        waited, printed = timed(folder, "--dry-run")
        number, unit = re.findall(r"Time: about ([\d.]+) (\w+)", printed)[0]
        return float(number) * _UNITS[unit], timed(folder)[0], waited


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in STUDIES]:
        parser.error(f"unknown study '{unknown[0]}'")
    print("| study | workers | estimate, s | real, s | ratio | its range | dry run, s |")
    print("|---" * 7 + "|")
    for name in options.names or STUDIES:
        estimates, real, waited = zip(*(compare(name) for _ in range(options.repeats)), strict=True)
        ratios = [estimate / seconds for estimate, seconds in zip(estimates, real, strict=True)]
        print(
            f"| {name} | {STUDIES[name].get('workers', 'all')} | {median(estimates):.0f} "
            f"| {median(real):.0f} | {median(ratios):.2f} | {min(ratios):.2f} to {max(ratios):.2f} "
            f"| {median(waited):.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
