"""Which variables of a query can match unnamed individuals, and how much of the model they need."""

from collections import Counter

from owl_temporal.graphs import reachable
from owl_temporal.ontology.roles import inverse
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.sparql import syntax as s
from owl_temporal.sparql.scopes import Names, bindable, in_one_tick, mentioned
from owl_temporal.terms import OWL, RDF

_Link = s.Triple | s.Closure
_ANY_INDIVIDUAL = (s.Constant(RDF.type), s.Constant(OWL.Thing))
_STEP_ENDS = {s.STEP_FROM, s.STEP_TO}


class Existentials:
    """The planner shows it each query and subquery. It then says what the unnamed part of the model must offer."""

    def __init__(self, reasoner: Reasoner) -> None:
        self.reasoner = reasoner
        self.up = frozenset(map(inverse, reasoner.down))
        self.from_values = frozenset(map(inverse, reasoner.valued))
        self.only_walks_down = True
        self.needs_roots = False  # Some variable can match what no path of the query leads down to.
        self.depth = 0
        self.open_paths: set[s.Closure] = set()

    @property
    def paths_repeat_one_link(self) -> bool:
        steps = (step for path in self.open_paths for step in _steps(path))
        return all(isinstance(step, s.Triple) and {step.subject, step.object} == _STEP_ENDS for step in steps)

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
        names = in_one_tick(where) - selected - only_individuals(where)
        incoming = Counter[str]()
        used = self._visit(where, names, frozenset(), frozenset(), incoming)
        # Copies of one node are told apart by a comparison, and by a join with a variable that was bound to one.
        parts = list(s.walk(where, (s.Select, s.Closure)))
        operands = [part.operands for part in parts if isinstance(part, s.Operation)]
        operands += [part.arguments for part in parts if isinstance(part, s.Call) and part.function != "BOUND"]
        compared = {part.name for some in operands for part in some if isinstance(part, s.Variable)}
        aliased = mentioned(*(b for b in parts if isinstance(b, s.Bind) and isinstance(b.expression, s.Variable)))
        if used & (compared | aliased) or any(incoming[name] > 1 for name in used):
            self.only_walks_down = False
        self.depth = max(self.depth, len(used))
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
            roles, rest = self.roles_of(link), names - named
            parent, child = _name(link.subject, rest), _name(link.object, rest)
            goes_down, goes_up = roles & (reasoner.down | reasoner.sideways), roles & (self.up | reasoner.sideways)
            if not (goes_down or goes_up) or not (goes_up or child) or not (goes_down or parent):
                named |= {parent, child}
        return frozenset(named)

    def _note(self, link: _Link, has_open_end: bool) -> None:
        roles, reasoner = self.roles_of(link), self.reasoner
        goes_up = bool(roles & (self.up | self.from_values))
        if isinstance(link, s.Closure):
            steps = _steps(link)
            subjects, objects = {step.subject for step in steps}, {step.object for step in steps}
            forwards = s.STEP_FROM not in objects and s.STEP_TO not in subjects and subjects ^ objects == _STEP_ENDS
            # A value or a class leads from an unnamed individual back among the names.
            returns = roles & reasoner.valued or any(len(self.roles_of(step)) != 1 for step in steps)
            one_way = (forwards or len(steps) == 1) and not (roles & reasoner.down and goes_up) and not returns
            if not roles & (reasoner.down | self.up | reasoner.sideways) or (
                one_way and not has_open_end and not roles & self.from_values
            ):
                return
            self.open_paths.add(link)
            self.only_walks_down &= forwards and not goes_up
            self.needs_roots |= not forwards and bool(roles & reasoner.valued)
        elif not has_open_end:
            return
        self.only_walks_down &= not goes_up
        # Any unnamed individual can have a given value, wherever it hangs.
        self.needs_roots |= bool(roles & self.from_values)


def _steps(path: s.Closure) -> list[_Link]:
    return [part for part in s.walk(path.step) if isinstance(part, _Link)]


def only_individuals(where: s.Group) -> Names:
    """The variables that nothing but `a owl:Thing` binds, which lists the named individuals."""

    def lists(element: object) -> bool:
        return isinstance(element, s.Triple) and element.terms[1:] == _ANY_INDIVIDUAL

    found: set[str] = set()
    pending: list[tuple[object, Names]] = [(where, frozenset())]
    for node, bound in pending:
        if isinstance(node, s.Group):
            bound = bound.union(*(bindable(e) for e in node.elements if not (lists(e) or isinstance(e, s.Optional))))
            found |= mentioned(*filter(lists, node.elements)) - bound
        pending += [(child, bound) for child in s.children(node) if not isinstance(child, s.Select | _Link)]
    return frozenset(found)


def _name(term: s.Term, names: Names) -> str:
    """A variable's name if it is among these, and else the empty string: some named individual."""
    return term.name if isinstance(term, s.Variable) and term.name in names else ""
