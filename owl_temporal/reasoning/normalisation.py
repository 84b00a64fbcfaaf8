"""From axioms to rules. An expression on the right is taken apart; one on the left is put together."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable

from owl_temporal.ontology.axioms import Construct, Kind, Part, leaves, make
from owl_temporal.ontology.datatypes import is_understood
from owl_temporal.ontology.roles import Roles, inverse
from owl_temporal.reasoning.rules import LITERAL, NOTHING, THING, AtMost, Generator, Key, Rules
from owl_temporal.terms import OWL, RDFS, XSD

_SOME = (Kind.ObjectSomeValuesFrom, Kind.DataSomeValuesFrom)
_ONE_OF = (Kind.ObjectOneOf, Kind.DataOneOf)
_AT_LEAST = (Kind.ObjectMinCardinality, Kind.DataMinCardinality, Kind.ObjectExactCardinality, Kind.DataExactCardinality)
_AT_MOST = (Kind.ObjectMaxCardinality, Kind.DataMaxCardinality, Kind.ObjectExactCardinality, Kind.DataExactCardinality)
_OF_ROLES = {
    Kind.SubObjectPropertyOf, Kind.EquivalentObjectProperties, Kind.InverseObjectProperties,
    Kind.SymmetricObjectProperty, Kind.TransitiveObjectProperty, Kind.SubDataPropertyOf, Kind.EquivalentDataProperties,
}  # fmt: skip
_WITHOUT_RULES = {
    Kind.SubAnnotationPropertyOf, Kind.AnnotationPropertyDomain, Kind.AnnotationPropertyRange,
    Kind.ObjectPropertyAssertion, Kind.DataPropertyAssertion,
}  # fmt: skip
_WITHOUT_LOGIC = {Kind.Declaration, Kind.AnnotationAssertion}
_SIGNS = (XSD.negativeInteger, XSD.nonPositiveInteger)
_TOPS = (OWL.topObjectProperty, OWL.topDataProperty)
# Most of a large ontology. They are tested for first, and without patterns or lookups in Kind, which are slow.
_SUBCLASS, _EQUIVALENT, _DEFINITION = Kind.SubClassOf, Kind.EquivalentClasses, Kind.DatatypeDefinition
_INTERSECTION = Kind.ObjectIntersectionOf

_Doubt = tuple[str, int] | None
_Done = dict[Construct, tuple[int, tuple[_Doubt, ...]]]


class Normaliser:
    """`partial` gets the axioms that the rules do not capture. `needs_named` gets, for a role and a kind of use,
    the axioms that are captured only if no unnamed individual is reached that way."""

    def __init__(self, axioms: Iterable[Construct]) -> None:
        axioms = [axiom for axiom in axioms if axiom.kind not in _WITHOUT_LOGIC]
        self.rules = rules = Rules(Roles(axioms))
        self.role = rules.roles.number
        for meaning in (OWL.Thing, OWL.Nothing, ("data", RDFS.Literal)):
            rules.concept(meaning)
        self.partial: dict[Construct, None] = {}
        self.needs_named: dict[tuple[str, int], list[Construct]] = defaultdict(list)
        self.data_ranges_by_role: dict[int, list[int]] = defaultdict(list)
        self._definitions = {a.parts[0]: a.parts[1] for a in axioms if a.kind is _DEFINITION}
        self._lefts: _Done = {}
        self._rights: _Done = {}
        self._doubts: list[_Doubt] = []
        for axiom in axioms:
            self._doubts = []
            self._axiom(axiom)
            for doubt in self._doubts:
                if doubt is None:
                    self.partial[axiom] = None
                else:
                    self.needs_named[doubt].append(axiom)
        for name, top in ((OWL.bottomObjectProperty, THING), (OWL.bottomDataProperty, LITERAL)):
            if name in rules.roles.names:
                for role in (self.role(name), inverse(self.role(name)))[: 2 if top == THING else 1]:
                    rules.include(rules.existential(role, top), NOTHING)

    def _axiom(self, axiom: Construct) -> None:
        if axiom.kind is _SUBCLASS:
            self._include(*axiom.parts)
        elif axiom.kind is _EQUIVALENT:
            for sub, sup in itertools.permutations(axiom.parts, 2):
                self._include(sub, sup)
        else:
            self._other_axiom(axiom)

    def _include(self, sub: Part, sup: Part) -> None:
        """An intersection on the right needs no concept of its own."""
        concept, include = self.left(sub), self.rules.include
        for part in sup.parts if not isinstance(sup, str) and sup.kind is _INTERSECTION else (sup,):
            include(concept, self.right(part))

    def _other_axiom(self, axiom: Construct) -> None:
        rules, (kind, parts) = self.rules, axiom
        match axiom:
            case _ if kind in _WITHOUT_RULES:
                self._doubt_if(parts[0] in _TOPS)
                if parts[0] in (OWL.bottomObjectProperty, OWL.bottomDataProperty):
                    self._property(parts[0], kind)
            case _ if kind in _OF_ROLES:
                is_inclusion = kind in (Kind.SubObjectPropertyOf, Kind.SubDataPropertyOf)
                self._doubt_if(any(leaf in _TOPS for leaf in leaves(parts[0] if is_inclusion else axiom)))
                if kind in (Kind.SubDataPropertyOf, Kind.EquivalentDataProperties):
                    rules.data_roles.update(map(self.role, parts))
            case Construct(Kind.DisjointClasses):
                self._disjoint([self.left(part) for part in parts])
            case Construct(Kind.DisjointUnion, (whole, *members)):
                self._axiom(make(Kind.EquivalentClasses, whole, make(Kind.ObjectUnionOf, *members)))
                self._axiom(make(Kind.DisjointClasses, *members))
            case Construct(Kind.ClassAssertion, (type_, individual)):
                if not isinstance(type_, str):
                    rules.include(self.nominal(individual), self.right(type_))
            case Construct(Kind.DifferentIndividuals):
                rules.include(THING, THING if len(set(parts)) == len(parts) else NOTHING)
            case Construct(
                Kind.NegativeObjectPropertyAssertion | Kind.NegativeDataPropertyAssertion, (name, one, other)
            ):
                has_value = Kind.ObjectHasValue if kind is Kind.NegativeObjectPropertyAssertion else Kind.DataHasValue
                self._disjoint([self.nominal(one), self.left(make(has_value, name, other))])
            case Construct(Kind.DatatypeDefinition, (name, _)):
                self._doubt_if(not is_understood(self._defined(name)))
            case Construct(Kind.HasKey, (keyed, objects, data)):
                # A key would make two names one individual. They never are, so it can only be contradicted.
                roles = [*map(self.role, objects.parts), *(self._property(n, Kind.DataProperty) for n in data.parts)]
                rules.keys.append(Key(self.left(keyed), tuple(roles)))
                self._doubt_if(True)
            case _ if "Propert" in kind:
                self._property_axiom(kind, parts)
            case _:
                self._doubt_if(kind is not Kind.SameIndividual or len(set(parts)) > 1)

    def _property_axiom(self, kind: Kind, parts: tuple[Part, ...]) -> None:
        rules, role = self.rules, self._property(parts[0], kind)
        match kind:
            case Kind.ObjectPropertyDomain | Kind.DataPropertyDomain:
                rules.include(rules.existential(role, rules.top_of(role)), self.right(parts[1]))
            case Kind.ObjectPropertyRange:
                rules.include(rules.existential(inverse(role), THING), self.right(parts[1]))
            case Kind.DataPropertyRange:
                self._only_values(THING, role, parts[1])
                self.data_ranges_by_role[role].append(self._data_range(parts[1], role))
            case Kind.ReflexiveObjectProperty:
                rules.include(THING, self.loop(role))
            case Kind.IrreflexiveObjectProperty:
                rules.include(self.loop(role), NOTHING)
            case Kind.AsymmetricObjectProperty:
                rules.disjoint_roles.append((role, inverse(role)))
                self._doubts.append(("value", role))
            case Kind.DisjointObjectProperties | Kind.DisjointDataProperties:
                roles = [self._property(part, kind) for part in parts]
                rules.disjoint_roles += itertools.combinations(roles, 2)
                self._doubts += [("value", role) for role in roles]
            case _:
                role = inverse(role) if kind is Kind.InverseFunctionalObjectProperty else role
                self._at_most(THING, 1, role, rules.top_of(role))

    def _property(self, expression: Part, kind: Kind) -> int:
        if (expression if isinstance(expression, str) else expression.parts[0]) in _TOPS:
            self._doubts.append(None)
        if "Data" in kind:
            self.rules.data_roles.add(self.role(expression))
        return self.role(expression)

    def _doubt_if(self, condition: bool) -> None:
        if condition:
            self._doubts.append(None)

    def _disjoint(self, concepts: list[int]) -> None:
        """Halving keeps the number of rules linear."""
        if len(concepts) > 1:
            halves = concepts[: len(concepts) // 2], concepts[len(concepts) // 2 :]
            self.rules.include(self.rules.conjunction(*map(self._union, halves)), NOTHING)
            for half in halves:
                self._disjoint(half)

    def _union(self, concepts: list[int]) -> int:
        union = concepts[0] if len(concepts) == 1 else self.rules.concept(("or", *concepts))
        for concept in concepts:
            self.rules.include(concept, union)
        return union

    def nominal(self, individual: str) -> int:
        concept = self.rules.concept(("nominal", individual))
        self.rules.nominals[concept] = individual
        return concept

    def loop(self, role: int) -> int:
        concept = self.rules.concept(("self", role & ~1))
        self.rules.loops[concept] = role & ~1
        return concept

    def left(self, expression: Part) -> int:
        """A concept that holds wherever the expression is known to."""
        if isinstance(expression, str):
            return self.rules.concept(expression)
        if expression.kind is not _INTERSECTION:
            return self._once(expression, self._lefts, self._compose)
        concept = THING
        for part in expression.parts:
            concept = self.rules.conjunction(concept, self.left(part))
        return concept

    def right(self, expression: Part) -> int:
        """A concept from which the expression's consequences follow."""
        if isinstance(expression, str):
            return self.rules.concept(expression)
        return self._once(expression, self._rights, self._decompose)

    def _once(self, expression: Construct, done: _Done, translate: Callable[[Construct], int]) -> int:
        if (known := done.get(expression)) is None:
            before = len(self._doubts)
            concept = translate(expression)
            done[expression] = concept, tuple(self._doubts[before:])
            return concept
        self._doubts += known[1]
        return known[0]

    def _compose(self, expression: Construct) -> int:
        rules, (kind, parts) = self.rules, expression
        if kind in _SOME:
            role = self._property(parts[0], kind)
            concept = self._filler(parts[1], role)
            if concept != rules.top_of(role):
                self._doubts.append(("up", role))
            if role in rules.data_roles and _is_one_case(self._defined(parts[1])):
                self._doubts.append(("down", role))
            return rules.existential(role, concept)
        match expression:
            case Construct(Kind.ObjectUnionOf):
                union = rules.concept(expression)
                for part in parts:
                    rules.include(self.left(part), union)
                return union
            case Construct(Kind.ObjectOneOf):
                return self._union([self.nominal(individual) for individual in parts])
            case Construct(Kind.ObjectHasSelf):
                return self.loop(self._property(parts[0], kind))
            case Construct(Kind.ObjectMinCardinality | Kind.DataMinCardinality, ("0", *_)):
                return THING
            case Construct(Kind.ObjectHasValue | Kind.DataHasValue) | Construct(
                Kind.ObjectMinCardinality | Kind.DataMinCardinality, ("1", *_)
            ):
                return self.left(_as_existential(expression))
        # It is no Horn condition, so it is known only where an axiom says this very expression.
        self._doubt_if(True)
        return rules.concept(expression)

    def _filler(self, filler: Part, role: int) -> int:
        return self._data_range(filler, role) if role in self.rules.data_roles else self.left(filler)

    def _decompose(self, expression: Construct) -> int:
        rules, (kind, parts) = self.rules, expression
        concept = rules.concept(expression)
        if kind in _SOME:
            rules.generators[concept] = self._generator(self._property(parts[0], kind), parts[1])
            return concept
        match expression:
            case Construct(Kind.ObjectIntersectionOf) | Construct(Kind.ObjectUnionOf, (_,)):
                for part in parts:
                    rules.include(concept, self.right(part))
            case Construct(Kind.ObjectComplementOf, (inner,)):
                self._disjoint([concept, self.left(inner)])
            case Construct(Kind.ObjectHasSelf):
                return self.loop(self._property(parts[0], kind))
            case Construct(Kind.ObjectHasValue | Kind.DataHasValue):
                return self.right(_as_existential(expression))
            case Construct(Kind.ObjectAllValuesFrom, (name, filler)):
                role = inverse(self._property(name, kind))
                rules.include(rules.existential(role, concept), self.right(filler))
                self._doubts.append(("up", role))
            case Construct(Kind.DataAllValuesFrom, (name, filler)):
                self._only_values(concept, role := self._property(name, kind), filler)
                self._doubts.append(("down", role))
            case _ if kind in _AT_LEAST or kind in _AT_MOST:
                number, role = int(parts[0][:18]), self._property(parts[1], kind)
                if kind in _AT_LEAST and number:
                    rules.include(concept, self.right(_as_existential(expression)))
                    self._doubt_if(number > 1)
                if kind in _AT_MOST and number == 0:
                    self._disjoint([concept, self.left(_as_existential(expression))])
                elif kind in _AT_MOST:
                    self._at_most(
                        concept, number, role, self._filler(parts[2], role) if parts[2:] else rules.top_of(role)
                    )
                    self._doubt_if(number > 1)
            case _:
                self._doubt_if(True)
        return concept

    def _generator(self, role: int, filler: Part) -> Generator:
        if not isinstance(filler, str) and filler.kind in _ONE_OF and len(filler.parts) == 1:
            [value] = filler.parts
            concept = self.nominal(value) if filler.kind is Kind.ObjectOneOf else self._data_range(filler, role)
            return Generator(role, concept, concept, value)
        if role in self.rules.data_roles:
            self._doubt_if(not _is_datatypes(self._defined(filler)))
            return Generator(role, self._data_range(filler, role), self._data_range(filler, role))
        # The minimal model asks whether the filler already holds of another successor, so it is put together too.
        before = len(self._doubts)
        recognised = self.left(filler)
        del self._doubts[before:]
        self.rules.include(start := self.right(filler), recognised)
        return Generator(role, recognised, start)

    def _at_most(self, concept: int, number: int, role: int, filler: int) -> None:
        self.rules.at_most.append(AtMost(concept, number, role, filler))
        self._doubts += [("down", role), ("up", role), ("value", role)]

    def _only_values(self, concept: int, role: int, range_: Part) -> None:
        """concept ⊓ ∃role.(not range) ⊑ ⊥"""
        if range_ != RDFS.Literal:
            outside = self._data_range(make(Kind.DataComplementOf, range_), None)
            self._disjoint([concept, self.rules.existential(role, outside)])

    def _data_range(self, range_: Part, role: int | None) -> int:
        range_ = self._defined(range_)
        self._doubt_if(not is_understood(range_))
        is_value = isinstance(range_, Construct) and range_.kind is Kind.DataOneOf and len(range_.parts) == 1
        if role is not None and not (is_value or _is_datatypes(range_)):
            self._doubts.append(("down", role))
        concept = self.rules.concept(("data", range_))
        if concept != LITERAL:
            self.rules.data_ranges[concept] = range_
        return concept

    def _defined(self, range_: Part, unfolding: tuple[str, ...] = ()) -> Part:
        """With the definitions of the ontology's own datatypes written out."""
        if isinstance(range_, Construct):
            return make(range_.kind, *(self._defined(part, unfolding) for part in range_.parts))
        if range_ in self._definitions and range_ not in unfolding and len(unfolding) < 20:
            return self._defined(self._definitions[range_], (*unfolding, range_))
        return range_


def _is_one_case(range_: Part) -> bool:
    """An unnamed value may have to be true or false, negative or not, and no Horn rule can say that."""
    return range_ in _SIGNS or any(leaf[0] == '"' and leaf.endswith(XSD.boolean) for leaf in leaves(range_))


def _is_datatypes(range_: Part) -> bool:
    return isinstance(range_, str) or (range_.kind is Kind.DataIntersectionOf and all(map(_is_datatypes, range_.parts)))


def _as_existential(expression: Construct) -> Construct:
    kind, parts = expression
    is_data = kind.startswith("Data")
    if kind in (Kind.ObjectHasValue, Kind.DataHasValue):
        return make(_SOME[is_data], parts[0], make(Kind.DataOneOf if is_data else Kind.ObjectOneOf, parts[1]))
    return make(_SOME[is_data], parts[1], *parts[2:] or [RDFS.Literal if is_data else OWL.Thing])
