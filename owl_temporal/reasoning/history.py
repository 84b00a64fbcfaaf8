"""The facts together with all that temporal axioms add to them. What is left to draw can be drawn tick by tick."""

import copy
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from owl_temporal.errors import LimitError, listed
from owl_temporal.reasoning.completion import (
    CONCEPT,
    LINK_COLUMNS,
    ROLE,
    SEED_COLUMNS,
    Completion,
    X,
    Y,
    having_term,
    memberships,
)
from owl_temporal.reasoning.grounding import Grounding, is_real
from owl_temporal.reasoning.relevance import Goal, Relevant
from owl_temporal.reasoning.saturation import Saturation
from owl_temporal.reasoning.stages import Stages
from owl_temporal.reasoning.tracing import Tracing
from owl_temporal.timeline import periodic
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.folding import Fold, Rhythm
from owl_temporal.timeline.program import ATOM, Program
from owl_temporal.timeline.recurrence import least_model
from owl_temporal.timeline.tables import concat, merge, throughout
from owl_temporal.timeline.ticks import ALL_TIME

if TYPE_CHECKING:
    from owl_temporal.reasoning.reasoner import Reasoner

# The rounds of rule applications in which a period must be proved.
_BUDGET, _BUDGET_IF_DECIDABLE = 500, 2_000
# Long lines of individuals take their own rounds, whatever the time.
_ROUNDS_FOR_EACH_STEP = 10


def solve(reasoner: "Reasoner", relevant: Relevant, program: Program, facts: pl.DataFrame, steps: int) -> pl.DataFrame:
    """The least model of a program that took so many steps to ground."""

    def budget() -> int:
        is_decidable = program.sums.is_empty() or reasoner.is_decidable()
        return (_BUDGET_IF_DECIDABLE if is_decidable else _BUDGET) + _ROUNDS_FOR_EACH_STEP * steps

    try:
        return least_model(program, facts, budget)
    except LimitError as error:
        texts = list(dict.fromkeys(rule.axiom.text for rule in relevant.timed))
        raise LimitError(f"No period was proved for what follows from {listed(texts, 5)}. {error}") from None


class Named(NamedTuple):
    """Seeds and links that need no completion. Their rows may overlap."""

    saturation: Saturation
    seeds: pl.DataFrame
    links: pl.DataFrame

    def members(self, concepts: Iterable[int]) -> pl.DataFrame:
        return merge(memberships(self.saturation, self.seeds, concepts), SEED_COLUMNS)


class History:
    """`seeds` and `links` are periodic tables. Without a clock, temporal axioms count only within one tick.

    With `only_goal`, it need be right only for the goal's own concepts and roles, and only for named individuals.
    """

    def __init__(
        self,
        reasoner: "Reasoner",
        goal: Goal,
        seeds: pl.DataFrame,
        links: pl.DataFrame,
        clock: Clock | None,
        only_goal: bool = False,
    ) -> None:
        self.reasoner, self.relevant = reasoner, reasoner.relevant(goal)
        self.seeds, self.links = seeds, links
        self._is_complete = False
        if clock and self.relevant.timed:
            self._follow(goal, clock, only_goal)

    @property
    def repeats(self) -> bool:
        """If so, the seeds and the links of the named individuals are complete."""
        return bool(periodic.periods(self.seeds) or periodic.periods(self.links))

    def _follow(self, goal: Goal, clock: Clock, only_goal: bool) -> None:
        reasoner, relevant = self.reasoner, self.relevant
        tracing = Tracing(reasoner.saturation, relevant, goal.roots)
        # What repeats is drawn in full here, so that one period need not be unrolled together with unrelated ones.
        in_full = tracing.is_needed or any(
            rule.axiom.near.amount or (rule.axiom.far and rule.direction) for rule in relevant.timed
        )
        needed = Goal(relevant.concepts, relevant.roles) if in_full else relevant.premises
        grounding = Grounding(reasoner.saturation, reasoner.relevant(needed), tracing, clock, self.seeds, self.links)
        # Then the model has all that is asked, and no completion has to find it again.
        self._is_complete = in_full and only_goal
        seeds, links = self._asked(goal, grounding) if self._is_complete else (grounding.seeds, grounding.links)
        program, facts, timed = grounding.program(pl.concat([seeds[ATOM], links[ATOM]]) if self._is_complete else None)
        model = solve(reasoner, relevant, program, facts, grounding.rounds)

        def solved(atoms: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
            return periodic.tidy(model.join(atoms.select(ATOM, *keys), on=ATOM).drop(ATOM))

        def real(atoms: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
            atoms = having_term(atoms, X, is_real)
            return solved(having_term(atoms, Y, is_real) if Y in keys else atoms, keys)

        if self._is_complete:
            self.seeds, self.links = real(seeds, SEED_COLUMNS), real(links, LINK_COLUMNS)
            return
        if not periodic.periods(model):
            seeds, links = (atoms.join(timed, on=ATOM, how="semi") for atoms in (seeds, links))
        self.seeds = concat([self.seeds, real(seeds, SEED_COLUMNS)])
        self.links = concat([self.links, real(links, LINK_COLUMNS)])
        if goal.depth and grounding.traces.height:
            seeds, links = solved(grounding.seeds, SEED_COLUMNS), solved(grounding.links, LINK_COLUMNS)
            stages = Stages(reasoner.rules, grounding.traces, seeds, links)
            self.seeds = concat([self.seeds, stages.seeds(goal.depth, goal.roots)])
            self.relevant = stages.added_to(relevant)

    def _asked(self, goal: Goal, grounding: Grounding) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The seeds and the links that a goal is read from."""
        seeds, links, saturation = grounding.seeds, grounding.links, self.reasoner.saturation
        if goal.everything:
            return seeds, links
        below = [c for c in seeds[CONCEPT].unique() if not goal.concepts.isdisjoint(saturation.of(c).concepts)]
        return seeds.filter(pl.col(CONCEPT).is_in(below)), links.filter(pl.col(ROLE).is_in(list(goal.roles)))

    def members(self, concepts: Iterable[int]) -> pl.DataFrame:
        """The periodic table of who belongs to each of these concepts."""
        if not self.repeats:
            return self.completion().members(concepts)
        return periodic.merge(memberships(self.reasoner.saturation, self.seeds, concepts), SEED_COLUMNS)

    def about(self, types: Iterable[tuple[str | None, int]], links: Iterable[tuple[str | None, int]]) -> "History":
        """Only what bears on these concepts and roles, each of one named individual or of any."""
        if not self.repeats:
            return self

        def kept(table: pl.DataFrame, column: str, wanted: list[tuple[str | None, int]]) -> pl.DataFrame:
            of_any = pl.col(column).is_in([number for name, number in wanted if name is None])
            names = {name for name, _ in wanted if name}
            of_one = ((pl.col(X) == name) & pl.col(column).is_in([n for x, n in wanted if x == name]) for name in names)
            return table.filter(pl.any_horizontal(of_any, *of_one))

        part, types = copy.copy(self), list(types)
        part.seeds = kept(self.members(concept for _, concept in types), CONCEPT, types)
        part.links = kept(self.links, ROLE, list(links))
        return part

    @property
    def rhythm(self) -> Rhythm:
        return Rhythm.of([self.seeds, self.links])

    def completion(self, ticks: pl.DataFrame | None = None) -> Completion:
        """Where the facts repeat, it is right only at the given ticks; by default, at ticks that stand for all."""
        if not self.repeats:
            return self._whole
        return Completion(self.reasoner.saturation, self.relevant, *self._unrolled(ticks))

    def named(self, ticks: pl.DataFrame | None = None) -> Named | Completion:
        """Like `completion`, for a caller that reads only the members and the links among the named individuals."""
        if self.repeats:
            return Named(self.reasoner.saturation, *self._unrolled(ticks))
        return Named(self.reasoner.saturation, *self._plain) if self._is_complete else self._whole

    def _unrolled(self, ticks: pl.DataFrame | None) -> tuple[pl.DataFrame, pl.DataFrame]:
        ticks = Fold(self.rhythm, throughout(ALL_TIME)).ticks if ticks is None else ticks
        try:
            seeds, links = (
                concat([plain, periodic.unroll(periodic.join(rows, ticks, []))])
                for plain, rows in map(periodic.parts, (self.seeds, self.links))
            )
        except LimitError as error:
            raise LimitError(f"Facts repeat here with a period of {self.rhythm.period:,} ticks. {error}") from None
        return seeds, links

    @property
    def _plain(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        return periodic.parts(self.seeds)[0], periodic.parts(self.links)[0]

    @cached_property
    def _whole(self) -> Completion:
        return Completion(self.reasoner.saturation, self.relevant, *self._plain)
