"""Small throw-away studies."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import simstudy as ss

SMALL = """\
source: {nodes: [12, 12]}
targets: 30
replicates: 6
lags: {classes: 6}
"""


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path


def small_study(more=""):
    """Write study.yaml: a 12 x 12 field, and whatever `more` adds."""
    return write("study.yaml", SMALL + textwrap.dedent(more))


def run(*overrides, study="study.yaml", out="run"):
    return ss.run(
        study, ["workers=1", "report=false", *([f"out={out}"] if out else []), *overrides]
    )


def start(*arguments, **options):
    """The real command, in a process group of its own. It heeds Ctrl-C even if the tests do not."""
    if sys.platform != "win32":
        options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    environment = os.environ | options.pop("env", {})
    return subprocess.Popen(
        [sys.executable, "-m", "simstudy", *arguments], text=True, stdout=subprocess.PIPE,
        stderr=subprocess.PIPE, start_new_session=True, env=environment, **options,
    )  # fmt: skip


def finish(process):
    _, errors = process.communicate(timeout=240)
    return process.returncode, errors


def wait_until(condition, process=None):
    deadline = time.monotonic() + 180
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_same_bits(one, other):
    assert list(one) == list(other)
    for name, variable in one.items():
        twin = other[name].transpose(*variable.dims)
        if variable.dtype == object:
            assert variable.values.tolist() == twin.values.tolist(), name
        else:
            assert variable.values.tobytes() == twin.values.tobytes(), name
