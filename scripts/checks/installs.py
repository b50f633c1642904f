"""Does an installed simstudy work away from the checkout? It checks the last commit."""

import sys
import zipfile
from pathlib import Path

from checks.tools import EXTRAS, Failed, call, new_environment, uv
from environment import PINS, ROOT

_BRIEFLY = {
    "curriero2002_sensitivity": [],
}
"""The overrides that cut a large design down to a few cells."""
_NEED_LEARNERS = ("fox2020", "mila2022")


def check(folder: Path) -> bool:
    clone, built = folder / "clone", folder / "built"
    call("git", "clone", ROOT, clone)
    uv("build", "--out-dir", built, clone)  # It builds the wheel from the sdist.
    (wheel,), (sdist,) = built.glob("*.whl"), built.glob("*.tar.gz")
    passed = _holds_every_file(wheel, clone)
    for kind, url in (("wheel", wheel), ("sdist", sdist), ("git", clone)):
        url = f"{'git+' * (kind == 'git')}{url.as_uri()}"
        python = new_environment(folder / kind)
        for extras in ("", f"[{','.join(EXTRAS)}]"):
            install = ("install", "--prefer-binary", "--no-compile", "--constraint", PINS)
            call(
                sys.executable, "-m", "pip", "--python", python, *install, f"simstudy{extras}@{url}"
            )
            work = folder / f"{kind}{'-extras' * bool(extras)}"
            work.mkdir()
            passed &= _runs(python.with_name("simstudy"), work, bool(extras))
    return passed


def _holds_every_file(wheel: Path, clone: Path) -> bool:
    tracked = call("git", "ls-files", "simstudy", "conf", "experiments", cwd=clone).stdout
    wanted = {f"simstudy/{name.removeprefix('simstudy/')}" for name in tracked.splitlines()}
    with zipfile.ZipFile(wheel) as archive:
        missing = sorted(wanted - set(archive.namelist()))
    print(
        f"{wheel.name}: {f'FAILED: it lacks {missing}' if missing else f'all {len(wanted)} files'}"
    )
    return not missing


def _runs(command: Path, work: Path, has_extras: bool) -> bool:
    """Each job must write its report, or name the extra that it lacks."""
    jobs = [(["analyze", "example"], "")]
    for name in sorted(path.stem for path in (work.parent / "clone/experiments").glob("*.yaml")):
        words = ["run", name, "replicates=2", *_BRIEFLY.get(name, [])]
        jobs.append((words, "learners" * (name in _NEED_LEARNERS)))
    jobs.append((["run", "replicates=2", "engine=dask", "workers=1"], "dask"))
    jobs.append((["analyze", "example", "crs=EPSG:28992"], "gis"))
    failures = 0
    for number, (words, extra) in enumerate(jobs):
        is_refused = bool(extra) and not has_extras
        try:
            done = call(command, *words, f"out={number}", status=2 * is_refused, cwd=work)
            if is_refused and f"[{extra}]" not in done.stderr:
                raise Failed(f"{words} did not name the extra {extra}: {done.stderr}")
            if not is_refused and not (work / str(number) / "report.html").is_file():
                raise Failed(f"{words} wrote no report")
        except Failed as error:
            failures += 1
            print(f"FAILED: {error}", flush=True)
    print(
        f"{work.name}: {len(jobs) - failures} of {len(jobs)} commands did as they should",
        flush=True,
    )
    return not failures
