"""The command line of scripts/check."""

import argparse
import sys
import tempfile
from pathlib import Path

from checks import installs, versions, wheels
from checks.tools import Failed
from environment import PYTHONS


def main() -> None:
    parser = argparse.ArgumentParser(description="The checks of a release. They need uv on PATH.")
    checks = parser.add_subparsers(dest="check", required=True)
    own = checks.add_parser("wheels", help="every requirement has a wheel on every system")
    own.add_argument("--python", nargs="+", default=PYTHONS, metavar="VERSION")
    own.add_argument("--download", action="store_true", help="have pip download them too")
    for name, python in (("lowest", PYTHONS[0]), ("newest", PYTHONS[-1])):
        meaning = f"the tests pass with the {name} versions; further arguments go to pytest"
        own = checks.add_parser(name, help=meaning, allow_abbrev=False)
        own.add_argument("--python", default=python, help=f"a version or a path ({python})")
        own.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the environment here")
    checks.add_parser("installs", help="a wheel, an sdist and a git URL run every experiment")
    options, further = parser.parse_known_args()
    if further and options.check in ("wheels", "installs"):
        parser.error(f"unrecognized arguments: {' '.join(further)}")
    try:
        with tempfile.TemporaryDirectory() as temporary:
            if options.check == "wheels":
                passed = wheels.check(options.python, options.download)
            elif options.check == "installs":
                passed = installs.check(Path(temporary))
            else:
                folder = (options.keep or Path(temporary, "venv")).absolute()
                passed = versions.check(options.check == "lowest", options.python, folder, further)
    except Failed as error:
        sys.exit(str(error))
    sys.exit(not passed)
