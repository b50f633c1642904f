"""Has every pinned requirement a wheel, so that nobody needs a compiler?

pip reads environment markers as for the machine that it runs on, whatever --platform says. So uv
chooses the versions for each system, and pip then only downloads them.
"""

import sys
import tempfile
from collections.abc import Sequence
from typing import NamedTuple

from checks.tools import SOURCE_ONLY, Failed, call, requirements_of, resolve
from environment import PINS


class System(NamedTuple):
    target: str
    """uv's name for it."""
    tags: list[str]
    """pip's."""
    macos: str = ""


def _linux(machine: str) -> System:
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 29))]
    return System(f"{machine}-manylinux_2_28", [f"{tag}_{machine}" for tag in tags])


SYSTEMS = {
    "Windows": System("x86_64-pc-windows-msvc", ["win_amd64"]),
    "macOS 15, Intel": System("x86_64-apple-darwin", ["macosx_15_0_x86_64"], "15.0"),
    "macOS 14, Apple silicon": System("aarch64-apple-darwin", ["macosx_14_0_arm64"], "14.0"),
    "Linux, ARM": _linux("aarch64"),
    "Linux, x86-64": _linux("x86_64"),
}


def check(pythons: Sequence[str], download: bool) -> bool:
    """`dev` holds the core and the other extras, so its wheels are theirs too."""
    passed = True
    for name, system in SYSTEMS.items():
        for python in pythons:
            try:
                target = ("--python-platform", system.target, "--python-version", python)
                pins = resolve(requirements_of("dev"), *target, "-c", PINS.name, macos=system.macos)
                if download:
                    _download(pins, system, python)
                has_numba = any(pin.startswith("numba==") for pin in pins)
                outcome = f"{len(pins)} packages{'' if has_numba else ', without numba'}"
            except Failed as error:
                passed, outcome = False, f"FAILED: {error}"
            print(f"{name}, Python {python}: {outcome}", flush=True)
    return passed


def _download(pins: list[str], system: System, python: str) -> None:
    wanted = [pin for pin in pins if not pin.startswith(SOURCE_ONLY)]
    target = [f"--python-version={python}", *(f"--platform={tag}" for tag in system.tags)]
    with tempfile.TemporaryDirectory() as folder:
        options = ("--no-deps", "--only-binary=:all:", "--dest", folder)
        call(sys.executable, "-m", "pip", "download", *options, *target, *wanted)
