"""How far temporal axioms carry a fact through time, and what must be remembered in place of the facts."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.reasoning.completion import CONCEPT, ROLE, X, Y, having_term
from owl_temporal.reasoning.grounding import is_real
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.relevance import Goal, Relevance, Relevant
from owl_temporal.reasoning.rules import THING
from owl_temporal.reasoning.timed import Timed
from owl_temporal.reasoning.tracing import Tracing
from owl_temporal.terms import RDF
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.tables import concat, throughout
from owl_temporal.timeline.ticks import END, INFINITY, MAX_TICK, START, Span, end

# To ask of each existential in a large ontology whether it needs a trace would take longer than to assume so.
_MOST_OWNERS = 200


class Reach:
    """For the rules that bear on a goal."""

    def __init__(self, reasoner: Reasoner, goal: Goal, clock: Clock) -> None:
        self.reasoner, self.goal, self.relevant = reasoner, goal, reasoner.relevant(goal)
        # A rule on a role stands once for each direction.
        rules = {(r.axiom, r.of_roles, r.direction): r for r in reversed(self.relevant.timed)}.values()
        windows = {rule: rule.window(clock) for rule in rules}
        self._gaps = {rule: gap for rule, (_, _, gap) in windows.items() if gap is not None}
        self._shifts = {rule: (low or 0, high or 0) for rule, (low, high, gap) in windows.items() if gap is None}
        # How long before its latest premise each rule's conclusion can lie.
        self._backwards = {rule: -low for rule, (low, _) in self._shifts.items()}
        self._backwards |= {rule: gap if gap == INFINITY else gap - 1 for rule, gap in self._gaps.items()}

    @cached_property
    def ahead(self) -> int:
        """What is entailed at t depends on no fact after t + ahead."""
        if self.is_traced and any(distance > 0 for distance in self._backwards.values()):
            return INFINITY
        return self._longest(self._backwards)

    @property
    def furthest_back(self) -> str:
        return max(self._backwards, key=self._backwards.__getitem__).axiom.text

    @cached_property
    def recurs(self) -> bool:
        """Whether a conclusion can lead to itself at a later tick."""
        forwards = {rule: high if high < INFINITY else -INFINITY for rule, (_, high) in self._shifts.items()}
        if self.is_traced:
            return any(distance > 0 for distance in forwards.values())
        return self._longest(dict.fromkeys(self._gaps, 0) | forwards) == INFINITY

    @cached_property
    def is_traced(self) -> bool:
        """Whether an unnamed individual matters after the tick of its birth. No gap can fill for one that does not."""
        shifts = tuple(rule for rule in self.relevant.timed if rule.axiom not in {r.axiom for r in self._gaps})
        tracing = Tracing(self.reasoner.saturation, replace(self.relevant, timed=shifts), self.goal.roots)
        if not tracing.is_needed:
            return False
        owners = self.relevant.concepts.intersection(self.reasoner.rules.generators)
        return len(owners) > _MOST_OWNERS or any(map(tracing.is_traced, owners))

    @property
    def gap(self) -> int:
        return max(self._gaps.values(), default=0)

    def conclusions(self, model: Model, since: int) -> pl.DataFrame:
        """What the temporal rules have concluded from a tick on, as triples. These stand in for the earlier facts."""
        rules, goal = self.reasoner.rules, self._heads
        # What repeats is wanted only for as far as one rule reaches. From there it follows again.
        step = max((abs(n) for shift in self._shifts.values() for n in shift if abs(n) < INFINITY), default=0)
        named = model.history(goal, only_goal=True).named(throughout(Span(since, since + self.gap + step)))
        types = having_term(named.members(goal.concepts).filter(end >= since), X, is_real)
        links = named.links.filter(pl.col(ROLE).is_in(list(goal.roles)), end >= since)
        links = having_term(having_term(links, X, is_real), Y, is_real)

        def spelt(column: str, names: Mapping[int, str]) -> pl.Expr:
            return pl.col(column).replace_strict(names, default=None, return_dtype=pl.String)

        classes = {concept: rules.meanings[concept] for concept in types[CONCEPT].unique()}
        properties = {role: rules.roles.name(role) for role in goal.roles}
        subject, object_ = pl.col(X).cast(pl.String), pl.col(Y).cast(pl.String)
        return concat(
            [
                types.select(START, END, **{"?s": subject, "?p": pl.lit(RDF.type), "?o": spelt(CONCEPT, classes)}),
                links.select(START, END, **{"?s": subject, "?p": spelt(ROLE, properties), "?o": object_}),
            ]
        )

    @cached_property
    def _heads(self) -> Goal:
        concepts = frozenset().union(*(self._concluded(rule) for rule in self._backwards if not rule.of_roles))
        return Goal(concepts, frozenset(rule.head & ~1 for rule in self._backwards if rule.of_roles))

    def _concluded(self, rule: Timed) -> frozenset[int]:
        """An inherited behaviour concludes each subclass. A few classes more do no harm."""
        if not rule.axiom.is_inherited:
            return frozenset([rule.head])
        below = self.reasoner.relevant(Goal(frozenset([rule.body]))).concepts & self.relevant.concepts
        return frozenset([rule.head, *filter(self.reasoner.rules.can_inherit, below)])

    def _longest(self, distances: Mapping[Timed, int]) -> int:
        """The greatest sum along rules that feed one another (Bellman and Ford)."""
        best = dict(distances)
        if not 0 < max(best.values(), default=0) < INFINITY:
            return max([0, *best.values()])
        for _ in range(len(best) + 1):
            longer = {rule: distances[rule] + max([0, *map(best.__getitem__, self._feeding[rule])]) for rule in best}
            if max(longer.values()) > MAX_TICK:
                break
            if longer == best:
                return max(best.values())
            best = longer
        return INFINITY

    @cached_property
    def _feeding(self) -> dict[Timed, list[Timed]]:
        """For each rule, those whose conclusion can give its premise within one tick."""
        heads = {rule: self._concluded(rule) for rule in self._backwards if not rule.of_roles}

        def feeds(one: Timed, other: Timed, behind: Relevant) -> bool:
            if one == other and one.axiom.is_behaviour:
                return self._spreads(one, behind)
            if one.of_roles:
                return not behind.sources.isdisjoint((one.head, one.head ^ 1))
            return not behind.concepts.isdisjoint(heads[one])

        premises = {rule: self._premises(rule) for rule in self._backwards}
        return {rule: [one for one in premises if feeds(one, rule, behind)] for rule, behind in premises.items()}

    def _premises(self, rule: Timed) -> Relevant:
        body = frozenset([rule.body])
        if rule.of_roles:
            return self._timeless.of(Goal(roles=body))
        return self._timeless.of(Goal(body | self._concluded(rule) if rule.axiom.is_inherited else body))

    def _spreads(self, behaviour: Timed, behind: Relevant) -> bool:
        """Whether it can hold of one individual, pair or subclass because it holds of another."""
        rules = self.reasoner.rules
        if behaviour.of_roles:
            return bool(behind.concepts) or any(result in behind.sources for *_, result in rules.chains)
        if behaviour.axiom.is_inherited:
            return not behind.is_hierarchy
        steps = [
            (filler, role)
            for filler, found in rules.existentials_by_filler.items()
            for role, concept in found
            if concept in behind.concepts
        ]
        beyond = Goal(frozenset(filler for filler, _ in steps) - {THING}, frozenset(role for _, role in steps))
        return behaviour.body in self._timeless.of(beyond).concepts

    @cached_property
    def _timeless(self) -> Relevance:
        rules = copy.copy(self.reasoner.rules)
        rules.timed = []
        return Relevance(rules)
