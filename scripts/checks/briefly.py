"""Runs every experiment briefly with an installed simstudy. Its arguments are the extras installed.

It prints what went wrong, and ends with status 1 if anything did.
"""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from simstudy.cli.main import main
from simstudy.config.library import Library

SMALLER = {
    "fox2020": "source.sites=150 sampling.size=60 trend.r2=0.9 trend.nonlinear_share=0.9 "
    "distribution=weak",
    "mila2022": "dependence.range=20 sampling.size=20 sampling=sclust "
    "method.settings.n_estimators=20",
    "nonstationary": "sampling.size=100",
    "preferential": "sampling.preference=1.0",
    "preferential_remedies": "dependence=medium",
}
NEED_LEARNERS = ("fox2020", "mila2022")
ANALYSIS = "analyze example grid=10 folds=2 repeats=1 method=traditional"


def jobs() -> list[tuple[str, str | None, str]]:
    """Each command, the extra that it needs, and a file that it must write."""
    experiments = [
        (
            f"run {name} replicates=1 workers=1 report=false {SMALLER.get(name, '')}",
            "learners" if name in NEED_LEARNERS else None,
            "results.nc",
        )
        for name in Library().experiments()
    ]
    return [
        *experiments,
        ("run cokriging replicates=2 sampling.step=6 workers=2", None, "report.html"),
        ("run replicates=1 engine=dask workers=1 report=false", "dask", "results.nc"),
        (f"{ANALYSIS} crs=EPSG:28992", "gis", "map.tif"),
    ]


if __name__ == "__main__":
    failures = 0
    for number, (command, extra, file) in enumerate(jobs()):
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as said:
            status = main([*command.split(), f"out={number}"])
        if extra and extra not in sys.argv[1:]:
            is_right = status == 2 and f'pip install "simstudy[{extra}]"' in said.getvalue()
        else:
            is_right = status == 0 and Path(str(number), file).is_file()
        if not is_right:
            failures += 1
            print(f"{command} ended with status {status}: {said.getvalue()[-500:]}")
    print(f"{len(jobs()) - failures} of {len(jobs())} commands did as they should")
    sys.exit(bool(failures))
