"""What a run's folder holds: results.nc, and the journal of the runs since it was written."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from simstudy.errors import InputError, warn
from simstudy.files.local.paths import expanded
from simstudy.study.cells import cells_of
from simstudy.study.definition import Study, study_of
from simstudy.study.storage.format import RESULTS_FILE, check_version, read_results
from simstudy.study.storage.journal import Header, Journal
from simstudy.study.storage.ledger import Ledger


@dataclass
class Holdings:
    """`study` is None where there are no scores yet."""

    study: Study | None = None
    attributes: dict[str, Any] = field(default_factory=dict)
    ledger: Ledger = field(default_factory=Ledger)

    @classmethod
    def of(cls, folder: Path) -> "Holdings":
        # The journal comes first: a run that ends meanwhile writes results.nc before deleting it.
        journal, held = Journal(folder), cls()
        entries = journal.read()
        if (folder / RESULTS_FILE).exists():
            results = read_results(folder / RESULTS_FILE)
            study = study_of(results)
            held = cls(study, results.attrs, Ledger.from_dataset(results, study))
        for entry in entries:
            if isinstance(entry, Header):
                check_version(entry.attributes, journal.path)
                held.begin(study_of(xr.Dataset(attrs=entry.attributes)), entry)
            else:
                held.ledger[entry[0]].add(entry[1])
        return held if held.ledger and held.study else cls()

    def begin(self, study: Study, header: Header) -> None:
        """Take note of a run that starts."""
        self.study, self.attributes = study, header.attributes
        self.ledger = self.ledger.with_factors_of(study)
        for key in header.replaced:
            self.ledger.pop(key, None)

    @property
    def provenance(self) -> dict[str, Any]:
        stored: dict[str, Any] = json.loads(self.attributes["provenance"])
        return stored


def load_results(folder: str | Path) -> xr.Dataset:
    """Read a study's results back, whole, into memory.

    Parameters
    ----------
    folder : str or Path
        The run's folder, or its ``results.nc``.

    Returns
    -------
    xarray.Dataset
        All that the folder holds, in the form that `run` returns. An unfinished run gives the
        replicates that it has so far, and the attribute `unfinished`. Its other replicates have an
        empty `status`.

    Raises
    ------
    InputError
        If the folder holds no scores.

    Warns
    -----
    DoubtfulResultWarning
        If the run is unfinished.

    See Also
    --------
    run : Run a study, or resume it.

    Examples
    --------
    >>> import simstudy as ss
    >>> options = ["method=mean", "sampling=grid", "replicates=2", "report=false", "out=first"]
    >>> results = ss.run("curriero2002", options)
    >>> ss.load_results("first").rmspe.equals(results.rmspe)
    True
    """
    path = expanded(folder)
    if path.is_file() and path != Journal(path.parent).path:
        return read_results(path)
    path = path.parent if path.is_file() else path
    if not Journal(path).is_begun():
        if not (path / RESULTS_FILE).is_file():
            raise InputError(f"there is no {RESULTS_FILE} in {folder}")
        return read_results(path / RESULTS_FILE)
    held = Holdings.of(path)
    if held.study is None:
        raise InputError(
            f"the run in {folder} is unfinished, and has no scores yet: the same command resumes it"
        )
    done = sum(int((series.statuses > 0).sum()) for series in held.ledger.values())
    planned = held.study.most_replicates * sum(len(cell.methods) for cell in cells_of(held.study))
    of = "of up to" if held.study.precision else "of"
    progress = f"{done:,} {of} {max(done, planned):,} fits"
    warn(f"the run in {folder} is unfinished, with {progress} done: the same command resumes it")
    results = held.ledger.to_dataset(held.study, held.ledger.extents())
    return results.assign_attrs(held.attributes, unfinished=progress)
