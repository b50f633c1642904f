"""Config files: where they are found, and their composition by Hydra's defaults lists."""

import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from hydra._internal.config_repository import ConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.object_type import ObjectType
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simstudy.config.syntax import yaml_text
from simstudy.config.syntax.spelling import SPELLED, text_of
from simstudy.config.syntax.tree import Tree, lay, nest
from simstudy.errors import InputError, unknown, warn

SHIPPED_GROUPS = Path(str(files("simstudy.conf")))
SHIPPED_EXPERIMENTS = Path(str(files("simstudy.experiments")))
_SUFFIXES = (".yaml", ".yml")
_PRIMARY = "_primary_"
_MOST_INCLUDES = 100


class Library:
    """The user's config folders, then the shipped ones. The first file with a name wins."""

    def __init__(self, config_dirs: Sequence[str | Path] = ()) -> None:
        self.folders = [Path(folder) for folder in config_dirs]
        for folder in self.folders:
            if not folder.is_dir():
                raise InputError(f"the config folder {folder} is missing")
        self._beside: list[Path] = []

    @property
    def _roots(self) -> list[Path]:
        return [*self._beside, *self.folders, SHIPPED_GROUPS]

    def experiments(self) -> dict[str, Path]:
        inner = [
            folder / name for folder in self.folders for name in ("experiment", "experiments", "")
        ]
        found = _yaml_files([*inner, SHIPPED_EXPERIMENTS])
        return {name: path for name, path in found.items() if name != "config"}

    def options(self, group: str) -> dict[str, Path]:
        if not group.isidentifier():
            return {}
        return _yaml_files([root / group for root in self._roots])

    def groups(self) -> list[str]:
        folders = {path.name for root in self._roots for path in root.glob("*/")}
        return sorted(
            name for name in folders - {"experiment", "experiments"} if self.options(name)
        )

    def open_study(self, experiment: str | Path) -> Path:
        """The file of a study. From now on, the groups beside it are found too."""
        path, known = Path(experiment), self.experiments()
        if path.suffix.lower() not in _SUFFIXES and not isinstance(experiment, Path):
            here = _yaml_files([Path()]).get(experiment)
            if here and experiment in known and here.resolve() != known[experiment].resolve():
                warn(f"using {here} from this folder, not the shipped experiment of that name")
            if not (here or experiment in known or path.is_file()):
                raise unknown("experiment", experiment, known)
            path = here or known.get(experiment, path)
        if path.is_file() and not yaml_text.parse(yaml_text.read_text(path), path):
            raise InputError(f"{path} is empty: a study needs a setting, as in 'replicates: 100'")
        self._beside = [path.parent, path.parent / "conf"]
        return path

    def base(self) -> Tree:
        """What every study starts from: the shipped config.yaml, under any of the user's."""
        tree: Tree = {}
        for folder in reversed([*self._beside[1:], *self.folders, SHIPPED_GROUPS]):
            if (folder / "config.yaml").is_file():
                tree = lay(tree, self.compose(folder / "config.yaml"))
        return tree

    def option(self, group: str, name: str) -> Tree:
        """A group's option, at its package: under the group's key, unless its header says other."""
        return self._compose(f"{group}/{name}", None)

    def compose(self, path: Path) -> Tree:
        """A study's file, with all that its defaults list includes."""
        return self._compose(_PRIMARY, path)

    def _compose(self, name: str, primary: Path | None) -> Tree:
        source = _Source([*self._roots, SHIPPED_EXPERIMENTS], primary)
        try:
            defaults = create_defaults_list(_Repository(source), name, [], False, False).defaults
        except InputError:
            raise
        except (HydraException, OmegaConfBaseException, ValueError, AssertionError) as error:
            cause = " ".join(str(error).replace(_PRIMARY, "defaults").split())
            raise InputError(
                f"{primary or name}: {cause or 'the defaults list is malformed'}"
            ) from None
        tree: Tree = {}
        for default in defaults:
            body = source.bodies[str(default.config_path)]
            tree = lay(tree, nest(default.package, body) if default.package else body)
        return tree


def summary(path: Path) -> str:
    """A file's title, or its opening comment."""
    found = re.search(r"^(?:title:|#(?! ?@)) *(.*)", yaml_text.read_text(path), re.MULTILINE)
    return found[1].strip("\"'") if found else ""


def _yaml_files(folders: Sequence[Path]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for folder in folders:
        for path in sorted(folder.glob("*.y*ml")):
            if path.suffix in _SUFFIXES:
                found.setdefault(path.stem, path)
    return found


class _Source(ConfigSource):
    """Hydra's own source reads UTF-8 only, and has no limits."""

    def __init__(self, roots: Sequence[Path], primary: Path | None) -> None:
        super().__init__("simstudy", "simstudy://")
        self._roots, self._primary, self._loads = roots, primary, 0
        self.bodies: dict[str, Tree] = {}

    @staticmethod
    def scheme() -> str:
        return "simstudy"

    def _find(self, config_path: str) -> Path | None:
        if config_path == _PRIMARY:
            return self._primary
        names = [config_path + suffix for suffix in ("", *_SUFFIXES)]
        paths = (root / name for root in self._roots for name in names if name.endswith(_SUFFIXES))
        # A study may extend the shipped experiment whose name it bears.
        others = (
            path for path in paths if not self._primary or path.resolve() != self._primary.resolve()
        )
        return next((path for path in others if path.is_file()), None)

    def load_config(self, config_path: str) -> ConfigResult:
        path, self._loads = self._find(config_path), self._loads + 1
        assert path is not None
        if self._loads > _MOST_INCLUDES:
            raise InputError(
                f"{path}: the defaults lists run in a circle, or include too many files"
            )
        text = yaml_text.read_text(path)
        body = self.bodies[config_path] = yaml_text.parse(text, path)
        defaults = body.pop("defaults", [])
        if not isinstance(defaults, list):
            raise InputError(f"{path}: defaults must be a list")
        if "/" not in config_path:
            defaults = _choices_to_design(defaults, body)
        config = OmegaConf.create(
            {"defaults": [text_of(e) if isinstance(e, SPELLED) else e for e in defaults]}
        )
        return ConfigResult(self.provider, str(path), config, self._get_header_dict(text))

    def is_config(self, config_path: str) -> bool:
        return self._find(config_path) is not None

    def is_group(self, config_path: str) -> bool:
        return any((root / config_path).is_dir() for root in self._roots)

    def available(self) -> bool:
        return True

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        return list(_yaml_files([root / config_path for root in self._roots]))


def _choices_to_design(defaults: list[Any], body: Tree) -> list[Any]:
    """In a study, ``- sampling: random`` chooses a level, as the design would."""
    for entry in defaults:
        if isinstance(entry, dict) and isinstance(body.setdefault("design", {}), dict):
            for group, choice in entry.items():
                body["design"].setdefault(str(group).removeprefix("override ").strip("/ "), choice)
    return [entry for entry in defaults if not isinstance(entry, dict)]


class _Repository(ConfigRepository):
    """One source, and none of Hydra's global state: the caller may be a Hydra application."""

    def __init__(self, source: ConfigSource) -> None:
        self.sources = [source]
