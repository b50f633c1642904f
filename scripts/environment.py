"""The checkout's own virtual environment, .venv, on any system. It uses the standard library only.

Python 3.6 can read this file, so that an old Python can look for a newer one.
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
"""Those for which constraints.txt is checked, oldest first."""
# Python 2 stops at this line with a syntax error, and so shows it.
_TOO_OLD = f"simstudy needs Python {PYTHONS[0]} or later; set PYTHON to one that is not on PATH"

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PINS = ROOT / "constraints.txt"


def python_of(venv: Path) -> Path:
    return venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare(extra: str = "") -> None:
    """Make .venv. It installs again only when the requirements or the checkout's place change."""
    python = python_of(VENV)
    content = os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes() + PINS.read_bytes()
    wanted, ready = hashlib.sha256(content).hexdigest().encode(), VENV / f"ready{extra}"
    if ready.is_file() and ready.read_bytes() == wanted and _succeeds(python, "-c", ""):
        return
    if not _succeeds(python, "-m", "pip", "--version"):
        _quietly(_suitable_python(), "-m", "venv", "--clear", VENV)
    print(f"Installing simstudy into {VENV}; this takes a minute, once.", file=sys.stderr)
    pins = ["--constraint", PINS.name]
    if _has_version(python, ">", PYTHONS[-1]):
        print("No versions are pinned for so new a Python: taking the newest.", file=sys.stderr)
        pins = []
    project = f".[{extra}]" if extra else "."
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--prefer-binary"]
    _quietly(python, *install, *pins, "--editable", project, folder=ROOT)
    _succeeds(python, "-m", "compileall", "-q", ROOT / "simstudy")
    for stamp in (VENV / "ready", ready):
        stamp.write_bytes(wanted)


def launch(*arguments: str, extra: str = "") -> None:
    """End this process as .venv's Python with these arguments, and the command line's, would."""
    try:
        prepare(extra)
    except KeyboardInterrupt:
        sys.exit(130)
    command = [str(python_of(VENV)), *arguments, *sys.argv[1:]]
    if os.name != "nt":
        os.execv(command[0], command)
    # Windows has no true exec. Its Ctrl-C reaches the child too, which decides how both end.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


def _has_version(python: object, relation: str, version: str) -> bool:
    holds = f"sys.version_info[:2] {relation} ({version.replace('.', ', ')})"
    return _succeeds(python, "-c", f"import sys; sys.exit(not {holds})")


def _suitable_python() -> str:
    """The one that PYTHON names, or else this one, or else another on PATH."""
    others = [f"python{version}" for version in (3, *reversed(PYTHONS), "")]
    chosen = os.environ.get("PYTHON")
    for candidate in [chosen] if chosen else [sys.executable, *others]:
        if _has_version(candidate, ">=", PYTHONS[0]):
            return candidate
    sys.exit(f"{_TOO_OLD} (it is now {chosen})" if chosen else _TOO_OLD)


def _run(command: tuple, folder: Path = Path()) -> subprocess.CompletedProcess:
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(list(map(str, command)), cwd=str(folder), **streams)


def _succeeds(*command: object) -> bool:
    try:
        return _run(command).returncode == 0
    except OSError:
        return False


def _quietly(*command: object, folder: Path = Path()) -> None:
    """Show the output only of a command that fails."""
    done = _run(command, folder)
    if done.returncode:
        sys.stderr.flush()
        sys.stderr.buffer.write(done.stdout)
        sys.exit(f"simstudy could not be installed into {VENV}: the cause is above")


if __name__ == "__main__":
    prepare(*sys.argv[1:])
