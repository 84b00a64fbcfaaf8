"""The order in which the elements of a group are evaluated.

SPARQL goes from left to right, but an operator's body sees the whole group. So an element waits until the
variables that it needs are bound, and nothing overtakes it where that would change the meaning.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from owl_temporal.errors import LimitError
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import Names, bindable, certain, in_operators, mentioned, needed, skeleton

ATOMS = (s.Triple, s.Closure, s.Values)


@dataclass(frozen=True)
class StandIn:
    """Candidates for the certain variables of a waiting element, for those that wait for it in turn."""

    pattern: s.Group


@dataclass(frozen=True, eq=False)
class _Item:
    element: s.Pattern
    binds: Names
    needs: Names
    # What an OPTIONAL, MINUS or BIND looks at on its left. Joins look at nothing, and commute.
    looks_at: Names


def _item(element: s.Pattern) -> _Item:
    looks_at: Names = frozenset()
    needs = needed(element)
    if isinstance(element, s.Optional | s.Minus | s.Bind):
        looks_at = mentioned(element, stop_at=(s.Operator, s.Until))
        looks_at |= frozenset() if isinstance(element, s.Bind) else bindable(element.body)
        needs = in_operators(element) - looks_at
    return _Item(element, bindable(element), needs, looks_at)


def schedule(elements: Sequence[s.Pattern], bound: Names) -> Iterator[s.Pattern | StandIn]:
    """`bound` are the variables that are certain from the start."""
    pending = [_item(element) for element in elements]
    while pending:
        free = list(_unblocked(pending, bound))
        atoms = [item for item in free if isinstance(item.element, ATOMS)]
        ready = atoms or next(([item] for item in free if not _awaited(item, pending, bound)), [])
        if not ready and (helpful := [item for item in free if certain(item.element) - bound]):
            yield StandIn(s.Group((skeleton(helpful[0].element),)))
            bound |= certain(helpful[0].element)
            continue
        if not ready:
            ready = pending[:1]
            if stuck := _awaited(ready[0], pending, bound) - ready[0].binds:
                raise LimitError(
                    f"The parts of a group wait for each other to bind {', '.join(sorted(stuck))}. "
                    "Bind it earlier in the group, with a triple pattern."
                )
        for item in ready:
            pending.remove(item)
            bound |= certain(item.element)
            yield item.element


def _unblocked(pending: list[_Item], bound: Names) -> Iterator[_Item]:
    bound_earlier: Names = frozenset()
    looked_at_earlier: Names = frozenset()
    for item in pending:
        if not (item.looks_at & bound_earlier or item.binds & looked_at_earlier):
            yield item
        bound_earlier |= item.binds - bound
        looked_at_earlier |= item.looks_at - bound


def _awaited(item: _Item, pending: list[_Item], bound: Names) -> Names:
    return frozenset().union(*(other.binds & item.needs for other in pending if other is not item)) - bound
