"""A study, resolved: it refers to no other config file, and is stored with its results."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Count
from simstudy.study.precision import Precision
from simstudy.study.schema import build
from simstudy.study.spelling import SPELLED, plain, text_of
from simstudy.study.tree import Tree

Label = str | int | float
Where = dict[str, Any]
"""Picks cells: for each factor that it names, a label or a list of labels."""

GROUPS = ("source", "distribution", "dependence", "contamination", "sampling", "method")
SETTINGS = (
    *GROUPS,
    "seed",
    "trend",
    "targets",
    "lags",
    "fit",
    "kriging",
    "scores",
    "interval",
    "exceed",
)
"""The keys that can differ between cells."""

_NAMES_IN_FILES = ("path", "sheet", "x", "y", "value", "by", "covariates", "where")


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

    @classmethod
    def from_config(cls, config: Tree) -> "Study":
        settings = {key: value for key, value in config.items() if key in SETTINGS}
        rest = {key: value for key, value in config.items() if key not in SETTINGS}
        return build(cls, rest, "", settings=settings)

    def to_config(self) -> Tree:
        """The study as a user would write it."""
        entries = _with_lists(asdict(self))
        heading = {key: entries.pop(key) for key in ("name", "title", "description", "replicates")}
        config = heading | entries.pop("settings") | entries
        return {k: v for k, v in config.items() if k in SETTINGS or v not in (None, "", [])}

    @property
    def factors(self) -> list[str]:
        """Without `method`."""
        return [factor for factor in self.design if factor != "method"]

    @property
    def most_replicates(self) -> int:
        return self.precision.max if self.precision else self.replicates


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
KEYS = (*SETTINGS, *EXECUTION, *(e.name for e in fields(Study) if e.name != "settings"))


def _with_lists(tree: Any) -> Any:
    if isinstance(tree, dict):
        return {key: _with_lists(value) for key, value in tree.items()}
    return list(map(_with_lists, tree)) if isinstance(tree, list | tuple) else tree


def label_of(value: Any, factor: str = "") -> Label:
    """What names a level in the results. A number that names something in a file is text.

    >>> label_of(2.5), label_of("weak"), label_of(None), label_of([25, 25])
    (2.5, 'weak', 'null', '[25, 25]')
    """
    is_number = isinstance(value, float) or (type(plain(value)) is int and abs(value) < 2**53)
    if is_number and not (isinstance(value, SPELLED) and names_text(factor)):
        number: float = plain(value)
        return number
    return text_of(value)


def names_text(key: str) -> bool:
    """Whether a dotted key names a file, or a column, sheet or label within one."""
    group, *inner = key.split(".")
    return group in ("source", "sampling") and bool(inner) and inner[0] in _NAMES_IN_FILES


def is_among(label: Label, choice: Any) -> bool:
    """Whether one entry of a `Where`, a value or a list of them, stands for the label."""
    values = choice if isinstance(choice, list) else [choice]
    return label in map(text_of if isinstance(label, str) else label_of, values)


def matches(where: Where, labels: Mapping[str, Label]) -> bool:
    return all(f in labels and is_among(labels[f], choice) for f, choice in where.items())


def check_key(key: str) -> None:
    if key not in KEYS:
        raise unknown("key", key, KEYS)
