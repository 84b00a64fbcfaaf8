"""Classification: the direct subsumptions between named classes."""

from collections.abc import Iterable

import polars as pl

from owl_temporal.ontology.roles import reachable
from owl_temporal.reasoning.completion import CONCEPT, X
from owl_temporal.reasoning.constraints import contradictions
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.reasoning.rules import NOTHING
from owl_temporal.terms import OWL, RDF
from owl_temporal.timeline.tables import concat, expand_ranges
from owl_temporal.timeline.ticks import ALL_TIME, END, START

_INSTANCE = "_:instance"


class Taxonomy:
    """`assertions` are the ontology's own triples."""

    def __init__(self, reasoner: Reasoner, assertions: pl.DataFrame) -> None:
        self.reasoner, self.rules, self.assertions = reasoner, reasoner.rules, assertions

    def superclasses(self, names: Iterable[str]) -> dict[str, set[str]]:
        """Those of an unsatisfiable class include owl:Nothing."""
        concepts = {name: self.rules.concept(name) for name in names}
        found = {name: self.reasoner.superclasses(name) for name in concepts}
        for name, higher in self._by_instances(self._reaching_values(concepts)):
            found[name].add(higher)
        return found

    def _reaching_values(self, concepts: dict[str, int]) -> list[str]:
        """Saturation knows nothing of the facts about a value, and does not count values."""
        rules, contexts = self.rules, self.reasoner.saturation.contexts
        counts = bool(rules.at_most or rules.disjoint_roles)
        owners = {o for o, g in rules.generators.items() if g.value and (counts or g.role not in rules.data_roles)}
        direct = (context for context in contexts.values() if not owners.isdisjoint(context.owners)) if owners else ()
        reaching = reachable(direct, lambda context: set().union(*context.sources_by_role.values()))
        return [name for name, concept in concepts.items() if contexts[concept] in reaching]

    def _by_instances(self, names: list[str]) -> Iterable[tuple[str, str]]:
        """What follows for an instance of each class. Each has a tick of its own, so that none learns from another."""
        if not names:
            return
        instances = pl.DataFrame({"?o": names, START: range(len(names)), END: range(len(names))})
        instances = instances.with_columns(pl.lit(_INSTANCE).alias("?s"), pl.lit(RDF.type).alias("?p"))
        triples = concat([instances, self.assertions.with_columns(ALL_TIME.columns())])
        triples = triples.cast({pl.String: pl.Categorical(pl.Categories.random())})
        completion = self.reasoner.complete(Goal(everything=True), triples)
        classes = [concept for concept in range(len(self.rules.meanings)) if self.rules.class_name(concept)]
        found = completion.members(classes).filter(pl.col(X) == _INSTANCE)
        found = concat([found, contradictions(completion, _INSTANCE).with_columns(concept=pl.lit(NOTHING, pl.Int32))])
        rows, ticks = expand_ranges(found[START].clip(0), found[END].clip(None, len(names) - 1) + 1)
        for tick, concept in zip(ticks, found[CONCEPT][rows], strict=True):
            yield names[tick], self.rules.meanings[concept]


def direct_subsumptions(taxonomy: Taxonomy, classes: Iterable[str]) -> list[tuple[str, str]]:
    """Equivalent classes stand under each other, an unsatisfiable one under owl:Nothing, and none under owl:Thing."""
    above = taxonomy.superclasses({*classes, OWL.Thing} - {OWL.Nothing})
    pairs = []
    for name, higher in above.items():
        if OWL.Nothing in higher:
            pairs.append((name, OWL.Nothing))
            continue
        same = {other for other in higher if len(above[other]) == len(higher)}
        direct: list[str] = []
        covered = set(same)
        # A class has more superclasses than any class strictly above it, so the nearest come first.
        for other in sorted(higher - same, key=lambda other: -len(above[other])):
            if other not in covered:
                direct += (twin for twin in above[other] if len(above[twin]) == len(above[other]))
                covered |= above[other]
        pairs += [(name, other) for other in (*same, *direct) if other not in (name, OWL.Thing)]
    return sorted(pairs)
