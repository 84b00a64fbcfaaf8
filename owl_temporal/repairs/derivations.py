"""Every way in which a goal follows from facts that are sure and facts that are not, as one ground program."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import polars as pl

from owl_temporal.reasoning.completion import CONCEPT, ROLE, X, Y, having_term, is_named, memberships
from owl_temporal.reasoning.grounding import OWNER, WORLD, Grounding, is_real
from owl_temporal.reasoning.history import solve
from owl_temporal.reasoning.packing import numbers
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.relevance import Goal, Relevant
from owl_temporal.reasoning.stages import Stages
from owl_temporal.reasoning.tracing import Tracing
from owl_temporal.repairs.budget import Budget
from owl_temporal.repairs.causes import Stated
from owl_temporal.repairs.provenance import Provenance, leading_to
from owl_temporal.timeline import periodic
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.intervals import Interval
from owl_temporal.timeline.program import ATOM, HEAD, OTHER, Program
from owl_temporal.timeline.recurrence import with_more
from owl_temporal.timeline.tables import among, concat, merge
from owl_temporal.timeline.ticks import END, IF, START, Span

# A grounding numbers its atoms from 0, so those that it is given wait up here.
_GIVEN = 2**31
_PROBE = "_:probe"


class Derivations:
    """An uncertain fact is the atom whose number stands as its condition. Other atoms are numbered from `first`.

    `seeds` and `links` list the atoms of named individuals and of shared nodes.
    """

    seeds: pl.DataFrame
    links: pl.DataFrame
    _traces: pl.DataFrame

    def __init__(
        self, reasoner: Reasoner, goal: Goal, seeds: pl.DataFrame, links: pl.DataFrame, clock: Clock, first: int
    ) -> None:
        self.reasoner, self.relevant, self._clock, self._next = reasoner, reasoner.relevant(goal), clock, first
        self._parts: list[Program] = []
        self._facts: list[pl.DataFrame] = []
        self._rounds = 0
        seeds, links = (table.rename({IF: ATOM}) for table in (seeds, links))
        self._uncertain = merge(concat([t.select(ATOM, START, END) for t in (seeds, links)]).drop_nulls(ATOM))
        self._ground(self.relevant, goal.roots, seeds, links)
        # What happens in a trace depends on no fact.
        self._of_traces = self.seeds.filter(pl.col(X).is_in(pl.concat([self._traces[X], self._traces[Y]]).implode()))[
            ATOM
        ]
        if goal.depth and self._traces.height:
            self._add_stages(goal)
        self.seeds, self.links = _visible(self.seeds), _visible(self.links)

    def _ground(self, relevant: Relevant, with_world: bool, seeds: pl.DataFrame, links: pl.DataFrame) -> None:
        saturation, given = self.reasoner.saturation, pl.col(ATOM) + _GIVEN
        tracing = Tracing(saturation, relevant, with_world)
        self.grounding = grounding = Grounding(
            saturation, relevant, tracing, self._clock, seeds.with_columns(given), links.with_columns(given)
        )

        def renumbered(table: pl.DataFrame) -> pl.DataFrame:
            columns = (pl.col(name) for name in (HEAD, ATOM, OTHER) if name in table.columns)
            return table.with_columns(pl.when(c < _GIVEN).then(c + self._next).otherwise(c - _GIVEN) for c in columns)

        program, facts, _ = grounding.program()
        self._parts.append(Program(*map(renumbered, program.tables)))
        self._facts.append(renumbered(facts))
        self.seeds, self.links, self._traces = (
            renumbered(grounding.seeds),
            renumbered(grounding.links),
            grounding.traces,
        )
        self._next += self.seeds.height + self.links.height
        self._rounds += grounding.rounds

    def _add_stages(self, goal: Goal) -> None:
        """A(x, t),  the successor that A gives is in stage S at age u   ⊢   S(x, t + u).  Then complete again."""
        traces, model = self._traces, self._solved(concat(self._facts))
        seeds, links = (periodic.tidy(model.join(t.drop(START, END), on=ATOM)) for t in (self.seeds, self.links))
        probes = pl.DataFrame({X: [_PROBE, WORLD]}, {X: traces.schema[X]}).join(
            traces.select(concept=OWNER), how="cross"
        )
        seeds = concat(
            [seeds.filter(pl.col(ATOM).is_in(self._of_traces.implode())), probes.with_columns(Span(0, 0).columns())]
        )
        stages = Stages(self.reasoner.rules, traces, seeds.drop(ATOM), links.drop(ATOM))
        ages = stages.seeds(goal.depth, goal.roots)
        kinds = self._numbered(ages.select(X, CONCEPT).unique(), OTHER)
        self._facts.append(ages.join(kinds, on=[X, CONCEPT]).drop(X, CONCEPT).rename({OTHER: ATOM}))
        self._of_traces = pl.concat([self._of_traces, kinds[OTHER]])
        kinds = kinds.join(numbers(stages.traced.items(), CONCEPT, OWNER), on=CONCEPT)
        named = having_term(self.seeds, X, is_real)
        sums = concat(
            [
                owners.rename({CONCEPT: OWNER}).join(kinds.filter(x=probe).drop(X), on=OWNER)
                for owners, probe in ((named, _PROBE), (self.seeds.filter(x=WORLD), WORLD))
            ]
        )
        sums = self._numbered(sums, HEAD)
        both_ways = concat([sums, sums.rename({ATOM: OTHER, OTHER: ATOM})]).select(HEAD, ATOM, OTHER)
        shifts, meets, _, bridges = (table.clear() for table in self._parts[0].tables)
        self._parts.append(Program(shifts, meets, both_ways, bridges))
        links = having_term(having_term(self.links, X, is_real), Y, is_real)
        self.relevant = stages.added_to(self.relevant)
        seeds = concat([named, sums.select(X, CONCEPT, START, END, atom=HEAD)])
        self._ground(replace(self.relevant, timed=()), False, seeds, links.select(X, ROLE, Y, ATOM, START, END))

    def _numbered(self, table: pl.DataFrame, column: str) -> pl.DataFrame:
        self._next += table.height
        return table.with_row_index(column, self._next - table.height)

    @property
    def program(self) -> Program:
        return Program(*map(concat, zip(*(part.tables for part in self._parts), strict=True)))

    def _solved(self, facts: pl.DataFrame) -> pl.DataFrame:
        return solve(self.reasoner, self.relevant, self.program, facts, self._rounds)

    @cached_property
    def lower(self) -> pl.DataFrame:
        """The periodic table of what follows from the sure facts."""
        return self._solved(concat(self._facts))

    @cached_property
    def upper(self) -> pl.DataFrame:
        """The same with every uncertain fact, consistent or not."""
        if (program := self.program).can_recur:
            return self._solved(concat([*self._facts, self._uncertain]))
        return with_more(program, self.lower, self._uncertain)

    def following(self, atoms: pl.Series, facts: pl.DataFrame) -> pl.DataFrame:
        """The periodic table of these atoms, given the sure facts and some uncertain ones."""
        program = leading_to(self.program, atoms)
        used = pl.concat([atoms, *(table[ATOM] for table in program.tables)])
        facts = among(concat([*self._facts, facts]), ATOM, used.to_frame(ATOM))
        return among(solve(self.reasoner, self.relevant, program, facts, self._rounds), ATOM, atoms.to_frame(ATOM))

    def members(self, concepts: Iterable[int]) -> pl.DataFrame:
        return memberships(self.reasoner.saturation, self.seeds, concepts)

    def causes(
        self, goals: dict[int, Interval], stated: Stated, budget: Budget, doubted: pl.Series | None = None
    ) -> Provenance:
        """Only the `doubted` atoms owe anything to uncertain facts."""
        shifts, meets, sums, bridges = self.program.tables
        program = Program(shifts, meets, sums.filter(pl.col(OTHER).is_in(self._of_traces.implode())), bridges)
        is_open = (
            ~pl.col(HEAD).is_in(self._of_traces.implode()) if doubted is None else pl.col(HEAD).is_in(doubted.implode())
        )
        program = leading_to(
            Program(*(t.filter(is_open) for t in program.tables)), pl.Series(list(goals), dtype=pl.UInt32)
        )
        return Provenance(program, self.lower, stated, goals, budget)


def _visible(atoms: pl.DataFrame) -> pl.DataFrame:
    return having_term(atoms, X, lambda term: is_real(term) | ~is_named(term) | (term == WORLD))
