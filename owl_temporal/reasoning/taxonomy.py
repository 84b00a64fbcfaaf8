"""Classification: the direct subsumptions between named classes."""

from collections.abc import Iterable
from typing import TypeVar

import polars as pl

from owl_temporal.codes import new_codes
from owl_temporal.reasoning.completion import CONCEPT, X
from owl_temporal.reasoning.constraints import contradictions
from owl_temporal.reasoning.history import History
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.reasoning.rules import NOTHING
from owl_temporal.reasoning.tracing import Tracing
from owl_temporal.terms import OWL, RDF
from owl_temporal.timeline import periodic
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.tables import clip, concat, expand_ranges
from owl_temporal.timeline.ticks import ALL_TIME, END, START, Span

T = TypeVar("T")
INSTANCE = "_:instance"
_EVERYTHING = Goal(everything=True)


class Taxonomy:
    """`assertions` are the ontology's own triples."""

    def __init__(self, reasoner: Reasoner, assertions: pl.DataFrame, clock: Clock) -> None:
        self.reasoner, self.rules, self.assertions, self.clock = reasoner, reasoner.rules, assertions, clock
        rules = self.rules
        counts = bool(rules.at_most or rules.disjoint_roles)
        self._valued = {
            o for o, g in rules.generators.items() if g.value and (counts or g.role not in rules.data_roles)
        }

    def superclasses(self, names: Iterable[str]) -> dict[str, tuple[str, ...]]:
        """Those of an unsatisfiable class include owl:Nothing.

        Saturation knows nothing of the facts about a value, does not count values, and stays within one tick.
        Where that can matter, an instance of the class is made and asked.
        """
        saturation, concepts = self.reasoner.saturation, {name: self.rules.concept(name) for name in names}
        saturation.from_the_top(concepts.values())
        contexts = {name: saturation.of(concept) for name, concept in concepts.items()}
        met = set().union(*(context.concepts for context in contexts.values()))
        listed = {concept: self.rules.meanings[concept] for concept in filter(self.rules.is_listed, met)}
        found = {name: tuple(filter(None, map(listed.get, context.concepts))) for name, context in contexts.items()}
        valued = saturation.reaching(self._valued)
        pairs = list(self._at_own_ticks([name for name in found if contexts[name] in valued]))
        if not all(rule.is_reflexive for rule in self.rules.timed):
            moving = saturation.reaching(Tracing(saturation, self.reasoner.relevant(_EVERYTHING)).signs)
            for batch in self.batches([name for name in found if contexts[name] in moving]):
                pairs += self._through_time(batch)
        for name, concept in pairs:
            if (higher := self.rules.meanings[concept]) not in found[name]:
                found[name] += (higher,)
        return found

    def find_ancestors(self) -> None:
        """Find the classes that inherit a behaviour though saturation does not show it. That can lead to more."""
        rules = self.rules
        rules.ancestors = {}
        bodies = frozenset(rule.body for rule in rules.timed if rule.axiom.is_inherited and not rule.of_roles)
        relevant = self.reasoner.relevant(Goal(bodies)) if bodies else None
        if relevant and (self._valued & relevant.concepts or not all(rule.is_reflexive for rule in relevant.timed)):
            while True:
                above = self.superclasses(self.reasoner.class_names(relevant.concepts))
                found = {
                    rules.concept(name): set(map(rules.concept, higher)) & bodies for name, higher in above.items()
                }
                if found == rules.ancestors:
                    return
                rules.ancestors = found

    def batches(self, items: list[T]) -> list[list[T]]:
        """Instances can be asked together, unless they would learn from each other through a value."""
        return [[item] for item in items] if self._valued else [items] * bool(items)

    def history(self, facts: pl.DataFrame, goal: Goal, clock: Clock | None) -> History:
        triples = concat([facts, self.assertions.with_columns(ALL_TIME.columns())])
        return self.reasoner.history(goal, triples.cast({pl.String: new_codes()}), clock)

    def _classes(self, history: History) -> pl.DataFrame:
        return history.members(filter(self.rules.is_listed, range(len(self.rules.meanings))))

    def _at_own_ticks(self, names: list[str]) -> Iterable[tuple[str, int]]:
        """Each class has a tick of its own, so that no instance learns from another."""
        if names:
            facts = pl.DataFrame({"?s": INSTANCE, "?p": RDF.type, "?o": names, START: range(len(names))})
            history = self.history(facts.with_columns(pl.col(START).alias(END)), _EVERYTHING, None)
            wrong = contradictions(history, INSTANCE).with_columns(concept=pl.lit(NOTHING, pl.Int32))
            found = concat([self._classes(history).filter(pl.col(X) == INSTANCE), wrong])
            rows, ticks = expand_ranges(found[START].clip(0), found[END].clip(None, len(names) - 1) + 1)
            yield from zip((names[tick] for tick in ticks), found[CONCEPT][rows], strict=True)

    def _through_time(self, names: list[str]) -> Iterable[tuple[str, int]]:
        by_instance = {f"{INSTANCE}{number or ''}": name for number, name in enumerate(names)}
        facts = pl.DataFrame({"?s": list(by_instance), "?p": RDF.type, "?o": names}).with_columns(Span(0, 0).columns())
        history = self.history(facts, _EVERYTHING, self.clock)
        found = periodic.tidy(clip(self._classes(history), Span(0, 0))).select(X, CONCEPT).rows()
        found += [(INSTANCE if len(names) == 1 else x, NOTHING) for x in contradictions(history, INSTANCE)[X]]
        return ((by_instance[x], concept) for x, concept in found if x in by_instance)


def direct_subsumptions(taxonomy: Taxonomy, classes: Iterable[str]) -> list[tuple[str, str]]:
    """Equivalent classes stand under each other, an unsatisfiable one under owl:Nothing, and none under owl:Thing."""
    above = taxonomy.superclasses({*classes, OWL.Thing} - {OWL.Nothing})
    size = {name: len(higher) for name, higher in above.items()}
    pairs = []
    for name, higher in above.items():
        if OWL.Nothing in higher:
            pairs.append((name, OWL.Nothing))
            continue
        # A class has more superclasses than any class strictly above it, so the nearest come first.
        covered: set[str] = set()
        for other in sorted(higher, key=size.__getitem__, reverse=True):
            if other not in covered:
                pairs += [(name, other)] * (other not in (name, OWL.Thing))
                if size[other] < len(higher):
                    covered.update([beyond for beyond in above[other] if size[beyond] < size[other]])
    return sorted(pairs)
