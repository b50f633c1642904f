"""A run's folder: its lock, and what a run adds to it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import xarray as xr
from filelock import FileLock, Timeout

from simstudy.config.syntax import yaml_text
from simstudy.errors import InputError, RunError
from simstudy.files.writing.atomic import make_folder
from simstudy.files.writing.outputs import Outputs
from simstudy.study.definition import Study
from simstudy.study.storage import compatibility
from simstudy.study.storage.compatibility import Provenance
from simstudy.study.storage.format import (
    RESULTS_FILE,
    version_for,
    write_results,
)
from simstudy.study.storage.holdings import Holdings
from simstudy.study.storage.journal import Header, Journal
from simstudy.study.storage.ledger import Ledger, SeriesKey
from simstudy.study.storage.stretch import Stretch


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder. The lock is the system's, so it ends with the process however that ends."""
    make_folder(folder)
    path = folder / ".lock"
    if path.is_symlink() or (path.exists() and path.stat().st_size):
        Outputs(folder).require_free(path.name)
    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run: wait, or choose another out="
        ) from None
    except PermissionError:
        raise InputError(f"cannot write into {folder}: choose another out=") from None
    try:
        yield
    finally:
        lock.release()


class Store:
    """Adds to a locked folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._outputs, self._journal = folder, Outputs(folder), Journal(folder)
        if not self._journal.is_begun():
            self._outputs.require_free(self._journal.path.name)
        if (folder / RESULTS_FILE).is_symlink():
            self._outputs.require_free(RESULTS_FILE)
        self.held = Holdings.of(folder)
        if self.held.study is None:
            self._outputs.require_free("config.yaml")

    @property
    def ledger(self) -> Ledger:
        return self.held.ledger

    def joined_with(self, study: Study, now: Provenance) -> Study:
        """The study that covers `study` and what the folder holds, if their settings agree."""
        held = self.held
        if held.study is None:
            return study
        stored = compatibility.with_factors_of(held.study, study)
        held.ledger = held.ledger.with_factors_of(stored)
        found = chain(
            compatibility.input_differences(held.provenance, now),
            compatibility.setting_differences(
                stored, study, held.provenance["inputs"], now["inputs"]
            ),
        )
        if differences := list(dict.fromkeys(found)):
            more = f"; and {len(differences) - 4} more" if len(differences) > 4 else ""
            raise InputError(
                f"{self.folder} holds results that were made differently: "
                f"{'; '.join(differences[:4])}{more}. Choose another out=, or remove the folder"
            )
        return compatibility.union(stored, study, held.ledger)

    def begin(self, study: Study, facts: Mapping[str, Any], replaced: list[SeriesKey]) -> None:
        """Make the folder the study's. Each of the `facts` becomes an attribute, as JSON."""
        attributes = {name: json.dumps(fact) for name, fact in facts.items()}
        header = Header(attributes | _description(study), replaced)
        with self._writing():
            self._journal.begin(header)
        self.held.begin(study, header)

    def add(self, key: SeriesKey, stretch: Stretch) -> None:
        with self._writing():
            self._journal.record(key, stretch)
        self.ledger[key].add(stretch)

    def finish(self) -> xr.Dataset:
        """Write all that the folder holds, and return it."""
        assert self.held.study is not None
        results = self.part(self.held.study, self.ledger.extents())
        with self._writing():
            write_results(results, self.folder)
            self._journal.discard()
            self._outputs.write("config.yaml", results.attrs["config"])
        return results

    def part(self, study: Study, counts: Mapping[SeriesKey, int]) -> xr.Dataset:
        results = self.ledger.to_dataset(study, counts)
        return results.assign_attrs(self.held.attributes | _description(study))

    def close(self) -> None:
        self._journal.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            guess = "." if isinstance(error, PermissionError) else "; is the disk full?"
            raise RunError(
                f"cannot write into {self.folder} ({error.strerror or error}){guess} "
                "Finished work is kept: the same command resumes"
            ) from None


def _description(study: Study) -> dict[str, Any]:
    seeds = study.design.get("seed", {0: study.settings["seed"]}).values()
    return {
        "format_version": version_for(study),
        "title": study.title or study.name,
        "seed": ",".join(map(str, seeds)),
        "config": yaml_text.dump(study.to_config()),
    }
