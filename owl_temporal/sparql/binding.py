"""Gives variables their values before a query runs, as rdflib's `initBindings` do."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from owl_temporal.errors import InputError
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import bindable, mentioned, occurrences, selected


def bound(query: s.Query, values: Mapping[str, str]) -> s.Query:
    """Each part of the query sees the values, nested groups and subqueries too. `AT ?t` asks at the value of `?t`."""
    if not values:
        return query
    nodes = list(s.walk(query.select))
    for variable in (node.variable for node in nodes if isinstance(node, s.Bind) and node.variable.name in values):
        raise query.source.error(variable.position, f"{variable.name} is given a value, so AS cannot bind it.")
    for name in sorted({s.VALID_FROM, s.VALID_TO} & values.keys() - bindable(query.select.where)):
        raise InputError(f"{name} comes from the answer, and cannot be given a value. Ask AT ?t, or DURING a span.")
    select = query.select
    if isinstance(time := select.time, s.AtEach) and time.variable.name in values:
        projection = (*selected(select), time.variable) if select.projection is None else select.projection
        at = s.At(s.Time(s.Constant(values[time.variable.name]), time.variable.position))
        select = replace(select, time=at, projection=projection)
    return replace(query, select=_Binder(values).select(select))


class _Binder:
    """A pattern joins with the values, so that MINUS still shares its variables. An expression gets constants."""

    def __init__(self, values: Mapping[str, str]) -> None:
        self.values = values

    def select(self, select: s.Select) -> s.Select:
        # `*` must stand for the same columns as before, in the same order.
        each = (select.time.variable,) if isinstance(select.time, s.AtEach) else ()
        projection = (*selected(select), *each) if select.projection is None else select.projection
        projection, group_by = (tuple(map(self._item, items)) for items in (projection, select.group_by))
        select = replace(
            select,
            projection=projection,
            group_by=group_by,
            having=tuple(map(self._expression, select.having)),
            order_by=tuple(replace(key, expression=self._expression(key.expression)) for key in select.order_by),
        )
        outside = (*projection, *group_by, *select.having, *select.order_by, select.values)
        return replace(select, where=self._group(select.where, *outside))

    def _item(self, item: Any) -> Any:
        return item if isinstance(item, s.Variable) else self._expression(item)

    def _group(self, group: s.Group, *outside: object) -> s.Group:
        elements = tuple(map(self._pattern, group.elements))
        used = (v for node in (*elements, *outside) for v in occurrences(node) if v.name in self.values)
        if variables := tuple(dict.fromkeys(used)):
            elements = (s.Values(variables, (tuple(self.values[v.name] for v in variables),)), *elements)
        return s.Group(elements)

    def _pattern(self, node: Any) -> Any:
        match node:
            case s.Triple() | s.Closure() | s.Values() | s.Group(is_path=True) | s.Union(is_path=True):
                return node
            case s.Group():
                return self._group(node)
            case s.Select():
                return self.select(node)
            case s.Filter() | s.Bind():
                return self._expression(node)
        return _with_parts(node, self._pattern)

    def _expression(self, node: Any) -> Any:
        match node:
            case s.Call("BOUND", arguments) if mentioned(*arguments) <= self.values.keys():
                return s.Constant("true")
            # No expression can name a blank node, which therefore comes from the pattern.
            case s.Variable(name) if name in self.values and self.values[name][0] != "_":
                return s.Constant(self.values[name])
            case s.Exists(pattern):
                return s.Exists(self._group(pattern))
        return _with_parts(node, self._expression)


def _with_parts(node: Any, change: Any) -> Any:
    if isinstance(node, tuple):
        return tuple(map(change, node))
    if not is_dataclass(node) or isinstance(node, type):
        return node
    return replace(node, **{part.name: change(getattr(node, part.name)) for part in fields(node)})
