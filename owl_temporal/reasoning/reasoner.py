"""The rules of an ontology, with what is worked out from them on demand."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import islice

import polars as pl

from owl_temporal.codes import looked_up
from owl_temporal.ontology.axioms import Construct
from owl_temporal.ontology.temporal import GENERATED, TemporalAxiom
from owl_temporal.reasoning.compilation import Compiled, compile_axioms
from owl_temporal.reasoning.completion import CONCEPT, ROLE, X
from owl_temporal.reasoning.constraints import consistency_goal
from owl_temporal.reasoning.grounding import ANYTHING
from owl_temporal.reasoning.history import History
from owl_temporal.reasoning.relevance import Goal, Relevance, Relevant
from owl_temporal.reasoning.rules import THING
from owl_temporal.reasoning.saturation import Saturation
from owl_temporal.terms import RDF, RDFS, is_literal
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.tables import concat
from owl_temporal.timeline.ticks import ALL_TIME, timing


class Reasoner:
    """`is_decidable` says whether the axioms are known to have periodic models."""

    def __init__(
        self,
        compiled: Compiled,
        temporal: Sequence[TemporalAxiom] = (),
        is_decidable: Callable[[], bool] = lambda: False,
    ) -> None:
        self.compiled = compiled
        self.temporal, self.is_decidable = temporal, is_decidable
        self.rules, self.partial, self.down = compiled.rules, compiled.partial, compiled.down
        self.valued = compiled.valued
        # The roles that link an unnamed individual to itself or to a value, in either direction.
        looping = {higher for role in self.rules.loops.values() for higher in self.rules.roles.above(role)}
        self.sideways = frozenset(role ^ flip for role in looping | self.valued for flip in (0, 1))
        self.saturation = Saturation(self.rules)
        self._unlisted = (
            {number for name, number in self.rules.numbers.items() if isinstance(name, str) and name in GENERATED}
            if temporal
            else set()
        )
        self.consistency_goal = consistency_goal(self.rules)
        self._relevant = lru_cache(128)(lambda goal, _: self._relevance.of(goal))

    @classmethod
    def of(cls, axioms: Iterable[Construct], temporal: Sequence[TemporalAxiom]) -> "Reasoner":
        return cls(compile_axioms(list(axioms), temporal), temporal)

    @cached_property
    def _relevance(self) -> Relevance:
        return Relevance(self.rules)

    def relevant(self, goal: Goal) -> Relevant:
        # Names that only the data or a query has are numbered as they turn up, and `everything` must include them.
        return self._relevant(goal, goal.everything and (len(self.rules.meanings), len(self.rules.roles.names)))

    def affected_by_time(self) -> set[int]:
        return self._relevance.affected_by_time()

    def class_names(self, concepts: Iterable[int], most: int | None = None) -> set[str]:
        meanings = map(self.rules.meanings.__getitem__, concepts)
        return set(islice((meaning for meaning in meanings if isinstance(meaning, str)), most))

    def above(self, concept: int) -> set[int]:
        # Each query asks about ⊤, which seldom needs the rules to be unpacked.
        return {THING} if concept == THING and not self.rules.of_everything else self.saturation.of(concept).concepts

    def superclasses(self, name: str) -> set[str]:
        return self.class_names(self.above(self.rules.concept(name)) - self._unlisted)

    def superproperties(self, name: str) -> set[str]:
        roles = self.rules.roles
        return {roles.name(role) for role in roles.above(roles.number(name)) if role % 2 == 0}

    def needs_individuals(self, relevant: Relevant) -> bool:
        """Whether something follows for every individual, so that all must be known."""
        return THING in relevant.concepts and not relevant.concepts.isdisjoint(self.rules.of_everything)

    def history(self, goal: Goal, triples: pl.DataFrame, clock: Clock | None) -> History:
        return History(self, goal, *self.premises(goal, triples), clock)

    def premises(
        self, goal: Goal, triples: pl.DataFrame, individuals: pl.DataFrame | None = None
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Seeds and links. `triples` is an interval table of ?s, ?p and ?o, and `individuals` one of ?s."""
        is_type = pl.col("?p") == RDF.type
        types, links = triples.filter(is_type), triples.filter(~is_type)

        def numbered(table: pl.DataFrame, column: str, name: str, number: Callable[[str], int]) -> pl.DataFrame:
            terms = table[column].unique()
            found = pl.Series(name, list(map(number, terms.to_list())), pl.Int32)
            return table.with_columns(looked_up(table[column], terms, found).alias(name))

        seeds = numbered(types, "?o", CONCEPT, self.rules.concept).select(CONCEPT, timing, x="?s")
        links = numbered(links, "?p", ROLE, self.rules.roles.number).select(ROLE, timing, x="?s", y="?o")
        relevant = self.relevant(goal)
        if self.needs_individuals(relevant):
            known = individuals_of(triples) if individuals is None else individuals
            seeds = concat([seeds, known.rename({"?s": X}).with_columns(concept=pl.lit(THING, pl.Int32))])
        if goal.roots:
            # Something exists, even if nothing has a name.
            anything = pl.select(x=pl.lit(ANYTHING, seeds.schema[X]), concept=pl.lit(THING, pl.Int32))
            seeds = concat([seeds, anything.with_columns(ALL_TIME.columns())])
        return seeds, links


def individuals_of(triples: pl.DataFrame) -> pl.DataFrame:
    """Every individual exists at all times. A label does not make a class one."""
    is_class = pl.col("?s").is_in(pl.col("?o").filter(pl.col("?p") == RDF.type).unique().implode())
    triples = triples.filter(~((pl.col("?p") == RDFS.label) & is_class))
    objects = triples.filter(pl.col("?p") != RDF.type).select(pl.col("?o").unique().alias("?s"))
    objects = objects.filter(~is_literal(pl.col("?s").cast(pl.String)))
    return concat([triples.select("?s"), objects]).unique().with_columns(ALL_TIME.columns())
