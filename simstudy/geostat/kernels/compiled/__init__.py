"""The fast versions of the functions in the folder above. Nothing else imports numba."""

import sys

# numba takes anything importable as `coverage` for the tool of that name, and fails on a user's
# folder or script so named. Where the tool is at work, it has been imported already.
if "coverage" not in sys.modules:
    sys.modules["coverage"] = None  # type: ignore[assignment]
    try:
        import numba  # noqa: F401
    finally:
        del sys.modules["coverage"]
