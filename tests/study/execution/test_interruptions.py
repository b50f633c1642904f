"""Real processes are stopped in each way; the same command must then give the unbroken scores."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

import simstudy as ss
from tests.studies import assert_same_bits, finish, run, small_study, start, wait_until, write

# The score logs each call. Past the 60th it waits while the file "hold" exists, or ends its
# process if "crash" does. FOLDER is given to the workers, which may run elsewhere.
GATE = """
    import os, time
    from pathlib import Path
    import simstudy as ss

    @ss.register("score", "gate")
    def gate(truth):
        folder = Path(os.environ.get("FOLDER", "."))
        with (folder / "calls").open("a") as calls:
            calls.write(".")
        if (folder / "calls").stat().st_size > 60:
            if (folder / "crash").exists():
                os._exit(9)
            while (folder / "hold").exists():
                (folder / f"waiting-{os.getpid()}").touch()
                time.sleep(0.02)
        return truth[0]
    """
COMMAND = ("run", "study.yaml", "out=run", "report=false")
FITS = 120


@pytest.fixture
def unbroken(tmp_path, monkeypatch):
    monkeypatch.setenv("FOLDER", str(tmp_path))
    write("gate.py", GATE)
    small_study(
        "plugins: gate.py\nscores: [gate]\ndesign: {dependence.range: [5, 10, 20, 30, 40, 50]}"
    )
    Path("study.yaml").write_text(
        Path("study.yaml").read_text().replace("replicates: 6", "replicates: 20")
    )
    results = run(out="unbroken")
    Path("calls").unlink()
    return results


def held(*options):
    """A run that has checkpointed some of its work, and is stuck in the rest."""
    Path("hold").touch()
    process = start(*COMMAND, *options)
    wait_until(
        lambda: (
            any(Path().glob("waiting-*")) and b"series" in Path("run/journal.jsonl").read_bytes()
        ),
        process,
    )
    return process


def assert_resumes(unbroken, kept=1):
    for name in ("hold", "crash", "calls"):
        Path(name).unlink(missing_ok=True)
    Path("calls").touch()
    assert_same_bits(run(), unbroken)
    assert Path("calls").stat().st_size <= FITS - kept
    assert sorted(
        p.name for p in Path("run").iterdir() if p.name not in (".lock", ".simstudy-files")
    ) == [
        "config.yaml",
        "results.nc",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C there would reach the tests too")
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c(unbroken, workers):
    process = held(f"workers={workers}")
    os.killpg(process.pid, signal.SIGINT)
    status, errors = finish(process)
    assert (status, "resumes" in errors) == (130, True)
    assert workers > 1 or "Traceback" not in errors
    assert_resumes(unbroken)


def test_kill_9_leaves_no_lock_and_no_workers_and_a_second_run_is_refused_until_then(unbroken):
    process = held("workers=2")
    with pytest.raises(ss.InputError, match="in use by another run"):
        run()
    workers = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    assert finish(process)[0] == (1 if sys.platform == "win32" else -signal.SIGKILL)
    wait_until(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))
    with Path("run/journal.jsonl").open("ab") as journal:
        journal.write(b'\n{"series": [[["dependence.ran')
    assert_resumes(unbroken)


def test_a_dead_worker(unbroken):
    Path("crash").touch()
    status, errors = finish(start(*COMMAND, "workers=2"))
    assert (status, "a worker died" in errors) == (1, True)
    assert_resumes(unbroken)


@pytest.mark.parametrize(("room", "kept"), [(9_000, 1), (25_000, FITS)], ids=["journal", "results"])
def test_a_full_disk(unbroken, room, kept):
    """A limit on the size of files makes writes fail midway, as a full disk does."""
    resource = pytest.importorskip("resource", reason="Windows has no limit on the size of files")
    run("replicates=1")
    before = Path("run/results.nc").read_bytes()

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    status, errors = finish(
        start(*COMMAND, "workers=1", preexec_fn=limit, env={"PYTHONDONTWRITEBYTECODE": "1"})
    )
    assert (status, "is the disk full" in errors, "Traceback" in errors) == (1, True, False)
    assert Path("run/results.nc").read_bytes() == before
    assert_resumes(unbroken, kept)


def test_any_number_of_workers_gives_the_same_bits():
    options = ("replicates=40", "dependence=weak")
    serial = run(*options, study="curriero2002")
    for workers, threads in ((1, "2"), (3, "1")):
        words = (*options, f"workers={workers}", f"out={workers}", "report=false")
        assert finish(start("run", *words, env={"OPENBLAS_NUM_THREADS": threads}))[0] == 0
        assert_same_bits(ss.load_results(str(workers)), serial)


def test_a_dask_cluster_that_loses_a_worker(unbroken, tmp_path):
    pytest.importorskip("distributed")
    Path("elsewhere").mkdir()
    with ExitStack() as stack:

        def dask(*arguments):
            command = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
            ]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
            process = subprocess.Popen(command, cwd="elsewhere", stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler, contact = dask("scheduler", "--port", "0"), Path("elsewhere/scheduler.json")
        for threads in "12":
            dask("worker", "--no-nanny", "--nthreads", threads)
        wait_until(
            lambda: contact.exists() and contact.read_text().strip().endswith("}"), scheduler
        )
        process = held(
            "engine=dask", f"engine.address={json.loads(contact.read_text())['address']}"
        )
        Path("gate.py").rename("gone.py")
        stuck = int(next(Path().glob("waiting-*")).name.removeprefix("waiting-"))
        psutil.Process(stuck).kill()
        Path("hold").unlink()
        status, errors = finish(process)
    assert status == 0, errors
    assert_same_bits(ss.load_results("run"), unbroken)
