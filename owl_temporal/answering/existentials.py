"""Which variables of a query can match unnamed individuals, and how much of the model they need."""

from collections import Counter

from owl_temporal.errors import LimitError
from owl_temporal.ontology.roles import inverse, reachable
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import Names, in_one_tick, mentioned
from owl_temporal.terms import RDF

_Link = s.Triple | s.Closure


class Existentials:
    """The planner shows it each query and subquery. It then says what the unnamed part of the model must offer."""

    def __init__(self, reasoner: Reasoner) -> None:
        self.reasoner = reasoner
        self.up = frozenset(map(inverse, reasoner.down))
        self.only_walks_down = True
        self.needs_roots = False  # Some variable is reached from no named individual.
        self.depth = 0
        self.open_paths: set[s.Closure] = set()

    def roles_of(self, node: object) -> set[int]:
        roles, found = self.reasoner.rules.roles, set[int]()
        for triple in (part for part in s.walk(node) if isinstance(part, s.Triple)):
            if isinstance(triple.predicate, s.Variable):
                found.update(range(0, 2 * len(roles.names), 2))
            elif triple.predicate.term != RDF.type:
                found.add(roles.number(triple.predicate.term))
        return found

    def open_variables(self, where: s.Group, selected: Names) -> Names:
        if not self.reasoner.down:
            return frozenset()
        names = in_one_tick(where) - selected
        incoming = Counter[str]()
        used = self._visit(where, names, frozenset(), frozenset(), incoming)
        expressions = (node for node in s.walk(where, (s.Select, s.Closure)) if isinstance(node, s.Operation | s.Call))
        operands = (
            e.operands if isinstance(e, s.Operation) else e.arguments * (e.function != "BOUND") for e in expressions
        )
        compared = {part.name for parts in operands for part in parts if isinstance(part, s.Variable)}
        aliased = mentioned(
            *(
                node
                for node in s.walk(where, (s.Select,))
                if isinstance(node, s.Bind) and isinstance(node.expression, s.Variable)
            )
        )
        if used & (compared | aliased) or any(incoming[name] > 1 for name in used):
            self.only_walks_down = False
        self.depth = max(self.depth, len(used))
        if self.open_paths and not self.only_walks_down:
            raise LimitError(
                "A path with *, + or ? can run through unnamed individuals here, which is answered only where the "
                "query follows properties forwards, without forks. Write the path's steps out."
            )
        return names

    def _visit(self, node: object, names: Names, rooted: Names, outer: Names, incoming: Counter[str]) -> Names:
        """The variables below a node that an unnamed individual can really match."""
        used: Names = frozenset()
        if isinstance(node, s.Select | s.Graph | s.Triple | s.Closure):
            return used
        if isinstance(node, s.Group):
            atoms = [element for element in node.elements if isinstance(element, _Link)]
            links = [atom for atom in atoms if self.roles_of(atom)]
            names -= self._must_be_named(links, names)
            used = names & mentioned(*(end for atom in atoms for end in (atom.subject, atom.object)))
            ends = [(_name(link.subject, names), _name(link.object, names)) for link in links]

            def below(starts: set[str]) -> set[str]:
                return reachable({"", *starts}, lambda name: (child for parent, child in ends if parent == name))

            children = {child for _, child in ends}
            self.needs_roots |= not used <= below(set(rooted))
            self.only_walks_down &= used <= below(set(used) - children) and not children & outer
            incoming.update(child for _, child in ends)
            for link, (parent, child) in zip(links, ends, strict=True):
                self._note(link, bool(parent or child))
            rooted, outer = rooted | used, outer | used
        return used.union(*(self._visit(child, names, rooted, outer, incoming) for child in s.children(node)))

    def _must_be_named(self, links: list[_Link], names: Names) -> Names:
        reasoner, named = self.reasoner, set[str]()
        for link in [link for link in links if isinstance(link, s.Triple)] * len(links):
            roles, parent, child = (
                self.roles_of(link),
                _name(link.subject, names - named),
                _name(link.object, names - named),
            )
            goes_down, goes_up = roles & (reasoner.down | reasoner.sideways), roles & (self.up | reasoner.sideways)
            if not (goes_down or goes_up) or not (goes_up or child) or not (goes_down or parent):
                named |= {parent, child}
        return frozenset(named)

    def _note(self, link: _Link, has_open_end: bool) -> None:
        roles, reasoner = self.roles_of(link), self.reasoner
        goes_up = bool(roles & (self.up | frozenset(map(inverse, reasoner.valued))))
        if isinstance(link, s.Closure):
            steps = [part for part in s.walk(link.step) if isinstance(part, s.Triple | s.Closure)]
            subjects, objects = {step.subject for step in steps}, {step.object for step in steps}
            forwards = (
                s.STEP_FROM not in objects
                and s.STEP_TO not in subjects
                and subjects ^ objects == {s.STEP_FROM, s.STEP_TO}
            )
            one_way = (
                (forwards or len(steps) == 1)
                and not (roles & reasoner.down and goes_up)
                and not roles & reasoner.valued
            )
            if not roles & (reasoner.down | self.up | reasoner.valued) or (one_way and not has_open_end):
                return
            self.open_paths.add(link)
            self.only_walks_down &= forwards and not goes_up
        elif has_open_end and goes_up:
            self.only_walks_down = False


def _name(term: s.Term, names: Names) -> str:
    """A variable's name if it is among these, and else the empty string: some named individual."""
    return term.name if isinstance(term, s.Variable) and term.name in names else ""
