"""A study, resolved: it refers to no other config file, and is stored with its results."""

from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

from annotated_types import Ge, Le

from simstudy.config.keys import SETTINGS, Where
from simstudy.config.labels import flat_labels
from simstudy.config.schema import build
from simstudy.config.syntax import yaml_text
from simstudy.config.syntax.tree import Tree, as_tree
from simstudy.errors import InputError
from simstudy.geostat.arrays import Count
from simstudy.study.precision import Precision

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Exhibit:
    """One of a paper's tables or figures, for the cells that `where` picks."""

    title: str
    kind: Literal["ratios", "designs"] = "ratios"
    where: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Published:
    """The percentages of replicates that a paper's `baseline` won against each method."""

    cell: dict[str, Any]
    baseline: str
    win_rate: dict[str, float]


@dataclass(frozen=True)
class Paper:
    """What a study is compared to."""

    citation: str
    replicates: Count | None = None
    tables: dict[str, Exhibit] = field(default_factory=dict)
    figures: dict[str, Exhibit] = field(default_factory=dict)
    values: tuple[Published, ...] = ()
    numbers: str | None = None
    """The path of a table of its performance measures."""

    def __post_init__(self) -> None:
        for name in (*self.tables, *self.figures):
            if not name.isidentifier():
                raise InputError(f"'{name}' becomes a file name: use letters, digits and _")


@dataclass(frozen=True)
class Imitated:
    """A file of x, y and value that the simulations should resemble."""

    path: str


@dataclass(frozen=True)
class Study:
    """What is to be computed. A cell's settings are `settings` under one level of each factor."""

    name: str
    design: dict[str, dict[Any, Any]]
    settings: Tree
    title: str = ""
    description: str = ""
    replicates: Count = 100
    precision: Precision | None = None
    exclude: tuple[Where, ...] = ()
    cells: tuple[Where, ...] = ()
    baseline: tuple[str, ...] = ()
    plugins: tuple[str, ...] = ()
    paper: Paper | None = None
    imitates: Imitated | None = None
    labels: dict[str, Any] = field(default_factory=dict)
    """What the report calls a factor, level, method, score or estimand, by its key. FACTOR.LEVEL
    picks a level of one factor alone."""
    headline: str | None = None
    """The score or estimand that answers the study's question. It is the RMSPE by default, or else
    the first estimand where there are no predictions to compare."""

    @classmethod
    def from_config(cls, config: Tree) -> "Study":
        settings = {key: value for key, value in config.items() if key in SETTINGS}
        rest = {key: value for key, value in config.items() if key not in SETTINGS}
        labels = flat_labels(rest.pop("labels", None))
        return build(cls, rest | {"labels": labels}, "", settings=settings)

    def to_config(self) -> Tree:
        """The study as a user would write it."""
        entries = as_tree(asdict(self))
        heading = {key: entries.pop(key) for key in ("name", "title", "description", "replicates")}
        config = heading | entries.pop("settings") | entries
        return {k: v for k, v in config.items() if k in SETTINGS or v not in (None, "", [], {})}

    @property
    def factors(self) -> list[str]:
        """Without `method`."""
        return [factor for factor in self.design if factor != "method"]

    @property
    def most_replicates(self) -> int:
        return self.precision.max if self.precision else self.replicates


def study_of(results: "xr.Dataset") -> Study:
    """The study stored with the results. Nothing that it names is loaded or run."""
    if "config" not in results.attrs:
        raise InputError("the Dataset has lost its 'config' attribute")
    return Study.from_config(yaml_text.parse(results.attrs["config"], "the stored config"))


@dataclass(frozen=True)
class Engine:
    name: Literal["joblib", "dask"] = "joblib"
    address: str | None = None

    def __post_init__(self) -> None:
        if self.address and self.name != "dask":
            raise InputError("an address needs engine=dask")


@dataclass(frozen=True)
class Execution:
    """How and where a study runs."""

    workers: Annotated[int, Ge(1), Le(1024)] | Literal[-1] | None = None
    engine: Engine = field(default_factory=Engine)
    out: str | None = None
    report: bool = True
    recompute: bool = False
    """Replace the stored results that the present code or parts do not reproduce."""


EXECUTION = tuple(entry.name for entry in fields(Execution))
