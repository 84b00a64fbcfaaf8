"""Σ-query entailment in OWL 2 QL: what a source answers, over some Σ-facts, that a target does not.

The paper's Theorem 8 splits it into the Σ-inclusions and an embedding of the canonical model of each single fact.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

from owl_temporal.modules import trees
from owl_temporal.modules.canonical import NONE, Named, Numbers, TBox
from owl_temporal.modules.clashes import Clashes
from owl_temporal.modules.dllite import THING, Fact, Sort
from owl_temporal.modules.embedding import Game, Step, Test, bits
from owl_temporal.modules.order import direct, lowest, most_general
from owl_temporal.modules.seeds import A, B, Seed, Signature
from owl_temporal.modules.separation import Separation, link, triples_of
from owl_temporal.modules.strong import hidden_clashes
from owl_temporal.ontology.axioms import Construct, Kind, Part, functional, make
from owl_temporal.ontology.rdf_graph import Triple
from owl_temporal.repairs.budget import Budget
from owl_temporal.terms import OWL, RDF

# A node of the source, and whether it is sought anywhere rather than one step from an individual.
_Goal = tuple[int, bool]


class Entailment:
    """`decided` counts the embeddings by the test that settled them."""

    def __init__(self, signature: Signature, source: TBox) -> None:
        self._signature, self._vocabulary, self._source = signature, signature.vocabulary, source
        self.decided = Counter[Test]()
        self._seeds = {seed.concept: seed for seed in signature.seeds if source.allows([signature.fact(seed)])}
        tops = NONE.union(*(source.children(source.type(concept)) for concept in self._seeds))
        self._nodes = sorted(source.below(tops) | (source.own.nodes if source.own.is_consistent else NONE))
        self._bits = {node: 1 << number for number, node in enumerate(self._nodes)}
        self._linked = sum(bit for node, bit in self._bits.items() if source.label(node) & signature.roles)
        self._steps = [
            Step(source.label(node) & signature.roles, type_ & signature.classes, self._steps_from(type_))
            for node, type_ in zip(self._nodes, map(source.node_type, self._nodes), strict=True)
        ]
        # No Σ-link leads to these, so a query may find them anywhere.
        self._detached = sum(1 << n for n, s in enumerate(self._steps) if not s.label and (s.type or s.children))

    def _mask(self, nodes: Iterable[int]) -> int:
        return sum(map(self._bits.__getitem__, nodes))

    def _steps_from(self, type_: Numbers) -> int:
        return self._mask(self._source.children(type_)) & self._linked

    def holds(self, target: TBox, budget: Budget) -> bool:
        """Whether the target entails all that the source does."""
        check = _Check(self, target, budget)
        tests = (check.of_roles, check.of_classes, check.of_one_fact, check.of_two_facts, check.of_own, check.unmet)
        return not any(any(True for _ in test()) for test in tests) and not any(check.under_an_axiom())

    def separations(self, target: TBox, budget: Budget) -> Iterator[Separation]:
        """The simplest first. The target takes on what each stage finds, so that its consequences are not listed."""
        check, is_different = _Check(self, target, budget), False
        stages = _Check.of_roles, _Check.of_classes, _Check.of_one_fact, _Check.of_two_facts, _Check.of_own
        for stage in stages:
            found = dict[Construct, Separation]()
            for statement, separation in stage(check):
                if found.setdefault(statement, separation) is separation:
                    is_different = True
                    yield separation
            if axioms := list(filter(self._vocabulary.is_within, found)):
                check = _Check(self, TBox(self._vocabulary, [*check.target.axioms, *axioms]), budget)
        for separation in _distinct(check.of_unnamed()):
            is_different = True
            yield separation
        if not is_different:
            yield from _distinct(check.under_an_axiom())


def _distinct(separations: Iterable[Separation]) -> Iterator[Separation]:
    seen = set[object]()
    for separation in separations:
        if (key := (separation.statement, *separation.asked)) not in seen:
            seen.add(key)
            yield separation


_Found = Iterator[tuple[Construct, Separation]]


class _Check:
    def __init__(self, entailment: Entailment, target: TBox, budget: Budget) -> None:
        self._of, self.target, self._budget = entailment, target, budget
        self._signature, self._vocabulary, self._source = (
            entailment._signature,
            entailment._vocabulary,
            entailment._source,
        )
        self._seeds = {c: seed for c, seed in entailment._seeds.items() if target.allows([self._signature.fact(seed)])}

    def _found(
        self, statement: Construct, facts: Iterable[Fact], asked: Iterable[Fact] = ()
    ) -> tuple[Construct, Separation]:
        return statement, self._separation(functional(statement), facts, asked)

    def _separation(self, statement: str, facts: Iterable[Fact], asked: Iterable[Fact] = ()) -> Separation:
        vocabulary, pattern, added = self._vocabulary, list[Triple](), dict[Construct, None]()
        for number, *ends in asked:
            if len(ends) == 2:
                pattern.append(
                    link(
                        vocabulary.property(number) if vocabulary.has_values(number) else vocabulary.expression(number),
                        *ends,
                    )
                )
            elif vocabulary.sort(number) is Sort.TYPED:
                pattern.append((ends[0], RDF.type, marker := f"<urn:example:Marked{number}>"))
                added[make(Kind.SubClassOf, vocabulary.concept(number), marker)] = None
            else:
                pattern.append((ends[0], RDF.type, vocabulary.text(number)))
        stated = [triple for fact in facts for triple in triples_of(self._signature.assertion(fact))]
        return Separation(statement, stated, pattern, list(added))

    def _above(self, concept: int) -> Numbers:
        """In both."""
        return self._source.type(concept) & self.target.type(concept)

    def _by_name(self, missing: dict[Seed, Numbers]) -> Iterator[tuple[Seed, int, Part]]:
        """The most general, each with a seed that shows it and the class expression that the seed stands for."""
        shown = {(seed.name, number): seed for seed in reversed(missing) for number in missing[seed]}

        def expression(seed: Seed, number: int) -> Part:
            return self._expression(seed, lambda other: number in missing[other])

        for name, number in direct(shown, self._above):
            yield shown[name, number], number, expression(shown[name, number], number)

    def _expression(self, seed: Seed, shows_it: Callable[[Seed], bool]) -> Part:
        is_general = not seed.value or all(shows_it(s) for s in self._seeds.values() if s.name == seed.name)
        return self._signature.expression(seed, is_general)

    def of_roles(self) -> _Found:
        signature, source, target = self._signature, self._source, self.target
        for role in lowest(source.loop & signature.roles - target.loop, target.label) if THING in self._seeds else ():
            statement = make(Kind.ReflexiveObjectProperty, self._vocabulary.text(role))
            yield self._found(statement, [(THING, A)], [(role & ~1, A, A)])
        shown = {
            (seed.name, role): seed
            for concept, seed in reversed(self._seeds.items())
            if seed.name in signature.roles
            for role in source.label(concept) & signature.roles - target.label(concept)
        }
        for lower, higher in direct(shown, lambda role: source.label(role) & target.label(role)):
            seed = shown[lower, higher]
            yield self._found(
                signature.inclusion(lower, higher), [signature.fact(seed)], [(higher, A, seed.value or B)]
            )

    def of_classes(self) -> _Found:
        classes, source, target = self._signature.classes, self._source, self.target
        missing = {seed: source.type(concept) & classes - target.type(concept) for concept, seed in self._seeds.items()}
        for seed, number, expression in self._by_name(missing):
            statement = make(Kind.SubClassOf, expression, self._vocabulary.concept(number))
            yield self._found(statement, [self._signature.fact(seed)], [(number, A)])

    @cached_property
    def _clashes(self) -> Clashes:
        return Clashes(self._signature, self._source, self.target, self._budget)

    def of_one_fact(self) -> _Found:
        return (self._found(*clash) for clash in self._clashes.of_one_fact())

    def of_two_facts(self) -> _Found:
        return (self._found(*clash) for clash in self._clashes.of_two_facts())

    def of_own(self) -> _Found:
        """The source's own assertions."""
        signature, source, target = self._signature, self._source, self.target
        if THING not in self._seeds:
            return
        facts: list[Fact] = [
            (role, one, other)
            for one, other, label in source.own.edges()
            for role in lowest(label & signature.roles - target.own.label(one, other), source.label)
            if role % 2 == 0
        ]
        for name, type_ in source.own.types.items():
            if missing := type_ & signature.classes - target.own.types.get(name, NONE):
                facts += ((number, name) for number in lowest(missing, source.type))
            if name not in target.own.types:
                facts += ((role, name, name) for role in source.loop & signature.roles if role % 2 == 0)
        for fact in sorted(facts, key=lambda fact: fact[1:]):
            yield self._found(signature.assertion(fact), [], [fact])
        yield from (self._found(*clash) for clash in self._clashes.with_own_assertions())

    def unmet(self) -> Iterator[tuple[Seed | str | None, _Goal]]:
        """What does not embed, from a seed or from an individual of the source; None stands for all of those."""
        of, source, target = self._of, self._source, self.target
        if THING not in self._seeds or not of._nodes:
            return
        game = Game(of._steps, target, self._budget)
        wanted = {name: mask for name, type_ in source.own.types.items() if (mask := of._steps_from(type_))}
        steps, elsewhere = self._missed(game, target.world, wanted, of._detached)
        yield from ((name, (node, False)) for name in sorted(steps) for node in bits(steps[name]))
        yield from ((None, (node, True)) for node in bits(of._mask(source.own.nodes) & elsewhere))
        for concept, seed in self._seeds.items():
            type_ = source.type(concept)
            anywhere = of._mask(source.below(source.children(type_))) & elsewhere
            named = Named(target, [self._signature.fact(seed)])
            steps, anywhere = self._missed(game, named, {A: of._steps_from(type_)}, anywhere)
            yield from ((seed, (node, False)) for node in bits(steps[A]))
            yield from ((seed, (node, True)) for node in bits(anywhere))

    def _missed(self, game: Game, named: Named, steps: dict[str, int], anywhere: int) -> tuple[dict[str, int], int]:
        """The paper's two simulations first, and the exact game only where they disagree."""
        missed = []
        for test in Test if anywhere or any(steps.values()) else ():
            answers = game.answers(named, test, bool(anywhere))
            missed.append(
                ({x: wanted & ~answers.steps.get(x, 0) for x, wanted in steps.items()}, anywhere & ~answers.anywhere)
            )
            if test is Test.EXACT or missed[1:] == missed[:1] or not (missed[0][1] or any(missed[0][0].values())):
                self._of.decided[test] += 1
                return missed[-1]
        return steps, anywhere

    def of_unnamed(self) -> Iterator[Separation]:
        unmet = list(self.unmet())
        shown = {(start.name, goal): start for start, goal in reversed(unmet) if isinstance(start, Seed)}
        failing: dict[_Goal, set[object]] = defaultdict(set)
        for start, goal in unmet:
            failing[goal].add(start)
        for name, goal in sorted(most_general(shown, self._above)):
            seed = shown[name, goal]
            expression = self._expression(seed, failing[goal].__contains__)
            yield self._tree([self._signature.fact(seed)], A, expression, *goal)
        for start, goal in unmet:
            if not isinstance(start, Seed):
                yield self._tree([], start or A, None, *goal)

    def _tree(self, facts: list[Fact], subject: str, expression: Part | None, start: int, anywhere: bool) -> Separation:
        target = self.target
        worlds = [Named(target, facts), *[target.world] * anywhere] if facts else [target.world]

        def fails(steps: Sequence[Step]) -> bool:
            if not (anywhere or steps[0].label) or not any(steps[0]):
                return False
            game = Game(steps, target, self._budget)
            found = (game.answers(named, Test.EXACT, anywhere) for named in worlds)
            return not any((answers.anywhere if anywhere else answers.steps.get(subject, 0)) & 1 for answers in found)

        tree = trees.smallest(self._of._steps, start, fails, self._source, self._budget)
        said = trees.expression_of(tree, self._vocabulary, is_step=not anywhere)
        if said and anywhere:
            said = make(Kind.ObjectSomeValuesFrom, OWL.topObjectProperty, said)
        rest = "what the query asks for" if said is None else functional(said)
        if expression:
            statement = f"SubClassOf({functional(expression)} {rest})"
        else:
            statement = f"SubClassOf({OWL.Thing} {rest})" if anywhere else f"ClassAssertion({rest} {subject})"
        return self._separation(statement, facts, trees.atoms_of(tree, None if anywhere else subject))

    def under_an_axiom(self) -> Iterator[Separation]:
        if self._signature.is_strong and THING in self._seeds:
            for axiom, facts in hidden_clashes(self._signature, self._source, self.target, self._budget):
                yield self._separation(f"a contradiction with {functional(axiom)}", facts)._replace(added=[axiom])
