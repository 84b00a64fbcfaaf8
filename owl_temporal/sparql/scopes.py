"""Which variables a pattern mentions, can bind, is sure to bind, and needs from the groups around it."""

from collections import Counter
from collections.abc import Iterable, Iterator

from owl_temporal.sparql.syntax import (
    Aggregate,
    Bind,
    Closure,
    Exists,
    Expression,
    Filter,
    Graph,
    Group,
    Keyword,
    Minus,
    Operator,
    Optional,
    Pattern,
    Select,
    Triple,
    Union,
    Until,
    Values,
    Variable,
    walk,
)

Names = frozenset[str]


def occurrences(node: object, stop_at: tuple[type, ...] = ()) -> Iterator[Variable]:
    """Variables as written. A subquery shows only those that it selects, and a path only its ends."""
    for part in walk(node, (Select, Closure, *stop_at)):
        match part:
            case Variable():
                yield part
            case Select():
                yield from selected(part)
            case Closure():
                yield from (term for term in (part.subject, part.object) if isinstance(term, Variable))


def mentioned(*nodes: object, stop_at: tuple[type, ...] = ()) -> Names:
    return frozenset(variable.name for node in nodes for variable in occurrences(node, stop_at))


def selected(select: Select) -> tuple[Variable, ...]:
    if select.projection is not None:
        return tuple(item.variable if isinstance(item, Bind) else item for item in select.projection)
    pattern = Group((select.where, select.values)) if select.values else select.where
    # Kept on the node, since nested `SELECT *` would otherwise double the work at each level.
    if "_star" not in vars(select):
        names = {name for name in bindable(pattern) if name[0] == "?"}
        vars(select)["_star"] = tuple(dict.fromkeys(v for v in occurrences(pattern) if v.name in names))
    star: tuple[Variable, ...] = vars(select)["_star"]
    return star


def bindable(*patterns: Pattern) -> Names:
    """The in-scope variables (section 18.2.1)."""
    return frozenset().union(*map(_bindable, patterns))


def _bindable(pattern: Pattern) -> Names:
    match pattern:
        case Triple() | Closure() | Values() | Select():
            return mentioned(pattern)
        case Group(parts) | Union(parts):
            return bindable(*parts)
        case Optional(body) | Until(goal=body):
            return _bindable(body)
        case Operator(body=body) if pattern.binds:
            return _bindable(body)
        case Graph(name, body):
            return mentioned(name) | _bindable(body)
        case Bind(variable=variable):
            return mentioned(variable)
    return frozenset()


def certain(pattern: Pattern) -> Names:
    """The variables that every solution binds."""
    match pattern:
        case Triple() | Closure():
            return mentioned(pattern)
        case Values(variables, rows):
            return frozenset(v.name for i, v in enumerate(variables) if all(row[i] is not None for row in rows))
        case Select():
            return mentioned(pattern) & certain(pattern.where)
        case Group(elements):
            return frozenset().union(*map(certain, elements))
        case Union(branches):
            return frozenset.intersection(*map(certain, branches))
        case Until(goal=body):
            return certain(body)
        case Operator(body=body) if pattern.binds:
            return certain(body)
        case Graph(name, body):
            return mentioned(name) | certain(body)
    return frozenset()


def skeleton(pattern: Pattern) -> Pattern:
    """A pattern without conditions, which has at least the same values for the certain variables at some time."""
    match pattern:
        case Triple() | Closure() | Values() | Select():
            return pattern
        case Group(elements):
            return Group(tuple(map(skeleton, elements)))
        case Union(branches):
            return Union(tuple(Group((skeleton(branch),)) for branch in branches))
        case Graph(name, body):
            return Graph(name, Group((skeleton(body),)))
        case Operator(body=body) | Until(goal=body) if certain(pattern):
            return Operator(Keyword.SOMETIME, Group((skeleton(body),)))
    return Group()


def in_operators(node: object) -> Names:
    """The variables that occur in an operator's body."""
    return mentioned(*(part for part in walk(node, (Select, Operator, Until)) if isinstance(part, Operator | Until)))


def outside_operators(pattern: Group) -> Names:
    """The variables that no one operator body holds all occurrences of."""
    names = mentioned(pattern, stop_at=(Operator, Until))
    seen: Names = frozenset()
    for part in walk(pattern, (Select, Operator, Until)):
        if isinstance(part, Operator | Until):
            for body in (part.body,) if isinstance(part, Operator) else (part.holding, part.goal):
                names |= seen & mentioned(body)
                seen |= mentioned(body)
    return names


def in_one_tick(pattern: Group) -> Names:
    """The variables that have no temporal operator between any two of their occurrences."""
    bodies, homes = [pattern], Counter[str]()
    for body in bodies:
        names: set[str] = set()
        parts = [body]
        for part in parts:
            names |= mentioned(part, stop_at=(Operator, Until))
            for inner in walk(part, (Select, Operator, Until)):
                if isinstance(inner, Operator):
                    (parts if inner.keyword is Keyword.NOT else bodies).append(inner.body)
                elif isinstance(inner, Until):
                    bodies += [inner.holding, inner.goal]
        homes.update(names)
    return frozenset(name for name, number in homes.items() if number == 1)


def needed(pattern: Pattern, in_body: bool = False) -> Names:
    """The variables whose values must come first, since joining with them afterwards would mean something else.

    Outer bindings reach all of an operator's body, but in other patterns only the operators inside.
    """
    seen = mentioned if in_body else in_operators
    match pattern:
        case Operator(body=body):
            return needed(body, in_body=True) if pattern.binds else mentioned(body)
        case Until(holding, goal):
            return needed(goal, in_body=True) | (mentioned(holding) - certain(goal))
        case Optional() | Minus() | Filter() | Bind():
            return seen(pattern)
        case Graph(body=body):
            return needed(body, in_body)
        case Union(branches):
            return frozenset().union(*(needed(branch, in_body) for branch in branches))
        case Group(elements):
            names: Names = frozenset()
            before: Names = frozenset()
            for element in elements:
                wanted = needed(element, in_body)
                if isinstance(element, Optional | Minus | Bind):
                    names |= wanted - before
                elif in_body and isinstance(element, Group | Union | Graph):
                    names |= wanted
                elif wanted:
                    names |= wanted - certain(pattern)
                before |= certain(element)
            return names
    return frozenset()


def modifier_expressions(select: Select) -> list[Expression]:
    """The expressions of SELECT, HAVING and ORDER BY: those that come after grouping."""
    projected = [item.expression if isinstance(item, Bind) else item for item in select.projection or ()]
    return [*projected, *select.having, *(key.expression for key in select.order_by)]


def aggregates(expressions: Iterable[object]) -> list[Aggregate]:
    parts = (part for expression in expressions for part in walk(expression, (Aggregate, Exists)))
    return list(dict.fromkeys(part for part in parts if isinstance(part, Aggregate)))


def is_grouped(select: Select) -> bool:
    return bool(select.group_by or aggregates(modifier_expressions(select)))
