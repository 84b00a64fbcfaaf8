"""The rules that the grammar alone does not enforce (section 19.8, notes)."""

import difflib
import itertools
from collections.abc import Iterator

from owl_temporal.errors import warn
from owl_temporal.sparql.scopes import aggregates, bindable, is_grouped, occurrences, selected
from owl_temporal.sparql.syntax import (
    GRADE,
    VALID_FROM,
    VALID_TO,
    Aggregate,
    AtEach,
    Bind,
    Closure,
    Exists,
    Filter,
    Form,
    Graph,
    Group,
    Operator,
    Query,
    Select,
    Source,
    Triple,
    Union,
    Until,
    Values,
    Variable,
    children,
    walk,
)


def check(query: Query) -> None:
    source = query.source
    for node in walk(query.select):
        if isinstance(node, Group):
            _check_group(node, source)
        elif isinstance(node, Select):
            _check_select(node, source, is_template=node is query.select and query.form is not Form.SELECT)
    homes: dict[str, int] = {}
    for blank, home in _labelled_blanks(query.select, 0, itertools.count(1)):
        if homes.setdefault(blank.name, home) != home:
            raise source.error(blank.position, f"{blank.name} is used in two basic graph patterns. Use a variable.")
    if isinstance(time := query.select.time, AtEach):
        for variable in itertools.chain(occurrences(query.select.where), occurrences(query.select.values)):
            if variable == time.variable:
                cause = f"AT {variable.name} binds {variable.name}, so the pattern may not use it."
                raise source.error(variable.position, cause)


def _forbid_aggregates(node: object, where: str, source: Source) -> None:
    for aggregate in aggregates([node]):
        raise source.error(aggregate.position, f"An aggregate cannot stand in {where}.")


def _check_new(variable: Variable, taken: set[str], source: Source) -> None:
    if variable.name in taken:
        raise source.error(variable.position, f"{variable.name} is already bound here. Choose another name.")
    taken.add(variable.name)


def _check_group(group: Group, source: Source) -> None:
    taken: set[str] = set()
    for element in group.elements:
        if isinstance(element, Filter | Bind):
            _forbid_aggregates(element, "FILTER or BIND", source)
        if isinstance(element, Bind):
            _check_new(element.variable, taken, source)
        taken |= bindable(element)


def _check_select(select: Select, source: Source, is_template: bool) -> None:
    taken = set(bindable(select.where))
    if isinstance(select.time, AtEach):
        taken.add(select.time.variable.name)
    for key in select.group_by:
        _forbid_aggregates(key, "GROUP BY", source)
    for aggregate in aggregates([*(select.projection or ()), *select.having, *select.order_by]):
        _forbid_aggregates(aggregate.argument, "another aggregate", source)
    grouped = is_grouped(select) and not is_template
    keys = {key.variable.name if isinstance(key, Bind) else getattr(key, "name", "") for key in select.group_by}
    if grouped and select.projection is None:
        raise source.error(select.position, "SELECT * cannot go with GROUP BY or aggregates. Name the columns.")
    if grouped:
        taken = keys
    for item in select.projection or ():
        used = occurrences(item.expression if isinstance(item, Bind) else item, stop_at=(Aggregate, Exists))
        for variable in used if grouped else ():
            if variable.name not in taken:
                raise source.error(variable.position, f"{variable.name} must be in GROUP BY or inside an aggregate.")
        if isinstance(item, Bind):
            _check_new(item.variable, taken, source)
    assigned = [item.variable for item in select.projection or () if isinstance(item, Bind)]
    for variable in assigned:
        if selected(select).count(variable) > 1:
            raise source.error(variable.position, f"{variable.name} is selected twice.")


def _labelled_blanks(node: object, home: int, homes: Iterator[int]) -> Iterator[tuple[Variable, int]]:
    """Each `_:label` with the number of its basic graph pattern. Filters and operators do not end one."""
    if isinstance(node, Triple | Closure) or _is_path(node):
        yield from ((v, home) for v in occurrences(node) if v.name.startswith("_:") and not v.name.startswith("_:."))
    elif isinstance(node, Group):
        for element in node.elements:
            if not (isinstance(element, Triple | Closure | Filter | Operator | Until) or _is_path(element)):
                yield from _labelled_blanks(element, next(homes), homes)
                home = next(homes)
            else:
                yield from _labelled_blanks(element, home, homes)
    else:
        for child in children(node):
            yield from _labelled_blanks(child, next(homes) if isinstance(node, Union | Exists) else home, homes)


def _is_path(node: object) -> bool:
    return isinstance(node, Group | Union) and node.is_path


def doubt_variables(query: Query) -> Query:
    """Warns of a variable that is used outside FILTER and bound nowhere. It would count 0, or leave a column empty."""
    nodes = list(walk(query.select))
    known = {VALID_FROM, VALID_TO, GRADE}
    for node in nodes:
        if isinstance(node, Bind | AtEach):
            known.add(node.variable.name)
        elif isinstance(node, Triple | Closure | Graph | Values):
            known.update(part.name for part in children(node) if isinstance(part, Variable))
    # A FILTER has a warning of its own, for when it is always an error.
    used = (node.name for node in walk(query.select, (Filter,)) if isinstance(node, Variable))
    for name in dict.fromkeys(name for name in used if name not in known and name[0] == "?"):
        nearest = ", ".join(difflib.get_close_matches(name, sorted(known), 2, cutoff=0.75))
        warn(f"Nothing in the query binds {name}." + (f" Nearest: {nearest}." if nearest else ""))
    return query
