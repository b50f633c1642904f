"""Makes the fixtures in this folder. Run it with release 1 (commit e51469a), and with no other."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import program

import simstudy as ss

HERE = Path(__file__).resolve().parent
QUIET = ["workers=1", "report=false"]
EXPERIMENTS = (
    "cokriging counts coverage curriero2002 curriero2002_sensitivity likelihood park2012 "
    "preferential_remedies trend_and_skew"
)


def rounded(values):
    return [None if value != value else float(f"{value:.10g}") for value in values]


def write(name, tables):
    lines = [f"{json.dumps(key)}: {json.dumps(rounded(own))}" for key, own in tables.items()]
    (HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def killed_halfway():
    from simstudy.study.store import Store

    add = Store.add

    def add_or_die(store, key, block):
        if dict(key[0])["distribution"] == "lognormal" and key[1] == "ne_correlogram":
            os.kill(os.getpid(), signal.SIGKILL)
        add(store, key, block)

    Store.add = add_or_die
    ss.run("study.yaml", [*QUIET, "out=killed"])


def reported():
    """A folder with a report. Its figures are blank, to keep them small."""
    from matplotlib.figure import Figure

    save, blank = Figure.savefig, Figure((0.1, 0.1))
    Figure.savefig = lambda _, *to, **how: save(blank, *to, **how)
    cell = ["distribution=normal", "sampling=grid", "replicates=2"]
    ss.run(HERE / "study.yaml", ["workers=1", *cell, "out=reported"])


def main():
    shutil.copy(HERE / "study.yaml", ".")
    ss.run("study.yaml", [*QUIET, "out=finished"])
    ss.run("study.yaml", [*QUIET, "replicates=3", "distribution.nugget=0.5"])
    subprocess.run([sys.executable, __file__, "kill"], check=False)
    reported()
    for name in ("finished", "killed", "results", "reported"):
        shutil.rmtree(HERE / name, ignore_errors=True)
        shutil.copytree(name, HERE / name, ignore=shutil.ignore_patterns(".lock"))
    scores = {}
    for name in EXPERIMENTS.split():
        results = ss.run(name, [*QUIET, "replicates=2", f"out={name}"])
        for score in sorted({"rmspe", "bias", "coverage", "crps", "detection"} & set(results)):
            scores[f"{name} {score}"] = results[score].values.ravel().tolist()
    write("experiments.json", scores)
    parts = program.PARTS_OF_THE_PROGRAM
    write("program.json", {k: v for part in parts for k, v in program.numbers(part).items()})


if __name__ == "__main__":
    if sys.argv[1:] == ["kill"]:
        killed_halfway()
    else:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            main()
