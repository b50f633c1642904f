"""Does an installed simstudy work away from the checkout? It checks the last commit."""

import zipfile
from pathlib import Path

from checks.tools import EXTRAS, Failed, call, new_environment, uv
from environment import PINS, ROOT

_BRIEFLY = Path(__file__).with_name("briefly.py")


def check(folder: Path) -> bool:
    clone, built = folder / "clone", folder / "built"
    call("git", "clone", ROOT, clone)
    uv("build", "--out-dir", built, clone)  # It builds the wheel from the sdist.
    (wheel,), (sdist,) = built.glob("*.whl"), built.glob("*.tar.gz")
    passed = _holds_every_file(wheel, clone)
    urls = {"wheel": wheel.as_uri(), "sdist": sdist.as_uri(), "git": f"git+{clone.as_uri()}"}
    for kind, url in urls.items():
        python = new_environment(folder / kind)
        for extras in ((), EXTRAS):
            name = f"simstudy[{','.join(extras)}]" if extras else "simstudy"
            work = folder / f"{kind}-{len(extras)}"
            work.mkdir()
            try:
                uv("pip", "install", "--python", python, "-c", PINS.name, f"{name} @ {url}")
                call(python.with_name("simstudy"), "new", "study", cwd=work)
                outcome = call(python, "-P", _BRIEFLY, *extras, cwd=work).stdout.strip()
            except Failed as error:
                passed, outcome = False, f"FAILED: {error}"
            print(f"{name} from {kind}: {outcome}", flush=True)
    return passed


def _holds_every_file(wheel: Path, clone: Path) -> bool:
    tracked = call("git", "ls-files", "simstudy", "conf", "experiments", cwd=clone).stdout
    wanted = {f"simstudy/{name.removeprefix('simstudy/')}" for name in tracked.splitlines()}
    with zipfile.ZipFile(wheel) as archive:
        missing = sorted(wanted - set(archive.namelist()))
    outcome = f"FAILED: it lacks {missing}" if missing else f"all {len(wanted)} files"
    print(f"{wheel.name}: {outcome}", flush=True)
    return not missing
