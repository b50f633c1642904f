"""Calls to uv, which resolves requirements for other systems, and for their lowest versions."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from environment import ROOT, python_of

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = ("dask", "gis", "learners")
"""Those for users. The extra `dev` includes them."""
SOURCE_ONLY = "antlr4-python3-runtime"
"""Hydra needs a release of it that has no wheel. It is plain Python, and needs no compiler."""
WHEELS_ONLY = ("--only-binary", ":all:", "--no-binary", SOURCE_ONLY)


class Failed(Exception):
    """A command failed. The message holds the end of its output."""


def call(*command: object, status: int = 0, **options: object) -> subprocess.CompletedProcess[str]:
    words = list(map(str, command))
    done = subprocess.run(words, capture_output=True, encoding="utf-8", errors="replace", **options)
    if done.returncode != status:
        output = (done.stdout + done.stderr)[-2000:]
        raise Failed(f"{' '.join(words)[:300]} ended with status {done.returncode}:\n{output}")
    return done


def uv(*arguments: object, **options: object) -> str:
    if not shutil.which("uv"):
        sys.exit("this check needs uv on PATH: pip install uv")
    return call("uv", "--no-python-downloads", *arguments, **{"cwd": ROOT} | options).stdout


def resolve(requirements: list[str], *options: object, macos: str = "") -> list[str]:
    """A pin for each package that the requirements need, among the releases with wheels."""
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    command = ("pip", "compile", "-", "--no-annotate", "--no-header", *WHEELS_ONLY, *options)
    return uv(*command, input="\n".join(requirements), env=environment).splitlines()


def requirements_of(*extras: str) -> list[str]:
    """The core's and those of the extras, which may name other extras."""
    found = list(PROJECT["dependencies"])
    for extra in extras:
        for own in PROJECT["optional-dependencies"][extra]:
            inner = own.removeprefix("simstudy[").removesuffix("]").split(",")
            found += requirements_of(*inner) if own.startswith("simstudy[") else [own]
    return list(dict.fromkeys(found))


def new_environment(folder: Path, python: str = sys.executable) -> Path:
    """The Python of an empty virtual environment."""
    uv("venv", "--clear", "--no-project", "--python", python, folder)
    return python_of(folder)
