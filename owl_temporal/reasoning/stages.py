"""Unnamed individuals as a query sees them at one tick, when they change with time.

An individual's successors were born at many ticks, and each has a different age. The ages of a trace fall into
*stages* that a query cannot tell apart: with the same concepts, the same link from the parent, and successors in the
same stages. Each stage becomes an existential of its own, which the parent owns while it has a successor in that stage.
"""

from dataclasses import replace

import polars as pl

from owl_temporal.errors import LimitError
from owl_temporal.reasoning.completion import CONCEPT, ROLE, X, Y, having_term
from owl_temporal.reasoning.grounding import OWNER, WORLD, is_real
from owl_temporal.reasoning.relevance import Relevant
from owl_temporal.reasoning.rules import Generator, Rules
from owl_temporal.timeline import periodic
from owl_temporal.timeline.folding import Fold, Rhythm
from owl_temporal.timeline.tables import concat, split, throughout
from owl_temporal.timeline.ticks import ALL_TIME, END, START, end, start

STAGE, _KIND, _FEATURE = "stage", "kind", "feature"
_KINDS = (CONCEPT, ROLE, STAGE)
_MOST_LEVELS = 40
ANY_DEPTH = 10**6


class Stages:
    """`concepts` and `roles` collect those that it adds to the rules, and `traced` the existential of each stage."""

    def __init__(self, rules: Rules, traces: pl.DataFrame, seeds: pl.DataFrame, links: pl.DataFrame) -> None:
        self.rules = rules
        self.concepts: set[int] = set()
        self.roles: set[int] = set()
        self.traced: dict[int, int] = {}
        # Whoever has a traced existential, with the traces that have one marked by their own owner.
        self._owners = seeds.rename({CONCEPT: OWNER}).join(traces, on=OWNER, how="semi")
        self._inner = self._owners.join(traces.select(x=Y, above=OWNER), on=X).drop(X)
        upwards = links.rename({X: Y, Y: X}).with_columns(pl.col(ROLE) ^ 1)
        self._features = [
            _as_features(seeds.join(traces.select(OWNER, x=Y), on=X), CONCEPT),
            _as_features(concat([links, upwards]).join(traces, on=[X, Y]), ROLE),
        ]

    def seeds(self, depth: int, with_world: bool) -> pl.DataFrame:
        """The owners of stages, for a query that looks `depth` links down."""
        levels = [self._partition(self._features)]
        while len(levels) < depth:
            if len(levels) > _MOST_LEVELS:
                raise LimitError(
                    "A path or a chain runs through an endless line of unnamed individuals that differ in age. "
                    f"They did not repeat within the limit of {_MOST_LEVELS} links."
                )
            stages, ages = levels[-1]
            below = periodic.add(self._inner, _linked(ages, stages), OWNER).with_columns(owner="above")
            levels.append(self._partition([*self._features, _as_features(below, STAGE)]))
            if levels[-1][0].height == stages.height:
                break
        # Stages are numbered by their first ages, so where the last level split none, its numbers are those before.
        is_closed = len(levels) > 1 and levels[-1][0].height == levels[-2][0].height
        owners: dict[int, int] = {}
        for stages, _ in levels[-1:] if is_closed else levels:
            owners = self._define(stages, None if is_closed else owners)
        stages, ages = levels[-1]
        found = [
            _with_owners(periodic.add(having_term(self._owners, X, is_real), _linked(ages, stages), OWNER), owners)
        ]
        if with_world:
            unlinked = {stage: self._unlinked(owner) for stage, owner in owners.items()}
            found.append(_with_owners(periodic.add(self._owners.filter(x=WORLD), ages, OWNER), unlinked))
        return periodic.merge(concat(found), [X, CONCEPT])

    def added_to(self, relevant: Relevant) -> Relevant:
        return replace(
            relevant,
            concepts=relevant.concepts | self.concepts,
            sources=relevant.sources | self.roles,
            unnamed=relevant.unnamed | self.roles,
        )

    def _partition(self, features: list[pl.DataFrame]) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The stages with their features, and the ages of each."""
        fold = Fold(Rhythm.of(features), throughout(ALL_TIME))
        rows = split(periodic.unroll(periodic.join(concat(features), fold.ticks, [])), [OWNER])
        lists = (pl.col(_FEATURE).filter(pl.col(_KIND) == kind).unique().sort().alias(f"{kind}s") for kind in _KINDS)
        ages = rows.group_by(OWNER, START, END).agg(lists)
        # The age nearest to birth does not depend on which ticks stand for the others.
        nearest = pl.max_horizontal(2 * start - 1, -2 * end, 0).min()
        ages = ages.with_columns(nearest.over(OWNER, *(f"{kind}s" for kind in _KINDS)).alias("nearest"))
        stages = ages.drop(START, END).unique([OWNER, "nearest"]).sort(OWNER, "nearest")
        stages = stages.with_row_index(STAGE).cast({STAGE: pl.Int32})
        ages = ages.join(stages.select(OWNER, "nearest", STAGE), on=[OWNER, "nearest"])
        return stages, fold.extend(ages.select(OWNER, STAGE, START, END))

    def _define(self, stages: pl.DataFrame, owners_below: dict[int, int] | None) -> dict[int, int]:
        """An existential for each stage. Without owners below, the stages are each other's successors."""
        rules = self.rules
        owners = {stage: self._fresh() for stage in stages[STAGE]}
        for row in stages.iter_rows(named=True):
            born, first = rules.generators[row[OWNER]], self._fresh()
            below = ((owners if owners_below is None else owners_below)[stage] for stage in row["stages"])
            rules.supers[first] = [*row["concepts"], *below]
            if rules.is_data(born.start):
                rules.unnamed_values.add(first)
            roles, is_newborn = frozenset(row["roles"]), row["nearest"] == 0
            if is_newborn and roles <= rules.roles.above(born.role):
                generator = born._replace(start=first)
            else:
                generator = Generator(rules.roles.joint(roles), first, first)
            rules.generators[owners[row[STAGE]]] = generator
            self.traced[owners[row[STAGE]]] = row[OWNER]
            self.roles.add(generator.role)
        return owners

    def _unlinked(self, owner: int) -> int:
        first, role, concept = self.rules.generators[owner].start, self.rules.roles.joint(frozenset()), self._fresh()
        self.rules.generators[concept] = Generator(role, first, first)
        self.traced[concept] = self.traced[owner]
        self.roles.add(role)
        return concept

    def _fresh(self) -> int:
        self.concepts.add(concept := self.rules.concept(("stage", len(self.rules.meanings))))
        return concept


def _as_features(table: pl.DataFrame, kind: str) -> pl.DataFrame:
    return periodic.merge(table.with_columns(feature=kind, kind=pl.lit(kind)), [OWNER, _KIND, _FEATURE])


def _linked(ages: pl.DataFrame, stages: pl.DataFrame) -> pl.DataFrame:
    return ages.join(stages.filter(pl.col("roles").list.len() > 0), on=STAGE, how="semi")


def _with_owners(table: pl.DataFrame, owners: dict[int, int]) -> pl.DataFrame:
    return table.with_columns(concept=pl.col(STAGE).replace_strict(owners, return_dtype=pl.Int32))
