"""From a file's name and overrides to a checked request for an analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Gt, Le, Lt

from simstudy.analysis.words import read_words
from simstudy.config.idle import INHERITED
from simstudy.config.levels import levels_of
from simstudy.config.library import Library
from simstudy.config.methods import build_method
from simstudy.config.plugins import load_plugins
from simstudy.config.schema import build, convert
from simstudy.config.syntax.tree import Tree, lay, merge, nest, without
from simstudy.errors import InputError, unknown
from simstudy.files.gis.covariates import covariate_name
from simstudy.files.local.paths import expanded, with_choice
from simstudy.files.reading import Reading, several
from simstudy.files.rows import Data
from simstudy.files.surveys import as_data
from simstudy.files.writing.outputs import file_name
from simstudy.geostat.preferential.cover import Cover, FindCover
from simstudy.methods.protocol import Method
from simstudy.study.storage.format import RESULTS_FILE

EXAMPLE = Path(__file__).parent / "simulated_beetles.csv"
MAPS = ("map.nc", "map.csv", "map.tif", "map.gpkg")


@dataclass(frozen=True)
class Output:
    out: str | None = None
    """The folder of the results. By default it is under `results/`, and named for the survey."""
    targets: str | None = None
    """A file of places to predict at, in place of a grid."""
    boundary: str | None = None
    """A file of polygons, which the map covers."""
    rasters: tuple[str, ...] = ()
    """Raster files, each of which is a covariate named for its file."""
    grid: Annotated[int, Ge(2), Le(4000)] = 100
    """The number of cells along the longer side of the map."""
    exceed: float | None = None
    """A threshold, for a map of the chance of passing it."""
    interval: Annotated[float, Gt(0), Lt(1)] = 0.9
    """The level of the map's `lower` and `upper`."""
    limits: tuple[float | None, float | None] | None = None
    """The least and the most that a value can be. Either may be `null`."""
    draws: Annotated[int, Ge(2), Le(10_000)] | None = None
    """The number of conditional simulations to store with the map, which is then by kriging
    alone."""
    exposure: str | None = None
    """The column of efforts, or of trials, behind the counts."""
    secondary: tuple[str, ...] = ()
    """Columns of other variables, for cokriging or for a joint model of species."""
    edges: str | None = None
    """A file of neighbouring rows, numbered from 1, for a CAR."""
    times: tuple[float | str, ...] = ()
    """Other times to map, under a space-time model."""
    seed: Annotated[int, Ge(0)] = 1
    """The seed of the random splits and simulations."""
    plugins: tuple[str, ...] = ()
    """Python files that register parts of your own."""


@dataclass(frozen=True)
class AnalysisRequest:
    data: Data
    reading: Reading
    output: Output
    recipe: str
    kind: str
    """The file in recipes/ that carries the recipe out."""
    options: Tree
    """The settings that belong to the recipe itself, such as folds."""
    sections: Tree
    """What every method inherits."""
    methods: dict[str, Tree] = field(default_factory=dict)
    """Those that the recipe or the user named."""
    given: frozenset[str] = frozenset()
    """The keys that the user set."""
    frames: dict[str, Any] = field(default_factory=dict)
    """What was given from Python in place of the file for "targets" or "boundary"."""

    @property
    def path(self) -> Path:
        """The survey's file, or what stands for it in names and titles."""
        return self.data if isinstance(self.data, Path) else Path("survey")

    @property
    def targets(self) -> Any:
        return self.frames.get("targets", self.output.targets)

    @property
    def boundary(self) -> Any:
        return self.frames.get("boundary", self.output.boundary)

    @cached_property
    def rasters(self) -> dict[str, str]:
        """Each file, by the name of its covariate."""
        named = {covariate_name(text): text for text in self.output.rasters}
        if len(named) < len(self.output.rasters):
            raise InputError(
                "two of the rasters= have one name, which their covariates cannot share"
            )
        return named

    @property
    def covariates(self) -> list[str]:
        """The columns that were named, and the rasters."""
        return list(dict.fromkeys([*self.reading.covariates, *self.rasters]))

    @property
    def table_reading(self) -> Reading:
        """Without the names that stand for rasters."""
        covariates, classes = (
            tuple(name for name in names if name not in self.rasters)
            for names in (self.reading.covariates, self.reading.classes)
        )
        return replace(self.reading, covariates=covariates, classes=classes)

    def method(
        self, settings: Tree, find_cover: FindCover = Cover.of_hull, **sections: Tree
    ) -> Method:
        """Build a method. `sections` are defaults that the recipe worked out from the data."""
        inherited = {name: merge(sections.get(name, {}), self.sections[name]) for name in INHERITED}
        return build_method({**inherited, "method": settings}, None, find_cover)

    @property
    def folder(self) -> Path:
        columns, labels = several(self.reading.value)[:3], self.reading.where.values()
        name = file_name(self.path.stem, *columns, *labels, self.recipe)
        return expanded(self.output.out or f"results/{name}")


_READING, _OUTPUT = ([option.name for option in fields(own)] for own in (Reading, Output))


def compose_request(
    path: Any, overrides: Sequence[str], config_dirs: Sequence[str | Path] = (), **frames: Any
) -> AnalysisRequest:
    """Loads plug-ins, so call it within `plugin_scope`."""
    if isinstance(overrides, str):
        raise InputError(f"overrides must be a list, as in ['{overrides}']")
    file, implied = as_data(path)
    if isinstance(file, Path) and str(file) == "example" and not file.exists():
        file = EXAMPLE
    library, given = Library(config_dirs), read_words(overrides, file)
    for key in [key for key, own in frames.items() if own is None or isinstance(own, str | Path)]:
        if (own := frames.pop(key)) is not None:
            given[key] = str(own)
    keys = frozenset(key for key, value in given.items() if value is not None)
    given = implied | given
    recipe = str(given.pop("recipe", "default"))
    if recipe not in library.options("recipe"):
        raise unknown("recipe", recipe, library.options("recipe"))
    base, own = library.base(), library.option("recipe", recipe).get("recipe", {})
    config = lay({name: base[name] for name in INHERITED}, own)
    known = [*_READING, *_OUTPUT, "method", "recipe", *config]
    chosen = given.pop("method", config.pop("method", None))
    section: Tree = {}
    for key, value in given.items():
        head, _, rest = key.partition(".")
        if head not in known or head == "name":
            raise unknown("key", key, dict.fromkeys(known))
        if key == "validation" and isinstance(value, str):  # Its options may have come first.
            value = {"name": value}
        if head == "method":
            section = lay(section, nest(rest, value))
        else:
            config = without(config, key) if value is None else lay(config, nest(key, value))

    def part(names: Sequence[str]) -> Tree:
        return {name: config.pop(name) for name in names if name in config}

    reading = build(Reading, part(_READING), "")
    output = build(Output, part(_OUTPUT), "")
    load_plugins(output.plugins)
    levels = levels_of("method", chosen, library, Path(), {}) if chosen else {}
    if section and not levels:
        raise InputError("name the methods with method= before changing their keys")
    methods = {str(label): merge(settings, section) for label, settings in levels.items()}
    shared = {name: convert(Tree, config.pop(name, {}), name) for name in INHERITED}
    kind = str(config.pop("name", "default"))
    request = AnalysisRequest(
        file, reading, output, recipe, kind, config, shared, methods, keys, frames
    )
    if ((folder := request.folder) / RESULTS_FILE).exists():
        raise InputError(f"{folder} holds a study's results: choose another out=")
    outputs = [(folder / name).resolve() for name in (*MAPS, "study_sites.csv", "study_places.csv")]
    inputs = [request.path, output.targets, output.boundary, *output.rasters]
    if any(with_choice(str(own))[0].resolve() in outputs for own in inputs if own):
        raise InputError(f"an output would replace an input in {folder}: choose another out=")
    for settings in methods.values() or [Tree()]:
        request.method(settings)
    return request
