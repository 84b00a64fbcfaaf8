"""Whether a query can be answered for each value of one variable, its *anchor*, from the facts near that value.

A variable is *near* if in every row its value is reached from the anchor's, or from a constant, by the *steps* found
here. A triple pattern with a near end matches in a part as it does in the whole.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import Names, certain, is_grouped, mentioned, modifier_expressions
from owl_temporal.terms import OWL, RDF, RDFS

_OF_SCHEMA = (RDFS.subClassOf, OWL.equivalentClass, RDFS.subPropertyOf, OWL.equivalentProperty)
_MOST_VISITS = 20_000


@dataclass(frozen=True)
class Reach:
    near: Names
    steps: frozenset[tuple[str, bool]] = frozenset()  # Properties, each with whether it is followed backwards.
    constants: frozenset[str] = frozenset()

    @property
    def cost(self) -> tuple[int, int]:
        """Many links can lead to one individual, so a step backwards can bring in many facts."""
        return len(self.constants), sum(backwards for _, backwards in self.steps)

    def within(self, names: Names) -> "Reach":
        return Reach(self.near & names, self.steps, self.constants)

    def __or__(self, other: "Reach") -> "Reach":
        return Reach(self.near | other.near, self.steps | other.steps, self.constants | other.constants)


class Anchors:
    """`only_in_ontology` says of a property that no fact of the data bears on it, so that each part has all of it."""

    def __init__(self, only_in_ontology: Callable[[str], bool]) -> None:
        self.only_in_ontology = only_in_ontology
        self._visits = 0

    def best(self, select: s.Select, candidates: Iterable[str]) -> tuple[str, Reach] | None:
        allowed = certain(select.where)
        found = ((name, self._select(select, Reach(frozenset([name])))) for name in candidates if name in allowed)
        return min(((name, reach) for name, reach in found if reach), key=lambda pair: pair[1].cost, default=None)

    def _select(self, select: s.Select, reach: Reach) -> Reach | None:
        found = self._visit(select.where, reach)
        modifiers = (*modifier_expressions(select), *select.group_by)
        return None if any(_exists_in(part) for part in modifiers) else found

    def _visit(self, pattern: s.Pattern, reach: Reach) -> Reach | None:
        """What is near after the pattern, or None if it may need facts that are not."""
        self._visits += 1
        if self._visits > _MOST_VISITS:
            return None
        found: Reach | None = None
        match pattern:
            case s.Triple() | s.Closure():
                return self._link(pattern, reach)
            case s.Values():
                return reach
            case s.Group():
                return self._group(pattern, reach)
            case s.Union(branches):
                near, found = certain(pattern), reach
                for branch in branches:
                    if not (one := self._group(branch, reach)):
                        return None
                    near, found = near & one.near, found | one
                found = found.within(near)
            case s.Operator(body=body) | s.Optional(body) | s.Minus(body):
                found = self._group(body, reach)
            case s.Until(holding, goal):
                found = self._group(goal, reach)
                found = found and (both := self._group(holding, found)) and both.within(found.near)
            case s.Filter() | s.Bind():
                found = reach
                for exists in _exists_in(pattern):
                    found = found and (one := self._group(exists.pattern, reach)) and found | one
            case s.Select():
                # Rows that are counted or sliced together must all be here.
                keys = mentioned(*(key for key in pattern.group_by if isinstance(key, s.Variable)))
                shared = certain(pattern) & keys if is_grouped(pattern) else certain(pattern)
                shared = frozenset() if pattern.offset or pattern.limit is not None else shared
                found = self._select(pattern, reach.within(shared))
        return found and reach | found.within(certain(pattern))

    def _group(self, group: s.Group, reach: Reach) -> Reach | None:
        """Each element waits until it has a near end. The cheapest goes first."""
        pending = dict(enumerate(group.elements))
        while pending:
            options = {}
            for number, element in pending.items():
                # These see only what their own group has bound, and the first three only what stands before them.
                if isinstance(element, s.Optional | s.Minus | s.Bind | s.Filter):
                    seen = group if isinstance(element, s.Filter) else s.Group(group.elements[:number])
                    found = self._visit(element, reach.within(certain(seen)))
                else:
                    found = self._visit(element, reach)
                if found:
                    options[number] = reach | found
                    if options[number].cost == reach.cost:
                        break
            if not options:
                return None
            number = min(options, key=lambda number: options[number].cost)
            reach = options[number]
            del pending[number]
        return reach

    def _link(self, link: s.Triple | s.Closure, reach: Reach) -> Reach | None:
        options = [self._from(link, reach, backwards) for backwards in (False, True)]
        if isinstance(link, s.Triple) and isinstance(link.predicate, s.Constant):
            options += [reach] * self.only_in_ontology(link.predicate.term)
        return min(filter(None, options), key=lambda found: found.cost, default=None)

    def _from(self, link: s.Triple | s.Closure, reach: Reach, backwards: bool) -> Reach | None:
        origin, target = (link.object, link.subject) if backwards else (link.subject, link.object)
        if isinstance(origin, s.Constant):
            reach |= Reach(frozenset(), constants=frozenset([origin.term]))
        elif origin.name not in reach.near:
            return None
        if isinstance(link, s.Closure):
            first, last = (s.STEP_TO, s.STEP_FROM) if backwards else (s.STEP_FROM, s.STEP_TO)
            step = self._group(link.step, Reach(mentioned(first)))
            if not step or last.name not in step.near:
                return None
            return reach | Reach(mentioned(target), step.steps, step.constants)
        if isinstance(link.predicate, s.Variable):
            return None
        # No stated link leads to an entailed class.
        if link.predicate.term in (RDF.type, *_OF_SCHEMA):
            return None if backwards else reach
        return reach | Reach(mentioned(target), frozenset([(link.predicate.term, backwards)]))


def _exists_in(node: object) -> list[s.Exists]:
    return [part for part in s.walk(node, (s.Exists,)) if isinstance(part, s.Exists)]
