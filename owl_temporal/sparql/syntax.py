"""The syntax tree. Section numbers are those of the SPARQL 1.1 Query Language."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from enum import StrEnum

from owl_temporal.errors import QuerySyntaxError
from owl_temporal.timeline.closure import FROM, TO


@dataclass(frozen=True)
class Source:
    """A query's text, for messages that point into it."""

    text: str
    name: str | None = None

    def error(self, position: int, cause: str) -> QuerySyntaxError:
        line_start = self.text.rfind("\n", 0, position) + 1
        line, column = self.text.count("\n", 0, position) + 1, position - line_start + 1
        shown_from = max(line_start, position - 80)
        shown = self.text[shown_from : position + 80].split("\n")[0].replace("\t", " ")
        shown = "".join(character if character.isprintable() else " " for character in shown).rstrip()
        place = f"{self.name or 'query'}, line {line}, column {column}"
        return QuerySyntaxError(f"{place}: {cause}\n  {shown}\n  {' ' * (position - shown_from)}^", line, column)


@dataclass(frozen=True)
class Variable:
    """`?name`, or `_:name` for a blank node or the middle of a path, which no query can select."""

    name: str
    position: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Constant:
    """An IRI or a literal, spelt as in `owl_temporal.terms`."""

    term: str


Term = Variable | Constant
VALID_FROM, VALID_TO = "?validFrom", "?validTo"
GRADE = "?grade"


@dataclass(frozen=True)
class Operation:
    """17.3. One operand for a prefix operator; for IN and NOT IN, the value and then the list."""

    symbol: str
    operands: tuple[Expression, ...]


@dataclass(frozen=True)
class Call:
    """17.4, 17.5. The function is a keyword in capitals or an IRI."""

    function: str
    arguments: tuple[Expression, ...]
    position: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Exists:
    """17.4.1.4"""

    pattern: Group


@dataclass(frozen=True)
class Aggregate:
    """18.5.1. No argument means `*`."""

    function: str
    argument: Expression | None
    distinct: bool = False
    separator: str = " "
    position: int = field(default=0, compare=False)


Expression = Variable | Constant | Operation | Call | Exists | Aggregate


@dataclass(frozen=True)
class Triple:
    subject: Term
    predicate: Term
    object: Term

    @property
    def terms(self) -> tuple[Term, Term, Term]:
        return self.subject, self.predicate, self.object


@dataclass(frozen=True)
class Closure:
    """9.3. A path with `*`, `+` or `?`. One step of it leads from STEP_FROM to STEP_TO."""

    subject: Term
    step: Group
    repeat: str
    object: Term


STEP_FROM, STEP_TO = Variable(FROM), Variable(TO)


@dataclass(frozen=True)
class Group:
    """5.2"""

    elements: tuple[Pattern, ...] = ()
    is_path: bool = False


@dataclass(frozen=True)
class Union:
    """7"""

    branches: tuple[Group, ...]
    is_path: bool = False


@dataclass(frozen=True)
class Optional:
    """6"""

    body: Group


@dataclass(frozen=True)
class Minus:
    """8.2"""

    body: Group


@dataclass(frozen=True)
class Graph:
    """13.3"""

    name: Term
    body: Group


@dataclass(frozen=True)
class Filter:
    """5.2.2"""

    condition: Expression


@dataclass(frozen=True)
class Bind:
    """10.1, and `(expression AS ?variable)` in SELECT and GROUP BY."""

    expression: Expression
    variable: Variable


@dataclass(frozen=True)
class Values:
    """10.2. None is UNDEF."""

    variables: tuple[Variable, ...]
    rows: tuple[tuple[str | None, ...], ...]


class Edge(StrEnum):
    """An end of the record, or none."""

    FIRST = "FIRST"
    LAST = "LAST"
    OPEN = "*"


@dataclass(frozen=True)
class Distance:
    """The unit is in the singular and in lower case; none means ticks."""

    amount: int
    unit: str | None = None


@dataclass(frozen=True)
class Window:
    """`[near, far]`, ahead of t or behind it."""

    near: Distance
    far: Distance | Edge
    ahead: bool
    position: int = field(default=0, compare=False)

    @property
    def can_be_empty(self) -> bool:
        return self.near.amount > 0 and self.far in (Edge.FIRST, Edge.LAST)


class Keyword(StrEnum):
    NOT = "NOT"
    NEXT = "NEXT"
    PREVIOUS = "PREVIOUS"
    WEAK_NEXT = "WEAK NEXT"
    WEAK_PREVIOUS = "WEAK PREVIOUS"
    EVENTUALLY = "EVENTUALLY"
    ONCE = "ONCE"
    ALWAYS = "ALWAYS"
    HISTORICALLY = "HISTORICALLY"
    STARTS = "STARTS"
    ENDS = "ENDS"
    SOMETIME = "SOMETIME"  # Only plans have it: at any tick, past or future.


@dataclass(frozen=True)
class Operator:
    keyword: Keyword
    body: Group
    window: Window | None = None
    at_least: int = 1

    @property
    def binds(self) -> bool:
        if self.keyword in (Keyword.ALWAYS, Keyword.HISTORICALLY):
            return not (self.window and self.window.can_be_empty)
        return self.at_least > 0 and self.keyword not in (Keyword.NOT, Keyword.WEAK_NEXT, Keyword.WEAK_PREVIOUS)


@dataclass(frozen=True)
class Until:
    """`{holding} UNTIL {goal}`, or SINCE where the window lies behind."""

    holding: Group
    goal: Group
    window: Window

    @property
    def keyword(self) -> str:
        return "UNTIL" if self.window.ahead else "SINCE"


@dataclass(frozen=True)
class Time:
    value: Constant | Edge
    position: int = field(default=0, compare=False)


@dataclass(frozen=True)
class At:
    time: Time


@dataclass(frozen=True)
class AtAny:
    pass


@dataclass(frozen=True)
class AtEach:
    variable: Variable


@dataclass(frozen=True)
class During:
    first: Time
    last: Time


TimeClause = At | AtAny | AtEach | During


@dataclass(frozen=True)
class OrderKey:
    """15.1"""

    expression: Expression
    descending: bool = False


@dataclass(frozen=True)
class Select:
    """12, 15, 16.1. A subquery, or what every query form shares. No projection means `*`."""

    where: Group
    projection: tuple[Variable | Bind, ...] | None = None
    distinct: bool = False
    time: TimeClause | None = None
    group_by: tuple[Expression | Bind, ...] = ()
    having: tuple[Expression, ...] = ()
    order_by: tuple[OrderKey, ...] = ()
    offset: int = 0
    limit: int | None = None
    values: Values | None = None
    position: int = field(default=0, compare=False)


Pattern = (
    Triple | Closure | Group | Union | Optional | Minus | Graph | Filter | Bind | Values | Select | Operator | Until
)


class Form(StrEnum):
    SELECT = "SELECT"
    ASK = "ASK"
    CONSTRUCT = "CONSTRUCT"
    DESCRIBE = "DESCRIBE"


@dataclass(frozen=True)
class Query:
    """16. For the forms other than SELECT, the projection holds the variables that the form uses."""

    form: Form
    select: Select
    source: Source
    template: tuple[Triple, ...] = ()
    described: tuple[Constant, ...] = ()
    prefixes: Mapping[str, str] = field(default_factory=dict)
    base: str | None = None


def children(node: object) -> Iterator[object]:
    if is_dataclass(node):
        for part in fields(node):
            value = getattr(node, part.name)
            yield from filter(is_dataclass, value if isinstance(value, tuple) else (value,))


def walk(node: object, stop_at: tuple[type, ...] = ()) -> Iterator[object]:
    """The node and all below it, in the order written. A node of a `stop_at` type is given without its parts."""
    stack = [node]
    while stack:
        yield (node := stack.pop())
        if not isinstance(node, stop_at):
            stack.extend(reversed(list(children(node))))
