"""The single facts over a signature. In DL-Lite, each answer goes back to one fact, and each contradiction to two."""

from collections.abc import Iterable, Sequence
from collections.abc import Set as AbstractSet
from typing import NamedTuple

from owl_temporal.modules.dllite import THING, BeyondQL, Fact, Sort, Vocabulary
from owl_temporal.ontology.axioms import Construct, Kind, Part, make
from owl_temporal.ontology.signature import signature_of
from owl_temporal.terms import is_built_in

A, B, C = (f"<urn:example:{name}>" for name in "abc")


class Seed(NamedTuple):
    """A fact about an individual. `name` is its class or role, and `concept` also says what kind of value it has."""

    name: int
    concept: int
    value: str | None = None


class Signature:
    """Σ as numbers. It is made before any TBox, since it adds to the vocabulary. Raises BeyondQL."""

    def __init__(
        self, vocabulary: Vocabulary, axioms: Sequence[Construct], names: AbstractSet[str], is_strong: bool
    ) -> None:
        self.vocabulary, self.is_strong, used = vocabulary, is_strong, signature_of(axioms)
        for axiom in axioms:
            vocabulary.clauses(axiom)
        if used[Kind.ObjectProperty] & used[Kind.DataProperty]:
            raise BeyondQL("a property of both individuals and values")

        def numbers(kind: Kind, sort: Sort) -> list[int]:
            return [vocabulary.name(sort, name) for name in sorted(used[kind] & names) if not is_built_in(name)]

        classes, data = numbers(Kind.Class, Sort.CLASS), numbers(Kind.DataProperty, Sort.DATA)
        links = [role ^ flip for role in numbers(Kind.ObjectProperty, Sort.OBJECT) for flip in (0, 1)]
        # An added axiom can ask for the datatype of an unnamed value, which a query cannot.
        typed = [vocabulary.with_datatype(role, d) for role in data for d in vocabulary.datatypes] if is_strong else []
        self.classes, self.roles = frozenset([*classes, *typed]), frozenset([*links, *data])
        self.seeds = [Seed(number, number) for number in (THING, *classes, *links)]
        self.seeds += (Seed(role, vocabulary.with_value(role, v), v) for role in data for v in vocabulary.samples)

    def fact(self, seed: Seed, subject: str = A, other: str = B) -> Fact:
        if not self.vocabulary.is_role(seed.name):
            return seed.concept, subject
        return seed.concept, subject, seed.value or other

    def variants(self, seed: Seed, subject: str, others: Iterable[str]) -> list[Fact]:
        """Whether two links have the same end matters to disjoint and to functional properties."""
        if seed.value:
            values = [seed.value, *self.vocabulary.twins.get(seed.value, ())]
            values += (v for v in others if v[0] != "<" and self.vocabulary.with_value(seed.name, v) == seed.concept)
            return [(seed.concept, subject, value) for value in values]
        return list(dict.fromkeys(self.fact(seed, subject, other) for other in others if other[0] == "<"))

    def expression(self, seed: Seed, for_any_value: bool = False) -> Part:
        if seed.value and not for_any_value:
            return make(Kind.DataHasValue, self.vocabulary.text(seed.name), seed.value)
        return self.vocabulary.concept(seed.name)

    def assertion(self, fact: Fact) -> Construct:
        vocabulary, (number, *ends) = self.vocabulary, fact
        if len(ends) == 1:
            return make(Kind.ClassAssertion, vocabulary.concept(number), *ends)
        if vocabulary.has_values(number):
            return make(Kind.DataPropertyAssertion, vocabulary.property(number), *ends)
        return make(Kind.ObjectPropertyAssertion, vocabulary.text(number), *(ends[::-1] if number % 2 else ends))

    def inclusion(self, lower: int, higher: int) -> Construct:
        """Of one role in another, with the lower one never written as an inverse."""
        kind = Kind.SubDataPropertyOf if self.vocabulary.has_values(lower) else Kind.SubObjectPropertyOf
        return make(kind, *(self.vocabulary.expression(role ^ (lower % 2)) for role in (lower, higher)))
