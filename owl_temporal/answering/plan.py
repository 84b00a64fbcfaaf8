"""The plan of a query. Every node's value is an interval table whose columns are named after variables.

A nested plan sees outer bindings through *parameters*. It starts from a *seed*, the distinct values of those
parameters, and carries them along in key columns (`#1?p`), by which its rows find their way back.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from owl_temporal.sparql import syntax
from owl_temporal.sparql.syntax import Expression, Keyword, Term, TimeClause, Triple, Values, Window

Columns = frozenset[str]


@dataclass(frozen=True)
class Scan:
    """What is entailed for a triple pattern; or, with the column that names a graph, what that graph asserts."""

    triple: Triple
    graph: str | None = None
    open: Columns = frozenset()  # The variables that may match unnamed individuals.


@dataclass(frozen=True)
class Graphs:
    """The named graphs, each while it holds."""

    name: Term
    column: str


@dataclass(frozen=True)
class Path:
    """A closure of `step`. `nodes` lists the terms that a path of no steps starts from, where nothing else does."""

    subject: Term
    step: Pipeline
    repeat: str
    object: Term
    graph: str | None
    nodes: tuple[Scan, ...]
    open: Columns


Source = Scan | Graphs | Path | Values


@dataclass(frozen=True)
class Keep:
    """Project. Without `bag`, also merge equal rows."""

    columns: Columns
    bag: bool


@dataclass(frozen=True)
class Match:
    """Join with the sources, in whichever order is cheapest."""

    sources: tuple[Source, ...]
    keep: Keep


@dataclass(frozen=True)
class Parameter:
    """A key column, and the outer columns whose first bound value it takes."""

    key: str
    sources: tuple[str, ...]


class How(StrEnum):
    JOIN = "join"
    OPTIONAL = "optional"
    MINUS = "minus"
    NOT = "not"
    EXISTS = "exists"


@dataclass(frozen=True)
class Nested:
    """Combine with another plan. OPTIONAL may have a `condition`; EXISTS writes true or false into `mark`."""

    how: How
    parameters: tuple[Parameter, ...]
    plan: Plan
    condition: tuple[Step, ...] = ()
    mark: str = ""


@dataclass(frozen=True)
class Filter:
    condition: Expression


@dataclass(frozen=True)
class Extend:
    bindings: tuple[syntax.Bind, ...]
    open: Columns


@dataclass(frozen=True)
class When:
    """The time clause. No clause means plain SPARQL, for data without times. Its rows all stand at one tick."""

    clause: TimeClause | None
    keep: Keep
    lists: bool  # Whether each interval of DURING matters, and not only that there is one.
    adds: Columns = frozenset()  # Other variables that get their values here.
    counted: Columns = frozenset()  # The variables that are kept only to tell solutions apart.


@dataclass(frozen=True)
class Aggregation:
    """`columns` hold the argument, or for `*` the variables to tell solutions apart by."""

    function: str
    columns: tuple[str, ...]
    distinct: bool
    separator: str
    result: str
    star: bool = False


@dataclass(frozen=True)
class GroupBy:
    keys: tuple[str, ...]
    aggregations: tuple[Aggregation, ...]


@dataclass(frozen=True)
class Arrange:
    """ORDER BY, projection, DISTINCT, OFFSET and LIMIT, at each tick. The order is (column, descending)."""

    order: tuple[tuple[str, bool], ...]
    columns: tuple[str, ...]
    distinct: bool
    offset: int
    limit: int | None


@dataclass(frozen=True)
class CountNamed:
    """Where only unnamed individuals match these variables, that is one solution; beside a named match, none."""

    variables: Columns


Step = CountNamed | Match | Nested | Filter | Extend | Keep | When | GroupBy | Arrange


@dataclass(frozen=True)
class Pipeline:
    """Start from the seed, give variables the values of their keys (`copies`), and take the steps in order."""

    steps: tuple[Step, ...]
    copies: tuple[tuple[str, str], ...] = ()
    certain: Columns = frozenset()  # Those of the variables whose keys are never unbound.


@dataclass(frozen=True)
class Union:
    branches: tuple[Plan, ...]


@dataclass(frozen=True)
class Temporal:
    keyword: Keyword
    body: Plan
    window: Window | None
    at_least: int


@dataclass(frozen=True)
class Until:
    """`holding` is seeded from the rows of `goal`."""

    holding: Plan
    parameters: tuple[Parameter, ...]
    goal: Plan
    window: Window
    keep: Keep


Plan = Pipeline | Union | Temporal | Until
