"""Which links a part must follow from its own individuals, so that the rules draw all that they would in the whole."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from owl_temporal.facts.fetch import Fetch
from owl_temporal.facts.store import canonical
from owl_temporal.ontology.roles import inverse
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.reasoning.rules import THING
from owl_temporal.reasoning.schema import Schema
from owl_temporal.terms import is_literal


@dataclass(frozen=True)
class Neighbourhood:
    """Of each individual that it reaches, a part has the fetched facts with that subject, and these links to it."""

    fetches: tuple[Fetch, ...]
    forwards: frozenset[str]  # The properties whose objects are reached.
    backwards: frozenset[str]  # The properties whose subjects are reached.
    ranged: frozenset[str]  # Those of which only some link to the individual is needed at each tick.
    roots: frozenset[str]  # What every part starts from, beside its own individuals.

    @property
    def lists_individuals(self) -> bool:
        """Then any link to an individual can be all that shows it."""
        return any(fetch.predicates is None for fetch in self.fetches)


def neighbourhood(
    schema: Schema,
    fetches: Iterable[Fetch],
    goal: Goal | None,
    steps: Iterable[int],
    constants: Iterable[str] = (),
) -> Neighbourhood | None:
    """`steps` are the roles that must be followed whatever the rules read. None if no links mark out what is needed."""
    rules, roles = schema.reasoner.rules, schema.reasoner.rules.roles
    followed, touched = set(steps), set[int]()
    if goal:
        relevant = schema.reasoner.relevant(goal)
        # ∃r.⊤ ⊑ A asks nothing of the other end of the link. All other rules on roles do.
        far = {r for filler, some in rules.existentials_by_filler.items() if filler != THING for r, _ in some}
        far |= {*relevant.unnamed.intersection(g.role for g in rules.generators.values()), *rules.loops.values()}
        followed |= far & relevant.roles
        read = {role for role, _ in rules.existentials_by_filler.get(THING, ())} & relevant.roles
        touched = {lower for role in read for lower in roles.below(role)}
        followed |= {role for role in touched if rules.parts_of(role)}
    followed = rules.feeding(followed)
    values = [generator for generator in rules.generators.values() if generator.value] if goal else []
    # A ⊑ ∃r.{v} links each A to v, though no stated link does.
    if any(inverse(generator.role) in followed or inverse(generator.role) in touched for generator in values):
        return None

    def named(some: set[int], backwards: bool) -> frozenset[str]:
        return frozenset(roles.name(role) for role in some if role % 2 == backwards and roles.name(role)[0] == "<")

    forwards, backwards = named(followed, False), named(followed, True)
    # Every part has the ontology's own links, and must have the facts of where they lead.
    links, terms = schema.assertions, [*constants, *(str(generator.value) for generator in values)]
    spelling = canonical(terms)
    roots = {spelling.get(term, term) for term in terms}
    leads_on = pl.lit(bool(backwards)) | ~is_literal(pl.col("?o"))
    roots.update(links.filter(pl.col("?p").is_in(list(forwards)), leads_on)["?o"])
    roots.update(links.filter(pl.col("?p").is_in(list(backwards)))["?s"])
    ranged = named(touched, True) - backwards
    return Neighbourhood(tuple(dict.fromkeys(fetches)), forwards, backwards, ranged, frozenset(roots))
