# Sourced by the shell scripts: sets $root and $python. `prepare [EXTRA]` makes .venv if needed.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
python=$root/.venv/bin/python

prepare() {
    "${PYTHON:-$(command -v python3 || echo python)}" "$root/scripts/environment.py" "$@"
}
