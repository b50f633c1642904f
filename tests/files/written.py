"""Survey files for the tests, written in the test's own folder."""

from pathlib import Path

import simstudy as ss


def read(content, encoding="utf-8", **options):
    Path("survey.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode(encoding)
    )
    return ss.read_survey("survey.csv", **options)


def read_labelled(labels, name="plot", **options):
    """A survey whose values number its rows from 0."""
    rows = "".join(f'{i},0,{i},"{label}"\n' for i, label in enumerate(labels))
    return read(f"x,y,z,{name}\n{rows}", value="z", **options)
