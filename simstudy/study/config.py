"""A study, resolved: it refers to no other config file, and is stored with its results."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Count
from simstudy.study.precision import Precision
from simstudy.study.schema import build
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
        plain = json.loads(json.dumps({k: v for k, v in asdict(self).items() if k != "design"}))
        heading = {key: plain.pop(key) for key in ("name", "title", "description", "replicates")}
        config = heading | plain.pop("settings") | {"design": self.design} | plain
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
    """How and where a study runs. None of this changes a score."""

    workers: Annotated[int, Ge(1), Le(1024)] | Literal[-1] | None = None
    engine: Engine = field(default_factory=Engine)
    out: str | None = None
    report: bool = True


EXECUTION = tuple(entry.name for entry in fields(Execution))
KEYS = (*SETTINGS, *EXECUTION, *(e.name for e in fields(Study) if e.name != "settings"))


def label_of(value: Any) -> Label:
    """What names a level in the results.

    >>> label_of(2.5), label_of("weak"), label_of(None), label_of([25, 25])
    (2.5, 'weak', 'null', '[25, 25]')
    """
    if isinstance(value, str | float) or (type(value) is int and abs(value) < 2**53):
        return value
    return json.dumps(value, ensure_ascii=False)


def wanted(choice: Any) -> list[Label]:
    """The labels that one entry of a `Where` stands for."""
    return [label_of(value) for value in (choice if isinstance(choice, list) else [choice])]


def matches(where: Where, labels: Mapping[str, Label]) -> bool:
    return all(labels.get(factor) in wanted(choice) for factor, choice in where.items())


def check_key(key: str) -> None:
    if key not in KEYS:
        raise unknown("key", key, KEYS)
