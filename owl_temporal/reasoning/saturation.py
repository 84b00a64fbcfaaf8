"""Saturation: everything that follows for one instance of a concept (Baader, Brandt and Lutz, Pushing the EL Envelope).

Each concept that is asked about gets a context, as does each successor that it leads to. Nothing else is touched.
"""

from collections import defaultdict

from owl_temporal.graphs import reachable
from owl_temporal.ontology.roles import inverse
from owl_temporal.reasoning.rules import LITERAL, NOTHING, THING, Rules


class Context:
    __slots__ = ("concept", "concepts", "links_by_role", "offers_by_role", "owners", "sources_by_role")

    def __init__(self, concept: int) -> None:
        self.concept = concept
        self.concepts: set[int] = set()
        self.owners: list[int] = []  # Those of the concepts that have a generator.
        # What a predecessor along a role gains.
        self.offers_by_role: dict[int, set[int]] = {}
        self.sources_by_role: dict[int, set[Context]] = {}
        self.links_by_role: dict[int, set[Context]] = {}  # Only those that can continue a chain.


class Saturation:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.contexts: dict[int, Context] = {}
        self._concepts: list[tuple[Context, list[int]]] = []
        self._links: list[tuple[Context, int, Context]] = []
        self._results_by_second_by_first: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for first, second, result in rules.composed_chains:
            for lower_first in rules.roles.below(first):
                for lower_second in rules.roles.below(second):
                    self._results_by_second_by_first[lower_first][lower_second].append(result)
        self._seconds = {second for seconds in self._results_by_second_by_first.values() for second in seconds}

    def of(self, concept: int) -> Context:
        context = self._context(concept)
        while self._concepts or self._links:
            if self._concepts:
                self._derive(*self._concepts.pop())
            else:
                self._link(*self._links.pop())
        return context

    def reaching(self, concepts: set[int]) -> set[Context]:
        """The contexts so far that have one of these concepts, or lead to a successor that has."""
        direct = (context for context in self.contexts.values() if not concepts.isdisjoint(context.concepts))
        return reachable(direct if concepts else (), lambda context: set().union(*context.sources_by_role.values()))

    def _context(self, concept: int) -> Context:
        if concept not in self.contexts:
            self.contexts[concept] = context = Context(concept)
            self._concepts.append((context, [LITERAL if self.rules.is_data(concept) else THING, concept]))
        return self.contexts[concept]

    def _derive(self, context: Context, pending: list[int]) -> None:
        rules, known = self.rules, context.concepts
        supers, conjunctions, existentials = rules.supers, rules.conjunctions, rules.existentials_by_filler
        generators, loops = rules.generators, rules.loops
        while pending:
            concept = pending.pop()
            if concept in known:
                continue
            known.add(concept)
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
                pending += [partners[other] for other in partners.keys() & known]
            #  C ⊑ A    A ⊑ ∃r.B
            # ───────────────────
            #       C ─r→ B
            if concept in generators:
                context.owners.append(concept)
                self._links.append((context, generators[concept].role, self._context(generators[concept].start)))
            if concept in loops:
                self._links += [(context, loops[concept], context), (context, inverse(loops[concept]), context)]
            if concept in existentials:
                self._offer(context, existentials[concept])
            if concept == NOTHING:
                self._concepts += [(s, [NOTHING]) for sources in context.sources_by_role.values() for s in sources]

    def _offer(self, context: Context, existentials: list[tuple[int, int]]) -> None:
        #  C ─r→ D    D ⊑ A    r ⊑ s    ∃s.A ⊑ B
        # ───────────────────────────────────────
        #                 C ⊑ B
        above = self.rules.roles.above
        for role, gained in existentials:
            context.offers_by_role.setdefault(role, set()).add(gained)
            for link_role, sources in context.sources_by_role.items():
                if role in above(link_role):
                    self._concepts += [(source, [gained]) for source in sources if gained not in source.concepts]

    def _link(self, source: Context, role: int, target: Context) -> None:
        sources = target.sources_by_role.setdefault(role, set())
        if source in sources:
            return
        sources.add(source)
        gained = [NOTHING] if NOTHING in target.concepts else []
        for higher in target.offers_by_role.keys() & self.rules.roles.above(role):
            gained += target.offers_by_role[higher] - source.concepts
        if gained:
            self._concepts.append((source, gained))
        #  C ─r→ D    D ─s→ E    r ∘ s ⊑ t
        # ─────────────────────────────────
        #             C ─t→ E
        chains = self._results_by_second_by_first
        if role in self._seconds:
            source.links_by_role.setdefault(role, set()).add(target)
            for first, earlier in source.sources_by_role.items():
                for result in chains[first].get(role, ()) if first in chains else ():
                    self._links += [(start, result, target) for start in earlier]
        for second, later in target.links_by_role.items() if role in chains else ():
            for result in chains[role].get(second, ()):
                self._links += [(source, result, end) for end in later]
