"""The generating model of a DL-Lite ontology: a node for each existential. It unfolds into the canonical model."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, cached_property

from owl_temporal.graphs import reachable
from owl_temporal.modules.dllite import NOTHING, THING, BeyondQL, Fact, Tag, Vocabulary, facts_among
from owl_temporal.ontology.axioms import Construct

Numbers = frozenset[int]
NONE: Numbers = frozenset()


class TBox:
    """A *type* is a set of concepts and a *label* a set of roles, each with all that is above them. A node is known by
    the role that generates it. `facts` are the ontology's own assertions."""

    def __init__(self, vocabulary: Vocabulary, axioms: Iterable[Construct]) -> None:
        self.vocabulary, self.axioms = vocabulary, list(axioms)
        clauses = [clause for axiom in self.axioms for clause in vocabulary.clauses(axiom)]
        self.facts = facts_among(clauses)
        told: dict[Tag, dict[int, set[int]]] = {tag: defaultdict(set) for tag in Tag}
        for clause in clauses:
            if isinstance(tag := clause[0], Tag):
                one, other = int(clause[1]), int(clause[-1])
                told[tag][one].add(other)
                if tag in (Tag.DISJOINT, Tag.DISJOINT_ROLES):
                    told[tag][other].add(one)
                if tag in (Tag.SUB_ROLE, Tag.DISJOINT_ROLES) and not vocabulary.has_values(one):
                    told[tag][one ^ 1].add(other ^ 1)
                    told[tag][other ^ 1].update([one ^ 1] * (tag is Tag.DISJOINT_ROLES))
        self._supers, self._role_supers = told[Tag.SUB], told[Tag.SUB_ROLE]
        self.disjoint, self.disjoint_roles = told[Tag.DISJOINT], told[Tag.DISJOINT_ROLES]
        self.generators, self.functional = frozenset(told[Tag.GENERATES]), frozenset(told[Tag.FUNCTIONAL])
        self.label, self.type, self.is_satisfiable = cache(self._label), cache(self._type), cache(self._is_satisfiable)
        self.below, self._is_sound = cache(self._below), cache(self._has_no_clash)
        self.irreflexive = frozenset(role ^ flip for role in told[Tag.IRREFLEXIVE] for flip in (0, 1))
        self.loop = NONE.union(*(self.label(role ^ flip) for role in told[Tag.REFLEXIVE] for flip in (0, 1)))

    def _label(self, role: int) -> Numbers:
        vocabulary = self.vocabulary
        found = reachable([role], lambda r: (*self._role_supers.get(r, ()), *vocabulary.above.get(r, ())))
        return frozenset(found).union(
            n for r in found for datatype, n in vocabulary.typed.get(r, ()) if datatype in found
        )

    def _type(self, concept: int) -> Numbers:
        is_role = self.vocabulary.is_role
        return frozenset(
            reachable([concept, THING], lambda c: (*self._supers.get(c, ()), *(self.label(c) if is_role(c) else ())))
        )

    def node_type(self, node: int) -> Numbers:
        return NONE if self.vocabulary.has_values(node) else self.type(node ^ 1)

    def upward(self, node: int) -> Numbers:
        """The label of the way back to the parent."""
        return NONE if self.vocabulary.has_values(node) else self.label(node ^ 1)

    def children(self, type_: Numbers) -> Numbers:
        return type_ & self.generators

    def _below(self, nodes: Numbers) -> Numbers:
        """These nodes, and all that they lead to."""
        return frozenset(reachable(nodes, lambda node: self.children(self.node_type(node))))

    def excluded(self, type_: Numbers) -> Numbers:
        return frozenset([NOTHING]).union(*(self.disjoint.get(concept, ()) for concept in type_))

    def excluded_roles(self, label: Numbers) -> Numbers:
        tables = self.disjoint_roles, self.vocabulary.excluded
        return NONE.union(*(table.get(role, ()) for role in label for table in tables))

    def can_link(self, label: Numbers, is_loop: bool = False) -> bool:
        return label.isdisjoint(self.excluded_roles(label)) and not (is_loop and label & self.irreflexive)

    def _has_no_clash(self, node: int) -> bool:
        type_ = self.node_type(node)
        return type_.isdisjoint(self.excluded(type_)) and self.can_link(self.label(node))

    def _is_satisfiable(self, type_: Numbers) -> bool:
        return type_.isdisjoint(self.excluded(type_)) and self.has_sound(self.children(type_))

    def has_sound(self, nodes: Numbers) -> bool:
        return all(map(self._is_sound, self.below(nodes)))

    def check_scope(self, is_strong: bool) -> None:
        """Raises BeyondQL where an unnamed individual or value could be other than its node says."""
        overlapping = self.vocabulary.overlapping
        for node in self.generators if self.functional or overlapping else ():
            label = self.label(node)
            has_values = self.vocabulary.has_values
            could_merge = is_strong and has_values(node) in map(has_values, self.functional)
            if could_merge or self.functional & (label | self.upward(node)):
                raise BeyondQL("a functional property beside an existential")
            if any(one in label and other in label for one, other in overlapping):
                raise BeyondQL("an unnamed value in two datatypes that only overlap")
        if self.functional & self.loop or (is_strong and self.functional and self.loop):
            raise BeyondQL("a functional property beside a reflexive one")

    @cached_property
    def own(self) -> "Named":
        return Named(self, self.facts)

    @cached_property
    def world(self) -> "Named":
        """What exists whatever the facts: the ontology's own individuals, and at least one thing."""
        return Named(self, [*self.facts, (THING, "_:something")])

    def allows(self, facts: Iterable[Fact]) -> bool:
        """Whether these facts are consistent with the axioms and the assertions."""
        return self.own.is_consistent and Named(self, facts, self.own).is_consistent


class Named:
    """The named part of a canonical model. With a `base`, only what the facts add to that."""

    def __init__(self, tbox: TBox, facts: Iterable[Fact], base: "Named | None" = None) -> None:
        self.tbox = tbox
        self.types: dict[str, Numbers] = {}
        self.links: dict[str, dict[str, Numbers]] = defaultdict(dict)
        self._base = base
        for number, *ends in facts:
            if len(ends) == 1 or tbox.vocabulary.has_values(number):
                self._add(number, *ends)
            else:
                self._add(number, *ends)
                self._add(number ^ 1, *ends[::-1])

    def _add(self, number: int, subject: str, object_: str | None = None) -> None:
        if subject not in self.types and self._base and subject in self._base.types:
            self.types[subject], self.links[subject] = self._base.types[subject], dict(self._base.links[subject])
        type_ = self.tbox.type(number)
        self.types[subject] = self.types[subject] | type_ if subject in self.types else type_
        if object_ is not None:
            known = self.links[subject].get(object_, self.tbox.loop if subject == object_ else NONE)
            self.links[subject][object_] = known | self.tbox.label(number)

    @cached_property
    def nodes(self) -> Numbers:
        return self.tbox.below(NONE.union(*map(self.tbox.children, set(self.types.values()))))

    def label(self, one: str, other: str) -> Numbers:
        loop = self.tbox.loop if one == other and one in self.types else NONE
        return self.links.get(one, {}).get(other, loop)

    def edges(self) -> Iterator[tuple[str, str, Numbers]]:
        return ((one, other, label) for one, some in self.links.items() for other, label in some.items())

    @cached_property
    def is_consistent(self) -> bool:
        tbox = self.tbox
        links = {(tbox.loop, True), *((label, one == other) for one, other, label in self.edges())}
        return (
            all(map(tbox.is_satisfiable, {tbox.type(THING), *self.types.values()}))
            and all(tbox.can_link(*link) for link in links)
            and not any(
                sum(role in label for label in some.values()) > 1
                for role in tbox.functional
                for some in self.links.values()
            )
        )
