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
    """Its heading."""
    kind: Literal["ratios", "designs"] = "ratios"
    """Whether a figure shows `ratios` of RMSPE, or the sampling `designs`."""
    where: dict[str, Any] = field(default_factory=dict)
    """The cells that it covers: for each factor, a level or a list of them."""


@dataclass(frozen=True)
class Published:
    """The percentages of replicates that a paper's `baseline` won against each method."""

    cell: dict[str, Any]
    """The level of each factor."""
    baseline: str
    """The method whose wins are counted."""
    win_rate: dict[str, float]
    """The percentage of replicates that it won, by rival method."""


@dataclass(frozen=True)
class Paper:
    """What a study is compared to."""

    citation: str
    """How the report names the paper."""
    replicates: Count | None = None
    """The number of replicates that the paper ran."""
    tables: dict[str, Exhibit] = field(default_factory=dict)
    """Tables like the paper's, by the name of their file."""
    figures: dict[str, Exhibit] = field(default_factory=dict)
    """Figures like the paper's, by the name of their file."""
    values: tuple[Published, ...] = ()
    """The paper's win rates."""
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
    """The survey's file, with columns of x, y and value."""


@dataclass(frozen=True)
class Study:
    """What is to be computed. A cell's settings are `settings` under one level of each factor."""

    name: str
    """The name of the study in its folder's name. By default it is that of its file."""
    design: dict[str, dict[Any, Any]]
    """The factors, each with its levels. Every combination of levels is a cell, and the factor
    `method` lists the methods that run in each."""
    settings: Tree
    title: str = ""
    """The question that the study asks, with which its report opens."""
    description: str = ""
    """A paragraph about the study, for its report."""
    replicates: Count = 100
    """How many times each cell is simulated."""
    precision: Precision | None = None
    """Run each cell until its Monte Carlo error is small enough, in place of `replicates`."""
    exclude: tuple[Where, ...] = ()
    """Leave out the cells and methods that match one of these, each of which gives levels by
    factor."""
    cells: tuple[Where, ...] = ()
    """Run only the cells that match one of these. They bring any factors that `design` lacks."""
    baseline: tuple[str, ...] = ()
    """The method that the others are compared with: the first of these that runs in a cell, or else
    the cell's first method."""
    plugins: tuple[str, ...] = ()
    """Python files that register parts of your own."""
    paper: Paper | None = None
    """A paper whose numbers the report compares with the study's."""
    imitates: Imitated | None = None
    """A survey that the simulations should resemble, which the report checks."""
    labels: dict[str, Any] = field(default_factory=dict)
    """What the report calls a factor, level, method, score or estimand, by its key. FACTOR.LEVEL
    picks a level of one factor alone."""
    headline: tuple[str, ...] = ()
    """The score or estimand that answers the study's question, or several estimands to compare. By
    default it is the RMSPE, or the first estimand where there are no predictions to compare."""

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
    """`joblib` runs workers on this machine, and `dask` on a cluster."""
    address: str | None = None
    """The address of the Dask scheduler."""

    def __post_init__(self) -> None:
        if self.address and self.name != "dask":
            raise InputError("an address needs engine=dask")


@dataclass(frozen=True)
class Execution:
    """How and where a study runs."""

    workers: Annotated[int, Ge(1), Le(1024)] | Literal[-1] | None = None
    """The number of worker processes. By default, or at -1, there is one for each core."""
    engine: Engine = field(default_factory=Engine)
    """What runs the workers."""
    out: str | None = None
    """The folder of the results. By default it is `results/NAME-HASH`."""
    report: bool = True
    """Whether a report is written after the run."""
    recompute: bool = False
    """Replace the stored results that the present code or parts do not reproduce."""


EXECUTION = tuple(entry.name for entry in fields(Execution))
