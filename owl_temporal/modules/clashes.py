"""Facts that contradict one ontology, the source, and not the other, the target."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

from owl_temporal.modules.canonical import NONE, Numbers, TBox
from owl_temporal.modules.dllite import Fact
from owl_temporal.modules.order import topmost
from owl_temporal.modules.seeds import A, B, C, Seed, Signature
from owl_temporal.ontology.axioms import Construct, Kind, make
from owl_temporal.repairs.budget import Budget
from owl_temporal.terms import OWL

# What the source entails, and the facts that go against it.
Clash = tuple[Construct, list[Fact]]


class Clashes:
    def __init__(self, signature: Signature, source: TBox, target: TBox, budget: Budget) -> None:
        self._signature, self._source, self._target, self._budget = signature, source, target, budget
        self._allowed = [seed for seed in signature.seeds if target.allows([signature.fact(seed)])]
        self._sound = [seed for seed in self._allowed if source.allows([signature.fact(seed)])]
        self._members = self._index(self._sound, source.type, target.type)
        self._roles = [seed for seed in self._sound if signature.vocabulary.is_role(seed.name)]
        self._links = self._index(self._roles, source.label, target.label)

    def _index(
        self, seeds: list[Seed], in_source: Callable[[int], Numbers], in_target: Callable[[int], Numbers]
    ) -> Callable[[int], list[Seed]]:
        """The seeds below a concept or a role in the source, without those that the target puts below another."""
        below: dict[int, dict[int, Seed]] = defaultdict(dict)
        for seed in seeds:
            for higher in in_source(seed.concept):
                below[higher][seed.concept] = seed
        return functools.cache(lambda n: [below[n][concept] for concept in topmost(below[n].keys(), in_target)])

    def _first(self, statement: Construct, candidates: Iterable[list[Fact]]) -> Iterator[Clash]:
        for facts in candidates:
            self._budget.spend()
            if self._target.allows(facts) and not self._source.allows(facts):
                yield statement, facts
                return

    def of_one_fact(self) -> Iterator[Clash]:
        signature, vocabulary = self._signature, self._signature.vocabulary
        wrong = {seed.concept: seed for seed in set(self._allowed).difference(self._sound)}
        said = set[int]()
        for seed in map(wrong.__getitem__, topmost(wrong.keys(), self._target.type)):
            if seed.name & ~1 not in said:
                said.add(seed.name & ~1)
                yield self._against(seed), [signature.fact(seed)]
        looping = {s.name: s for s in self._roles if not s.value and not self._source.allows([(s.name, A, A)])}
        for role in topmost(looping.keys(), self._target.label):
            if role % 2 == 0 or self._target.label(role) == self._target.label(role ^ 1):
                yield from self._first(make(Kind.IrreflexiveObjectProperty, vocabulary.text(role)), [[(role, A, A)]])

    def _against(self, seed: Seed) -> Construct:
        source, vocabulary = self._source, self._signature.vocabulary
        if seed.value and (ranges := source.label(seed.name) & vocabulary.excluded[seed.concept]):
            return make(Kind.DataPropertyRange, vocabulary.text(seed.name), vocabulary.text(min(ranges)))
        is_empty = not source.is_satisfiable(source.type(seed.name))
        return make(Kind.SubClassOf, self._signature.expression(seed, for_any_value=is_empty), OWL.Nothing)

    def of_two_facts(self) -> Iterator[Clash]:
        signature, source, vocabulary = self._signature, self._source, self._signature.vocabulary
        fact, variants = signature.fact, signature.variants
        for one, other in _pairs(source.disjoint, self._members):
            statement = make(Kind.DisjointClasses, *(signature.expression(seed, True) for seed in (one, other)))
            yield from self._first(statement, ([fact(one), second] for second in variants(other, A, [C, B])))
        for one, other in _pairs(source.disjoint_roles, self._links):
            if one.value == other.value:
                kind = Kind.DisjointDataProperties if one.value else Kind.DisjointObjectProperties
                flip = min(one.name, other.name) % 2
                statement = make(kind, *(vocabulary.expression(seed.name ^ flip) for seed in (one, other)))
                yield from self._first(statement, [[fact(one), fact(other)]])
        for one, other in _pairs({role: {role} for role in source.functional}, self._links):
            kind = Kind.FunctionalDataProperty if one.value else Kind.FunctionalObjectProperty
            [role, *_] = sorted(source.functional & source.label(one.concept) & source.label(other.concept))
            statement = make(kind, vocabulary.expression(role))
            yield from self._first(statement, ([fact(one), second] for second in variants(other, A, [C])))

    def with_own_assertions(self) -> Iterator[Clash]:
        """One fact about an individual of the source."""
        signature, source, target = self._signature, self._source, self._target
        for individual in self._different_individuals():
            links = source.own.links[individual]
            others = [B, *sorted({*links, *target.own.links.get(individual, ())})]
            seeds = [
                seed for concept in source.excluded(source.own.types[individual]) for seed in self._members(concept)
            ]
            roles = NONE.union(
                *(source.excluded_roles(label) | (source.functional & label) for label in links.values())
            )
            seeds += (seed for role in roles - set(signature.vocabulary.datatypes) for seed in self._links(role))
            for seed in sorted(set(seeds)):
                for fact in signature.variants(seed, individual, others):
                    if found := list(self._first(_denial(signature.assertion(fact)), [[fact]])):
                        yield from found
                        break

    def _different_individuals(self) -> Iterable[str]:
        sides = self._source.own, self._target.own
        return {
            tuple((own.types.get(name), frozenset(own.links.get(name, {}).items())) for own in sides): name
            for name in sorted(sides[0].types, reverse=True)
        }.values()


def _pairs(told: Mapping[int, set[int]], below: Callable[[int], list[Seed]]) -> list[tuple[Seed, Seed]]:
    pairs = (itertools.product(below(one), below(other)) for one in told if below(one) for other in told[one])
    return sorted({(min(pair), max(pair)) for pair in itertools.chain.from_iterable(pairs)})


def _denial(assertion: Construct) -> Construct:
    if assertion.kind is Kind.ClassAssertion:
        return make(Kind.ClassAssertion, make(Kind.ObjectComplementOf, assertion.parts[0]), assertion.parts[1])
    return make(Kind(f"Negative{assertion.kind}"), *assertion.parts)
