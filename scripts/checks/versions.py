"""Do the tests pass with the lowest declared versions, and with the newest releases?"""

import os
import subprocess
from pathlib import Path

from checks.tools import (
    EXTRAS,
    WHEELS_ONLY,
    new_environment,
    requirements_of,
    resolve,
    uv,
)
from environment import ROOT, python_of


def check(lowest: bool, python: str, folder: Path, pytest_arguments: list[str]) -> bool:
    """An environment that `folder` already holds is used again."""
    own = python_of(folder)
    if not (folder / "ready").is_file():
        new_environment(folder, python)
        # Only what users install is held down. The tools that test it stay at their newest.
        choice = ("--resolution", "lowest-direct" if lowest else "highest", "--python", own)
        pins = resolve(requirements_of(*EXTRAS), *choice)
        wanted = "\n".join([*pins, *requirements_of("dev")])
        uv("pip", "install", "--python", own, *WHEELS_ONLY, "-r", "-", input=wanted)
        (folder / "ready").write_text("\n".join(pins), encoding="utf-8")
    uv("pip", "install", "--python", own, "--no-deps", "--editable", ".")
    print(*(folder / "ready").read_text(encoding="utf-8").split(), flush=True)
    command = [own, "-m", "pytest", "--numprocesses=auto", "--quiet", *pytest_arguments]
    return not subprocess.call(command, cwd=ROOT, env={"PYTHONUTF8": "1", **os.environ})
