"""A new study file from a template, with the files that go beside it."""

import re
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from simstudy.authoring.json_schema import OPENING, schema_text
from simstudy.config.library import Library
from simstudy.config.plugins import load_plugins, plugin_scope
from simstudy.errors import InputError, unknown
from simstudy.files.local.paths import expanded, first_bytes
from simstudy.files.writing.atomic import make_folder, replacing

_TEMPLATES = Path(__file__).with_name("templates")
_UNFIT = re.compile(r'[<>:"|?*\\\x00-\x1f\ud800-\udfff]|\$\{')
"""What some system allows in no file name, and what a study's name would take for a reference."""

_PLUGIN = '''\
"""A method of your own. The study lists this file under `plugins`."""

import numpy as np
from scipy.spatial.distance import cdist

import simstudy as ss


@ss.register("method", "smoother")
def smoother(sample, targets, bandwidth: float = 8.0):
    """A mean of the sample, with weights that fall off with distance.

    Parameters
    ----------
    sample
        The sampled sites, with `coordinates`, `values` and `covariates`.
    targets
        The sites to predict, with `coordinates` and `covariates`.
    bandwidth
        The distance over which a weight falls by a factor of e. Like any further
        parameter, it is a key of the study file.

    Returns
    -------
    array
        One prediction for each target. To have intervals scored too, return
        ``{"prediction": ..., "variance": ...}``.
    """
    distances = cdist(targets.coordinates, sample.coordinates)
    weights = np.exp((distances.min(axis=1, keepdims=True) - distances) / bandwidth)
    return weights @ sample.values / weights.sum(axis=1)
'''


def templates() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_TEMPLATES.glob("*.yaml"))}


def write_study(name: str, template: str) -> list[Path]:
    """Write the study and its companions, and return their paths. No file is ever replaced."""
    if template not in templates():
        raise unknown("template", template, templates())
    study, text = _path_of(name), templates()[template].read_text(encoding="utf-8")
    # These names stand in YAML, in a URL and among Python's modules, so they are kept plain.
    stem = re.sub(r"[^\w-]+", "_", study.stem)
    companions = {}
    if "[plugin.py]" in text:
        text = text.replace("[plugin.py]", f"[{stem}_parts.py]")
        companions[study.with_name(f"{stem}_parts.py")] = _PLUGIN
    schema = study.with_name(f"{stem}.schema.json")
    companions[schema] = _schema_with(companions.values())
    text = f"# yaml-language-server: $schema=./{schema.name}\n{text}"
    files = {study: text, **companions}
    _create(files, study)
    return list(files)


def write_schema(text: str, path: Path) -> None:
    """It replaces an earlier schema, and no other file."""
    if path.exists() and not (path.is_file() and first_bytes(path).startswith(OPENING.encode())):
        raise InputError(f"{path} exists, and is not a schema that simstudy wrote")
    make_folder(path.parent)
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode())


def _schema_with(plugins: Iterable[str]) -> str:
    """The plug-ins are loaded from copies, since nothing is written until all can be."""
    with plugin_scope(), TemporaryDirectory() as folder:
        for source in plugins:
            (copy := Path(folder, "parts.py")).write_text(source, encoding="utf-8")
            load_plugins([str(copy)])
        return schema_text(Library())


def _path_of(name: str) -> Path:
    path = expanded(name) if re.match(r"~[/\\]", name) else Path(name)
    if name.endswith(("/", "\\")) or not path.name.removesuffix(".yaml").strip(". "):
        raise InputError(f"'{name}' names no file: give the study a name, as in 'my_study'")
    if unfit := _UNFIT.search(path.name):
        raise InputError(f"a study's name cannot hold {unfit[0]!r}")
    if str(path).startswith("~"):
        raise InputError(f"'{name}' would be taken for a home folder: leave out the ~")
    return path if path.suffix.lower() in (".yaml", ".yml") else Path(f"{path}.yaml")


def _create(files: dict[Path, str], study: Path) -> None:
    """All the files or none. A companion that is there already, and is the same, may stay."""
    make_folder(study.parent)
    made: list[Path] = []
    for path, text in files.items():
        try:
            if path != study and path.is_file() and path.read_bytes() == text.encode():
                continue
            with path.open("xb") as file:
                made.append(path)
                file.write(text.encode())
        except OSError as error:
            for own in made:
                own.unlink()
            if isinstance(error, FileExistsError):
                raise InputError(
                    f"{path} exists already: move it, or choose another name"
                ) from None
            raise InputError(f"cannot write {path}: {error.strerror}") from None
