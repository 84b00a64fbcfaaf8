"""Witnesses: values for a group's own variables, and the way that each UNION and OPTIONAL took."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from owl_temporal.explaining.criteria import Elements
from owl_temporal.explaining.printing import CHOICE, is_choice
from owl_temporal.explaining.probes import Binding, Prober, Scope
from owl_temporal.explaining.spans import Spans, cover, hull, listed, uncovered
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import Names, bindable, is_grouped, mentioned, outside_operators


def marked(elements: Elements, numbers: Iterator[int]) -> Elements:
    """Each branch of a UNION and each OPTIONAL binds a variable of its own, which shows that it matched."""

    def group(body: s.Group) -> s.Group:
        return replace(body, elements=marked(body.elements, numbers))

    def choice(body: s.Group) -> s.Group:
        if body.elements and is_choice(body.elements[-1]):
            return body
        mark = s.Values((s.Variable(f"{CHOICE} {next(numbers)}"),), (("_:taken",),))
        return replace(body, elements=(*group(body).elements, mark))

    def one(element: s.Pattern) -> s.Pattern:
        match element:
            case s.Group():
                return group(element)
            case s.Graph(name, body):
                return s.Graph(name, group(body))
            case s.Union(branches):
                return replace(element, branches=tuple(map(choice, branches)))
            case s.Optional(body):
                return s.Optional(choice(body))
        return element

    return tuple(map(one, elements))


def taken(element: s.Union | s.Optional, values: Binding) -> s.Group | None:
    bodies = element.branches if isinstance(element, s.Union) else (element.body,)
    return next((body for body in bodies if any(map(values.get, mentioned(body.elements[-1])))), None)


def active(elements: Elements, values: Binding) -> Iterator[s.Pattern]:
    """The elements that a witness went through, without the groups around them."""
    for element in elements:
        body = taken(element, values) if isinstance(element, s.Union | s.Optional) else element
        if isinstance(body, s.Group):
            yield from active(body.elements, values)
        elif not is_choice(element):
            yield element


def is_positive(element: s.Pattern) -> bool:
    """Whether more facts can only make it hold more."""
    negative = (s.Keyword.NOT, s.Keyword.STARTS, s.Keyword.ENDS)
    parts = list(s.walk(element))
    plain = [part.condition for part in parts if isinstance(part, s.Filter)]
    return not any(
        isinstance(part, s.Optional | s.Minus)
        or (isinstance(part, s.Operator) and part.keyword in negative)
        or (isinstance(part, s.Exists) and part not in plain)
        or (isinstance(part, s.Select) and is_summary(part))
        for part in parts
    )


def is_summary(select: s.Select) -> bool:
    """Whether a row depends on the other solutions."""
    return bool(is_grouped(select) or select.having or select.offset or select.limit is not None)


def open_variables(elements: Elements, scope: Scope) -> Names:
    """Those that belong to the group, and have no value yet."""
    names = (outside_operators(s.Group(elements)) | scope.named) & bindable(*elements)
    values = scope.values
    return frozenset(name for name in names if not values.get(name) and name not in scope.required)


def covering(
    prober: Prober, elements: Elements, scope: Scope, spans: Spans, names: Names
) -> dict[tuple[str, ...], Spans]:
    """Few named values for some variables, in the order of their names, each with the ticks that it accounts for."""
    table = listed(prober.table(elements, scope, hull(spans), names))
    order = [pl.col(name).cast(pl.String) for name in sorted(names)]
    return cover(table.sort(order, nulls_last=True) if order else table, spans)


def witnesses(
    prober: Prober, elements: Elements, scope: Scope, spans: Spans, names: Names
) -> Iterator[tuple[Binding, Spans]]:
    """A variable that only an unnamed individual matches is left out."""
    chosen = covering(prober, elements, scope, spans, names)
    yield from ((dict(zip(sorted(names), key, strict=True)), part) for key, part in chosen.items())
    if names and (spans := uncovered(chosen, spans)):
        name = min(names, key=lambda name: (not name.startswith(CHOICE), name not in scope.named, name))
        chosen = covering(prober, elements, scope, spans, frozenset([name]))
        for (value,), part in chosen.items():
            inner = replace(scope, required={**scope.required, name: value})
            for binding, some in witnesses(prober, elements, inner, part, names - {name}):
                yield {name: value, **binding}, some
        if spans := uncovered(chosen, spans):
            yield from witnesses(prober, elements, scope, spans, names - {name})
