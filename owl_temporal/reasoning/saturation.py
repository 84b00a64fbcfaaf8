"""Saturation: everything that follows for one instance of a concept (Baader, Brandt and Lutz, Pushing the EL Envelope).

Each concept that is asked about gets a context, as does each successor that it leads to. Nothing else is touched.
A context learns nothing from its predecessors, so once it is finished, those below it can take it over whole.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cache, cached_property

from owl_temporal.graphs import reachable
from owl_temporal.ontology.roles import inverse
from owl_temporal.reasoning.rules import LITERAL, NOTHING, THING, Rules
from owl_temporal.reasoning.subsumers import Subsumers


class Context:
    __slots__ = ("concept", "concepts", "dependants", "owners", "top")

    def __init__(self, concept: int, rules: Rules) -> None:
        self.concept = concept
        self.top = LITERAL if rules.is_data(concept) else THING
        self.concepts: set[int] = set()
        self.owners: list[int] = []  # Those of the concepts that have a generator.
        self.dependants: list[Context] = []  # Those that have it as a successor, or took it over.


_ByRole = dict[int, set[Context]]


class Saturation:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.contexts: dict[int, Context] = {}
        self._finished: dict[int, Context] = {}
        self._unfinished: list[Context] = []
        self._concepts: list[tuple[Context, list[int]]] = []
        self._links: list[tuple[Context, int, Context]] = []
        # By their target, the links that were made since all contexts were last finished.
        self._sources: dict[Context, _ByRole] = defaultdict(dict)
        # By their source, the links that can continue a chain.
        self._onward: dict[Context, _ByRole] = {}
        # By a link's target and role, what its source gains.
        self._gains: dict[tuple[Context, int], set[int]] = {}
        self._results_by_second_by_first: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for first, second, result in rules.composed_chains:
            for lower_first in rules.roles.below(first):
                for lower_second in rules.roles.below(second):
                    self._results_by_second_by_first[lower_first][lower_second].append(result)
        self._seconds = {second for seconds in self._results_by_second_by_first.values() for second in seconds}

    @cached_property
    def subsumers(self) -> Subsumers:
        return Subsumers(lambda concept: self.of(concept).concepts)

    @cached_property
    def _existentials_along(self) -> Callable[[int], list[dict[int, list[int]]]]:
        """For a role r and each s above it, each B with ∃s.A ⊑ B, by A."""
        by_role: dict[int, dict[int, list[int]]] = defaultdict(dict)
        for filler, existentials in self.rules.existentials_by_filler.items():
            for role, gained in existentials:
                by_role[role].setdefault(filler, []).append(gained)
        return cache(lambda role: [by_role[higher] for higher in self.rules.roles.above(role) if higher in by_role])

    def of(self, concept: int) -> Context:
        if concept in self._finished:
            return self._finished[concept]
        context = self._context(concept)
        while self._concepts or self._links:
            if self._concepts:
                self._derive(*self._concepts.pop())
            else:
                self._link(*self._links.pop())
        self._sources.clear()
        while self._unfinished:
            finished = self._unfinished.pop()
            self._finished[finished.concept] = finished
        return context

    def from_the_top(self, concepts: Iterable[int]) -> None:
        """Saturate many concepts, each after those of them that it is said to be under, which is much less work."""
        wanted, supers = set(concepts), self.rules.supers
        pending, seen = sorted(wanted, reverse=True), set()
        while pending:
            concept = pending.pop()
            if concept < 0:
                self.of(~concept)
            elif concept not in seen:
                seen.add(concept)
                if concept in wanted:
                    pending.append(~concept)
                pending += supers.get(concept, ())

    def reaching(self, concepts: set[int]) -> set[Context]:
        """The contexts so far that have one of these concepts, or lead to a successor that has."""
        direct = (context for context in self.contexts.values() if not concepts.isdisjoint(context.concepts))
        return reachable(direct if concepts else (), lambda context: context.dependants)

    def _context(self, concept: int) -> Context:
        if (context := self.contexts.get(concept)) is None:
            self.contexts[concept] = context = Context(concept, self.rules)
            self._unfinished.append(context)
            self._concepts.append((context, [context.top, concept]))
        return context

    def _derive(self, context: Context, pending: list[int]) -> None:
        rules, known, finished = self.rules, context.concepts, self._finished
        supers, conjunctions, generators, loops = rules.supers, rules.conjunctions, rules.generators, rules.loops
        new: list[int] = []
        while pending:
            concept = pending.pop()
            if concept in known:
                continue
            if concept in finished and finished[concept].top == context.top:
                new += self._take_over(context, finished[concept], pending)
                continue
            known.add(concept)
            new.append(concept)
            #  C ⊑ A    A ⊑ B
            # ────────────────
            #      C ⊑ B
            if concept in supers:
                pending += supers[concept]
            #  C ⊑ A    C ⊑ B    A ⊓ B ⊑ D
            # ─────────────────────────────
            #            C ⊑ D
            if concept in conjunctions:
                partners = conjunctions[concept]
                for other in partners.keys() & known:
                    pending.append(partners[other])
            #  C ⊑ A    A ⊑ ∃r.B
            # ───────────────────
            #       C ─r→ B
            if concept in generators:
                generator = generators[concept]
                successor = self._context(generator.start)
                context.owners.append(concept)
                successor.dependants.append(context)
                self._links.append((context, generator.role, successor))
        for concept in loops.keys() & new if loops else ():
            self._links += [(context, loops[concept], context), (context, inverse(loops[concept]), context)]
        if new and context in self._sources:
            for role, sources in self._sources[context].items():
                if gained := self._gained(role, new):
                    self._gains[context, role] |= gained
                    self._concepts += [(source, [*gained]) for source in sources if not gained <= source.concepts]

    def _take_over(self, context: Context, above: Context, pending: list[int]) -> set[int]:
        """Give the concepts that are new. The rules have been applied to them, but not together with the old ones."""
        known, conjunctions = context.concepts, self.rules.conjunctions
        new = above.concepts - known
        few, many = (new, known) if len(new) < len(known) else (known, new)
        for partners in filter(None, map(conjunctions.get, few)):
            for other in partners.keys() & many:
                pending.append(partners[other])
        known |= new
        context.owners += filter(new.__contains__, above.owners)
        above.dependants.append(context)
        if above in self._onward:
            self._links += [(context, role, end) for role, ends in self._onward[above].items() for end in ends]
        return new

    def _gained(self, role: int, concepts: Collection[int]) -> set[int]:
        #  C ─r→ D    D ⊑ A    r ⊑ s    ∃s.A ⊑ B          C ─r→ D    D ⊑ ⊥
        # ───────────────────────────────────────        ──────────────────
        #                 C ⊑ B                                C ⊑ ⊥
        found: set[int] = set()
        for by_filler in self._existentials_along(role):
            for filler in by_filler.keys() & concepts:
                found.update(by_filler[filler])
        if NOTHING in concepts:
            found.add(NOTHING)
        return found

    def _link(self, source: Context, role: int, target: Context) -> None:
        sources = self._sources[target].setdefault(role, set())
        if source in sources:
            return
        sources.add(source)
        if (gains := self._gains.get((target, role))) is None:
            gains = self._gains[target, role] = self._gained(role, target.concepts)
        if gained := gains - source.concepts:
            self._concepts.append((source, [*gained]))
        #  C ─r→ D    D ─s→ E    r ∘ s ⊑ t
        # ─────────────────────────────────
        #             C ─t→ E
        chains = self._results_by_second_by_first
        if role in self._seconds:
            self._onward.setdefault(source, {}).setdefault(role, set()).add(target)
            for first, earlier in self._sources[source].items():
                for result in chains[first].get(role, ()) if first in chains else ():
                    self._links += [(start, result, target) for start in earlier]
        if role in chains and target in self._onward:
            for second, later in self._onward[target].items():
                for result in chains[role].get(second, ()):
                    self._links += [(source, result, end) for end in later]
