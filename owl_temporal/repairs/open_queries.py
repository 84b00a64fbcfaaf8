"""How a query is read in the open world: which variables are named, and which triples share an existential one."""

import itertools
import math
from dataclasses import fields, is_dataclass, replace
from typing import Any

from owl_temporal.answering.existentials import Existentials, only_individuals
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import Names, in_one_tick, mentioned, occurrences

_MOST_BRANCHES = 64


class OpenExistentials(Existentials):
    """A model can have individuals without names even if no axiom asks for one."""

    def open_variables(self, where: s.Group, selected: Names) -> Names:
        selected |= _named(where)
        super().open_variables(where, selected)
        return in_one_tick(where) - selected - only_individuals(where)


def _named(where: s.Group) -> Names:
    """The variables of expressions, and those that a negation shares with the pattern around it."""
    found: set[str] = set()
    everywhere = list(occurrences(where))
    for part in s.walk(where, (s.Select,)):
        if isinstance(part, s.Filter | s.Bind | s.Values):
            found |= mentioned(part, stop_at=(s.Exists,))
        elif isinstance(part, s.Exists) or (isinstance(part, s.Operator) and part.keyword is s.Keyword.NOT):
            within = list(occurrences(part))
            found |= {variable.name for variable in within if within.count(variable) < everywhere.count(variable)}
    return frozenset(found)


def distributed(node: Any, is_negated: bool = False) -> Any:
    """Under a negation,  A {B} UNION {C}  becomes  {A B} UNION {A C},  so that each branch is one conjunctive query."""
    if isinstance(node, tuple):
        return tuple(distributed(part, is_negated) for part in node)
    if not is_dataclass(node) or isinstance(node, type | s.Triple | s.Closure | s.Graph):
        return node
    if is_negated and isinstance(node, s.Group) and not any(isinstance(e, s.Bind) for e in node.elements):
        plain = s.Group(tuple(filter(_is_plain, node.elements)))
        rest = distributed(tuple(itertools.filterfalse(_is_plain, node.elements)), is_negated)
        if not all(isinstance(part, s.Triple) for part in plain.elements) and _count(plain) <= _MOST_BRANCHES:
            return s.Group((s.Union(tuple(map(s.Group, _branches(plain)))), *rest))
    negations = (s.Keyword.NOT, s.Keyword.STARTS, s.Keyword.ENDS)
    is_negated |= isinstance(node, s.Exists) or (isinstance(node, s.Operator) and node.keyword in negations)
    return replace(node, **{part.name: distributed(getattr(node, part.name), is_negated) for part in fields(node)})


def _is_plain(pattern: s.Pattern) -> bool:
    return all(isinstance(part, s.Triple | s.Group | s.Union) for part in s.walk(pattern, (s.Triple,)))


def _count(pattern: s.Pattern) -> int:
    if isinstance(pattern, s.Union):
        return sum(map(_count, pattern.branches))
    return math.prod(map(_count, pattern.elements)) if isinstance(pattern, s.Group) else 1


def _branches(pattern: s.Pattern) -> list[tuple[s.Pattern, ...]]:
    if isinstance(pattern, s.Union):
        return [triples for branch in pattern.branches for triples in _branches(branch)]
    if isinstance(pattern, s.Group):
        return [sum(parts, ()) for parts in itertools.product(*map(_branches, pattern.elements))]
    return [(pattern,)]
