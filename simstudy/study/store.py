"""A run's folder: its lock, what it already holds, and what is added to it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import xarray as xr
from filelock import FileLock, Timeout

from simstudy.errors import InputError, RunError
from simstudy.files.atomic import make_folder, replacing
from simstudy.study import compatibility, yaml_text
from simstudy.study.config import Study
from simstudy.study.journal import Journal
from simstudy.study.ledger import Ledger, SeriesKey
from simstudy.study.results import (
    FORMAT_VERSION,
    RESULTS_FILE,
    load_results,
    study_of,
    write_results,
)
from simstudy.study.tasks import Block


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder. The lock is the system's, so it ends with the process however that ends."""
    make_folder(folder)
    lock = FileLock(folder / ".lock", timeout=0)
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
    """What a locked folder holds: results.nc, and the journal of runs since it was written."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.ledger, self._journal = folder, Ledger(), Journal(folder)
        self.study: Study | None = None
        self._attributes: dict[str, Any] = {}
        if (folder / RESULTS_FILE).exists():
            results = load_results(folder)
            self._attributes, self.study = results.attrs, study_of(results)
            self.ledger = Ledger.from_dataset(results, self.study)
        header = None
        for entry in self._journal.read():
            if isinstance(entry, dict):
                header = entry
            else:
                self.ledger[entry[0]].add(entry[1])
        if header and self.ledger:
            self._attributes, self.study = header, study_of(xr.Dataset(attrs=header))
        if self.study:
            self.ledger = self.ledger.with_factors_of(self.study)
        if self.study is None and header is None and (folder / "config.yaml").exists():
            raise InputError(
                f"{folder} has a config.yaml that a run would replace: choose another out="
            )

    def admit(
        self,
        study: Study,
        provenance: dict[str, Any],
        examples: dict[str, Any],
        imitation: dict[str, Any],
    ) -> None:
        """Make the folder the study's, unless what it holds was computed in another way."""
        if self.study:
            self.study = compatibility.with_factors_of(self.study, study)
            self.ledger = self.ledger.with_factors_of(self.study)
            stored = json.loads(self._attributes["provenance"])
            found = chain(
                compatibility.input_differences(stored, provenance),
                compatibility.setting_differences(
                    self.study, study, stored["inputs"], provenance["inputs"]
                ),
                compatibility.code_differences(stored, provenance),
            )
            if differences := list(dict.fromkeys(found)):
                more = f"; and {len(differences) - 4} more" if len(differences) > 4 else ""
                raise InputError(
                    f"{self.folder} holds results that were made differently: "
                    f"{'; '.join(differences[:4])}{more}. Choose another out=, or remove the folder"
                )
            study = compatibility.union(self.study, study, self.ledger)
            for section in ("inputs", "plugins", "simulators"):
                provenance = provenance | {section: stored[section] | provenance[section]}
        self.study = study
        examples = examples | json.loads(self._attributes.get("examples", "{}"))
        self._attributes = {
            "provenance": json.dumps(provenance),
            "examples": json.dumps(examples),
            "imitation": json.dumps(imitation),
        }
        self._attributes = self._describing(study)
        with self._writing():
            self._journal.begin(self._attributes)

    def add(self, key: SeriesKey, block: Block) -> None:
        with self._writing():
            self._journal.record(key, block)
        self.ledger[key].add(block)

    def finish(self) -> xr.Dataset:
        """Write all that the folder holds, and return it."""
        assert self.study is not None
        extents = {key: series.extent for key, series in self.ledger.items() if series.extent}
        results = self.part(self.study, extents)
        with self._writing():
            write_results(results, self.folder)
            with replacing(self.folder / "config.yaml") as temporary:
                temporary.write_text(results.attrs["config"], encoding="utf-8")
            self._journal.discard()
        return results

    def part(self, study: Study, counts: Mapping[SeriesKey, int]) -> xr.Dataset:
        return self.ledger.to_dataset(study, counts).assign_attrs(self._describing(study))

    def close(self) -> None:
        self._journal.close()

    def _describing(self, study: Study) -> dict[str, Any]:
        seeds = study.design.get("seed", {0: study.settings["seed"]}).values()
        return self._attributes | {
            "format_version": FORMAT_VERSION,
            "title": study.title or study.name,
            "seed": ",".join(map(str, seeds)),
            "config": yaml_text.dump(study.to_config()),
        }

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(
                f"cannot write into {self.folder} ({error.strerror or error}); is the disk full? "
                "Finished work is kept: the same command resumes"
            ) from None
