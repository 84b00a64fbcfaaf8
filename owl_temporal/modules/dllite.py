"""OWL 2 QL in the normal form of DL-Lite with role inclusions.

Every term has an even number, and the next number is its inverse. Among concepts, a role's number stands for ∃R.
A qualified existential gets a role of its own. A datatype is a role too: that of any link whose value lies in it.
"""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from enum import Enum, auto

import polars as pl

from owl_temporal.facts.store import canonical
from owl_temporal.ontology.axioms import Construct, Kind, Part, leaves, make
from owl_temporal.ontology.datatypes import is_understood, lies_in, values_of
from owl_temporal.ontology.signature import signature_of
from owl_temporal.terms import OWL, RDF, RDFS, XSD, in_full, literal

THING, NOTHING = 0, 2


class Sort(Enum):
    CLASS = auto()
    OBJECT = auto()
    DATA = auto()
    DATATYPE = auto()
    TYPED = auto()  # (property, datatype): the links of both.
    VALUED = auto()  # (property, the datatypes of a literal): a stated link.
    QUALIFIED = auto()  # (role, class expression): the link that an existential asks for.
    EXPRESSION = auto()  # The class expression of an assertion.


class Tag(Enum):
    SUB = auto()
    SUB_ROLE = auto()
    DISJOINT = auto()
    DISJOINT_ROLES = auto()
    GENERATES = auto()
    REFLEXIVE = auto()
    IRREFLEXIVE = auto()
    FUNCTIONAL = auto()


# A class with its member, or a role with its two ends.
Fact = tuple[int, str] | tuple[int, str, str]
Clause = tuple[Tag, int, int] | Fact


def facts_among(clauses: Iterable[Clause]) -> list[Fact]:
    return [clause for clause in clauses if not isinstance(clause[0], Tag)]


class BeyondQL(Exception):
    """Its argument says what is beyond."""


_SIZES = (1, 0, 210, 310, 41_000, 71_000, 31 * 10**8, 51 * 10**8, 101 * 10**17, 10**20)
# Any two datatypes of OWL 2 that differ, and any two that overlap, do so in one of these.
SAMPLES = [
    *(literal(text) for text in ("text", "a_b", "a:b", "1", "a b", " a", "a\n")),
    literal("text", language="en"),
    *(str(sign * size) for size in _SIZES for sign in (1, -1)),
    "1.5",
    "true",
    literal("1/3", OWL.rational),
    literal("<a></a>", RDF.XMLLiteral),
    *(literal("1.5", datatype) for datatype in (XSD.double, XSD.float)),
    *(literal("01AA", datatype) for datatype in (XSD.hexBinary, XSD.base64Binary)),
    literal("http://example.org/", XSD.anyURI),
    *(literal(f"2000-01-01T00:00:00{zone}", XSD.dateTime) for zone in ("", "Z")),
]  # fmt: skip
_TEXTS = {XSD.date: "2000-01-01", XSD.gYearMonth: "2000-01", XSD.gYear: "2000", XSD.time: "12:00:00"}
_TEXTS |= {XSD.duration: "P1M1D", XSD.dayTimeDuration: "P1D", XSD.yearMonthDuration: "P1M"}
_OF_ROLES = {Sort.OBJECT, Sort.DATA, Sort.DATATYPE, Sort.TYPED, Sort.VALUED, Sort.QUALIFIED}
_EQUIVALENT = {Kind.EquivalentObjectProperties, Kind.EquivalentDataProperties}
_TOP_ROLES = (OWL.topObjectProperty, OWL.topDataProperty)


def _another(sample: str) -> str:
    text, mark, datatype = sample.partition("^^")
    other = "2".join(text.rsplit("1", 1)).translate(str.maketrans("ax", "cs"))
    return other.replace("true", "false") + mark + datatype


class Vocabulary:
    """The numbers that the ontologies in question share, and what holds of them whatever the axioms."""

    def __init__(self, axioms: Iterable[Construct]) -> None:
        self.keys: list[tuple[Sort, Hashable]] = []
        self._numbers: dict[tuple[Sort, Hashable], int] = {}
        self._clauses: dict[Construct, list[Clause]] = {}
        self.above: dict[int, list[int]] = defaultdict(list)
        self.excluded: dict[int, set[int]] = defaultdict(set)
        self.typed: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self.name(Sort.CLASS, OWL.Thing), self.name(Sort.CLASS, OWL.Nothing)
        self._read_datatypes(list(axioms))

    def _read_datatypes(self, axioms: list[Construct]) -> None:
        names = sorted(filter(is_understood, signature_of(axioms)[Kind.Datatype] - {RDFS.Literal}))
        samples = [*SAMPLES, *(literal(_TEXTS.get(name, "1"), name) for name in names if name in XSD)]
        samples += map(_another, samples.copy())
        stated = {axiom.parts[2] for axiom in axioms if axiom.kind is Kind.DataPropertyAssertion}
        self._spelling = {term: in_full(spelt) for term, spelt in canonical([*samples, *stated]).items()}
        samples = [self._spelling.get(term, term) for term in samples]
        terms = [*samples, *(self._spelling.get(term, term) for term in sorted(stated))]
        tests = values_of(pl.Series(terms)).with_columns(lies_in(name).fill_null(False).alias(name) for name in names)
        self.datatypes = [self.name(Sort.DATATYPE, name) for name in names]
        self._kinds = {
            term: frozenset(itertools.compress(self.datatypes, row))
            for term, *row in tests.select("term", *names).rows()
        }
        # One literal for each way to lie in these datatypes.
        self.samples = list({self._kinds[term]: term for term in reversed(samples)}.values())[::-1]
        # And a second, for a property that may have only one value.
        self.twins = {
            term: [other for other in samples if other != term and self._kinds[other] == self._kinds[term]][:1]
            for term in self.samples
        }
        members = {n: {term for term in samples if n in self._kinds[term]} for n in self.datatypes}
        self.overlapping: set[tuple[int, int]] = set()
        for one, other in itertools.permutations(self.datatypes, 2):
            if members[one].isdisjoint(members[other]):
                self.excluded[one].add(other)
            elif members[one] <= members[other] and self.text(one) != OWL.real:
                self.above[one].append(other)
            elif not members[other] <= members[one]:
                self.overlapping.add((one, other))

    def name(self, sort: Sort, key: Hashable) -> int:
        if (number := self._numbers.get((sort, key))) is None:
            number = self._numbers[sort, key] = 2 * len(self.keys)
            self.keys.append((sort, key))
            if key in (OWL.bottomObjectProperty, OWL.bottomDataProperty):
                self.excluded[number], self.excluded[number + 1] = {number}, {number + 1}
        return number

    def sort(self, number: int) -> Sort:
        return self.keys[number // 2][0]

    def text(self, number: int) -> str:
        return str(self.keys[number // 2][1])

    def is_role(self, number: int) -> bool:
        return self.sort(number) in _OF_ROLES

    def has_values(self, role: int) -> bool:
        return self.sort(role) not in (Sort.OBJECT, Sort.QUALIFIED)

    def with_datatype(self, role: int, datatype: int) -> int:
        if (number := self.name(Sort.TYPED, (role, datatype))) not in self.above:
            self.above[number] = [role, datatype]
            self.typed[role].append((datatype, number))
        return number

    def with_value(self, role: int, value: str) -> int:
        """A stated value is what it is, so a range that it lies outside is a contradiction."""
        datatypes = self._kinds[value]
        number = self.name(Sort.VALUED, (role, datatypes))
        self.above[number], self.excluded[number] = [role, *datatypes], set(self.datatypes) - datatypes
        return number

    def property(self, number: int) -> str:
        """The data property of a role."""
        key = self.keys[number // 2][1]
        return self.text(key[0] if isinstance(key, tuple) else number)

    def expression(self, number: int) -> Part:
        """A role as OWL writes it."""
        return make(Kind.ObjectInverseOf, self.text(number)) if number % 2 else self.text(number)

    def concept(self, number: int) -> Part:
        """A basic concept as OWL writes it."""
        sort, key = self.keys[number // 2]
        if sort is Sort.OBJECT:
            return make(Kind.ObjectSomeValuesFrom, self.expression(number), OWL.Thing)
        if sort in (Sort.TYPED, Sort.VALUED):
            assert isinstance(key, tuple)
            return make(
                Kind.DataSomeValuesFrom, self.text(key[0]), self.text(key[1]) if sort is Sort.TYPED else RDFS.Literal
            )
        return make(Kind.DataSomeValuesFrom, str(key), RDFS.Literal) if sort is Sort.DATA else str(key)

    def clauses(self, axiom: Construct) -> list[Clause]:
        """Raises BeyondQL."""
        if axiom not in self._clauses:
            try:
                self._clauses[axiom] = list(self._translated(axiom))
            except BeyondQL:
                raise BeyondQL(axiom) from None
        return self._clauses[axiom]

    def is_within(self, axiom: Construct) -> bool:
        try:
            self.clauses(axiom)
        except BeyondQL:
            return False
        return True

    def _translated(self, axiom: Construct) -> Iterator[Clause]:
        kind, parts = axiom
        sort = Sort.DATA if "Data" in kind else Sort.OBJECT
        if kind is Kind.SubClassOf:
            yield from self._inclusion(*parts)
        elif kind is Kind.EquivalentClasses:
            yield from (clause for pair in itertools.permutations(parts, 2) for clause in self._inclusion(*pair))
        elif kind is Kind.DisjointClasses:
            for one, other in itertools.combinations(map(self._left, parts), 2):
                yield from ((Tag.DISJOINT, a, b) for a in one for b in other)
        elif kind in (Kind.SubObjectPropertyOf, Kind.SubDataPropertyOf) or kind in _EQUIVALENT:
            for lower, higher in itertools.permutations(parts, 2) if kind in _EQUIVALENT else [parts]:
                if higher not in _TOP_ROLES:
                    yield Tag.SUB_ROLE, self._role(lower, sort), self._role(higher, sort)
        elif kind in (Kind.DisjointObjectProperties, Kind.DisjointDataProperties):
            roles = [self._role(part, sort) for part in parts]
            yield from ((Tag.DISJOINT_ROLES, *pair) for pair in itertools.combinations(roles, 2))
        elif kind is Kind.Declaration or kind.endswith("Assertion"):
            yield from self._assertion(axiom)
        elif "Property" in kind or kind is Kind.InverseObjectProperties:
            yield from self._of_property(kind, self._role(parts[0], sort), parts[-1])
        else:
            raise BeyondQL

    def _assertion(self, axiom: Construct) -> Iterator[Clause]:
        # An anonymous individual has another label in each file.
        if any(leaf[0] == "_" for leaf in leaves(axiom)):
            raise BeyondQL
        match axiom:
            case Construct(Kind.Declaration, (Construct(parts=(individual,)),)):
                yield THING, individual
            case Construct(Kind.ClassAssertion, (str(name), individual)):
                yield self.name(Sort.CLASS, name), individual
            case Construct(Kind.ClassAssertion, (expression, individual)):
                yield (concept := self.name(Sort.EXPRESSION, expression)), individual
                yield from self._right(concept, expression)
            case Construct(Kind.ObjectPropertyAssertion, (role, subject, object_)):
                yield self._role(role, Sort.OBJECT), subject, object_
            case Construct(Kind.DataPropertyAssertion, (role, subject, value)):
                value = self._spelling.get(value, value)
                yield self.with_value(self._role(role, Sort.DATA), value), subject, value
            case _:
                raise BeyondQL

    def _of_property(self, kind: Kind, role: int, last: Part) -> Iterator[Clause]:
        match kind:
            case Kind.ObjectPropertyDomain | Kind.DataPropertyDomain:
                yield from self._right(role, last)
            case Kind.ObjectPropertyRange:
                yield from self._right(role ^ 1, last)
            case Kind.DataPropertyRange:
                yield from ((Tag.SUB_ROLE, role, datatype) for datatype in self._datatypes(last))
            case Kind.InverseObjectProperties:
                other = self._role(last, Sort.OBJECT) ^ 1
                yield from ((Tag.SUB_ROLE, role, other), (Tag.SUB_ROLE, other, role))
            case Kind.SymmetricObjectProperty:
                yield Tag.SUB_ROLE, role, role ^ 1
            case Kind.AsymmetricObjectProperty:
                yield Tag.DISJOINT_ROLES, role, role ^ 1
            case Kind.ReflexiveObjectProperty:
                yield from ((Tag.REFLEXIVE, role, role ^ 1), (Tag.SUB, THING, role), (Tag.SUB, THING, role ^ 1))
            case Kind.IrreflexiveObjectProperty:
                yield Tag.IRREFLEXIVE, role, role ^ 1
            case Kind.FunctionalObjectProperty | Kind.FunctionalDataProperty:
                yield Tag.FUNCTIONAL, role, role
            case Kind.InverseFunctionalObjectProperty:
                yield Tag.FUNCTIONAL, role ^ 1, role ^ 1
            case _:
                raise BeyondQL

    def _role(self, part: Part, sort: Sort) -> int:
        if isinstance(part, str) and part not in _TOP_ROLES:
            return self.name(sort, part)
        if isinstance(part, str) or part.kind is not Kind.ObjectInverseOf:
            raise BeyondQL
        return self._role(part.parts[0], sort) ^ 1

    def _datatypes(self, range_: Part) -> list[int]:
        if isinstance(range_, Construct) and range_.kind is Kind.DataIntersectionOf:
            return [datatype for part in range_.parts for datatype in self._datatypes(part)]
        if range_ != RDFS.Literal and (Sort.DATATYPE, range_) not in self._numbers:
            raise BeyondQL
        return [] if range_ == RDFS.Literal else [self.name(Sort.DATATYPE, range_)]

    def _with_range(self, name: str, range_: Part) -> int:
        role, datatypes = self._role(name, Sort.DATA), self._datatypes(range_)
        if not datatypes:
            return role
        for datatype in datatypes:
            if {datatype, *self.above.get(datatype, ())}.issuperset(datatypes):
                return self.with_datatype(role, datatype)
        if any(self.excluded[datatype].intersection(datatypes) for datatype in datatypes):
            return self._role(OWL.bottomDataProperty, Sort.DATA)
        raise BeyondQL

    def _inclusion(self, lower: Part, higher: Part) -> Iterator[Clause]:
        match lower:
            case Construct(Kind.ObjectIntersectionOf, (one, other)) if higher == OWL.Nothing:
                yield from self._translated(Construct(Kind.DisjointClasses, (one, other)))
            case _:
                yield from (clause for concept in self._left(lower) for clause in self._right(concept, higher))

    def _left(self, part: Part) -> list[int]:
        """The basic concepts that it is the union of."""
        match part:
            case str(name):
                return [self.name(Sort.CLASS, name)]
            case Construct(Kind.ObjectSomeValuesFrom, (role, filler)) if filler == OWL.Thing:
                return [self._role(role, Sort.OBJECT)]
            case Construct(Kind.DataSomeValuesFrom, (role, range_)):
                return [self._with_range(role, range_)]
            case Construct(Kind.ObjectUnionOf, parts) | Construct(Kind.ObjectIntersectionOf, (_,) as parts):
                return [concept for inner in parts for concept in self._left(inner)]
        raise BeyondQL

    def _right(self, concept: int, part: Part) -> Iterator[Clause]:
        match part:
            case str(name):
                yield Tag.SUB, concept, self.name(Sort.CLASS, name)
            case Construct(Kind.ObjectIntersectionOf, parts):
                yield from (clause for inner in parts for clause in self._right(concept, inner))
            case Construct(Kind.ObjectComplementOf, (inner,)):
                yield from ((Tag.DISJOINT, concept, other) for other in self._left(inner))
            case Construct(Kind.ObjectSomeValuesFrom, (name, filler)) if filler != OWL.Thing:
                role = self._role(name, Sort.OBJECT)
                own = self.name(Sort.QUALIFIED, (role, filler))
                yield from ((Tag.SUB, concept, own), (Tag.GENERATES, own, own), (Tag.SUB_ROLE, own, role))
                yield from self._right(own ^ 1, filler)
            case Construct(Kind.ObjectSomeValuesFrom | Kind.DataSomeValuesFrom):
                [role] = self._left(part)
                yield from ((Tag.SUB, concept, role), (Tag.GENERATES, role, role))
            case _:
                raise BeyondQL
