# Sourced by the other scripts: makes .venv if needed, and sets $root and $python.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
python=$root/.venv/bin/python

# Usage: prepare [EXTRA]. It installs again only when the requirements or the checkout's place change.
prepare() {
    local extra=${1:-} log=$root/.venv/install.log wanted candidate
    wanted=$({ echo "$root"; cat "$root/pyproject.toml" "$root/constraints.txt"; } | cksum)
    if "$python" -c '' 2>/dev/null && [ "$(cat "$root/.venv/ready$extra" 2>/dev/null)" = "$wanted" ]; then
        return
    fi
    if ! "$python" -m pip --version >/dev/null 2>&1; then
        for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11 python3.14 python} ""; do
            "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
        done
        if [ -z "$candidate" ]; then
            echo "simstudy needs Python 3.11 or later; set PYTHON to one that is not on PATH" >&2
            exit 1
        fi
        "$candidate" -m venv --clear "$root/.venv" >&2
    fi
    echo "Installing simstudy into $root/.venv; this takes a minute, once." >&2
    "$python" -m pip install --quiet --disable-pip-version-check \
        --constraint "$root/constraints.txt" --editable "$root${extra:+[$extra]}" >"$log" 2>&1 || {
        cat "$log" >&2
        exit 1
    }
    "$python" -m compileall -q "$root/simstudy" >&2 || true
    echo "$wanted" | tee "$root/.venv/ready" >"$root/.venv/ready$extra"
}
