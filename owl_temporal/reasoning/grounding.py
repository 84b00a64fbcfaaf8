"""Fills individuals into the rules, so that only time remains to be worked out.

The completion is run once as if every fact held at all times. Each seed and link that it meets becomes an *atom*, and
each use of a rule is written down. The result is a program over atoms.

An existential whose successor changes with time gets a *trace* (Gutiérrez-Basulto, Jung and Kontchakov, section 4): one
individual that is born at tick 0, linked from a parent of its own. What that parent gains at tick u, any owner of the
existential gains u ticks after it was one.

    A(x, t),  A ⊑ ∃r.B,  C(parent, u)   ⊢   C(x, t + u)
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

import polars as pl

from owl_temporal.graphs import reachable
from owl_temporal.reasoning.completion import (
    CONCEPT,
    ROLE,
    Completion,
    X,
    Y,
    having_term,
    is_named,
)  # fmt: skip
from owl_temporal.reasoning.packing import numbers
from owl_temporal.reasoning.relevance import Relevant
from owl_temporal.reasoning.rules import NOTHING, THING
from owl_temporal.reasoning.saturation import Saturation
from owl_temporal.reasoning.subsumers import BySeed
from owl_temporal.reasoning.tracing import Tracing
from owl_temporal.terms import is_literal
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.program import ATOM, GAP, HEAD, HIGH, LOW, OTHER, Program
from owl_temporal.timeline.tables import AGAIN, among, concat
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START, Span, tick

OWNER = "owner"
_MADE_UP = "_:trace-"
_TRACE, _PARENT = f"{_MADE_UP}of-", f"{_MADE_UP}parent-of-"
# Stands for everything that exists: it is an owner at each tick at which anyone is, named or not.
WORLD = f"{_MADE_UP}world"
# An individual of which nothing is known.
ANYTHING = "_:anything"
_SECOND, _IS_SUM, _RULE = ATOM + AGAIN, "is sum", "rule"
_USE = {ATOM: pl.UInt32, _SECOND: pl.UInt32, LOW: pl.Int64, HIGH: pl.Int64, GAP: pl.Int64, _IS_SUM: pl.Boolean}


def is_real(term: pl.Expr) -> pl.Expr:
    """Whether a term is one of the data or the ontology."""
    return is_named(term) & ~term.str.starts_with(_MADE_UP)


def _changes(term: pl.Expr) -> pl.Expr:
    return (is_real(term) & ~is_literal(term)) | term.str.starts_with(_TRACE)


class Grounding(Completion):
    """`traces` lists each traced `owner`, with its trace `y` and the parent `x` of that."""

    def __init__(
        self,
        saturation: Saturation,
        relevant: Relevant,
        tracing: Tracing,
        clock: Clock,
        seeds: pl.DataFrame,
        links: pl.DataFrame,
    ) -> None:
        self.tracing = tracing
        self.rounds = self._atoms = 0
        self._uses: list[pl.DataFrame] = []
        codes = seeds.schema[X]
        self.traces = pl.DataFrame(schema={OWNER: pl.Int32, X: codes, Y: codes})
        windows = [(number, *rule.window(clock)) for number, rule in enumerate(tracing.timed)]
        self._windows = pl.DataFrame(
            windows, {_RULE: pl.Int32, LOW: pl.Int64, HIGH: pl.Int64, GAP: pl.Int64}, orient="row"
        )
        of_roles = ((rule.body, number, rule.head) for number, rule in enumerate(tracing.timed) if rule.of_roles)
        self._of_roles = numbers(of_roles, ROLE, _RULE, HEAD)
        self._of_concepts = BySeed.one_by_one(tracing.rules_of, _RULE, HEAD)
        self._is_premise = cache(lambda concept: bool(tracing.rules_of(concept)) or tracing.is_traced(concept))
        self._premises = BySeed.one_by_one(self._nearest_premises, "premise")
        super().__init__(saturation, relevant, seeds, links)

    def _nearest_premises(self, seed: int) -> Iterable[tuple[int]]:
        """A temporal rule looks at all ticks of its body together, so they are gathered from the seeds that imply it.
        Those further up are reached through the nearest."""
        context = self.saturation.of(seed)
        above = {
            c: self.saturation.of(c).concepts for c in context.concepts if c != context.concept and self._is_premise(c)
        }
        strictly = [(c, higher) for c, higher in above.items() if context.concept not in higher]
        return ((c,) for c in above if not any(c in higher and lower not in above[c] for lower, higher in strictly))

    def _extended(self, known: pl.DataFrame, found: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
        if found.is_empty() and ATOM in known.columns:
            return known, known.clear()
        # The second key is the concept or the role.
        alike = among(known, keys[1], found)
        new = found.select(keys).unique().join(alike, on=keys, how="anti")
        new = new.with_row_index(ATOM, self._atoms).with_columns(ALL_TIME.columns())
        self._atoms += new.height
        uses = concat([pl.DataFrame(schema=_USE), found.select(*keys, START, END, *_USE.keys() & found.columns)])
        self._uses.append(uses.join(concat([alike, new]).select(*keys, head=ATOM), on=keys).drop(keys))
        return concat([known, new]).rechunk(), new

    def _join(self, left: pl.DataFrame, right: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
        """Every atom holds at all times."""
        return left.join(right.drop(START, END), on=keys, suffix=AGAIN)

    def _derived(self, seeds: pl.DataFrame, links: pl.DataFrame) -> tuple[list[pl.DataFrame], list[pl.DataFrame]]:
        self.rounds += 1
        new_seeds, new_links = super()._derived(seeds, links)
        changing = having_term(seeds, X, _changes)
        new_seeds.append(self._premises.apply(changing).with_columns(concept="premise"))
        new_seeds.append(self._of_concepts.apply(changing).join(self._windows, on=_RULE).with_columns(concept=HEAD))
        timed = having_term(having_term(links.join(self._of_roles, on=ROLE), X, is_named), Y, is_named)
        new_links.append(timed.join(self._windows, on=_RULE).with_columns(role=HEAD))
        if self.tracing.is_needed:
            born, linked = self._new_traces(changing)
            new_seeds += [*born, *self._through_traces(seeds), *self._contradictions(seeds, links)]
            new_links.append(self._both_ways(linked))
        return new_seeds, new_links

    def _owning(self, seeds: pl.DataFrame) -> pl.DataFrame:
        """A trace has its own time, which must not reach a shared node or a value."""
        return having_term(super()._owning(seeds), X, lambda term: ~term.str.starts_with(_MADE_UP))

    def _new_traces(self, seeds: pl.DataFrame) -> tuple[list[pl.DataFrame], pl.DataFrame]:
        rules = self.rules
        owners = [o for o in set(seeds[CONCEPT].unique()) - set(self.traces[OWNER]) if self.tracing.is_traced(o)]
        rows = [
            (o, f"{_PARENT}{o}", f"{_TRACE}{o}", rules.generators[o].role, rules.generators[o].start) for o in owners
        ]
        new = pl.DataFrame(rows, {**self.traces.schema, ROLE: pl.Int32, CONCEPT: pl.Int32}, orient="row")
        self.traces = concat([self.traces, new.select(self.traces.columns)])
        is_data = pl.col(ROLE).is_in(list(rules.data_roles))
        new = new.with_columns(Span(0, 0).columns())
        always = new.with_columns(*ALL_TIME.columns(), concept=pl.when(is_data).then(CONCEPT).otherwise(THING))
        return [table.with_columns(x=Y) for table in (new, always)], new

    def _through_traces(self, seeds: pl.DataFrame) -> Iterable[pl.DataFrame]:
        def owners(some: pl.DataFrame) -> pl.DataFrame:
            return some.select(X, ATOM, START, END, owner=CONCEPT).join(self.traces, on=OWNER, how="semi")

        def of(column: str, some: pl.DataFrame) -> pl.DataFrame:
            """The seeds of each trace, or of its parent."""
            return some.join(self.traces.select(OWNER, x=column), on=X).select(
                OWNER, CONCEPT, pl.col(ATOM).alias(_SECOND)
            )

        is_sum = pl.lit(True).alias(_IS_SUM)
        for some, others in [(seeds, self.seeds), (self.seeds, seeds)]:
            if (gains := of(X, others)).height:
                news = [self.tracing.can_teach(*pair) for pair in gains.select(OWNER, CONCEPT).iter_rows()]
                yield having_term(owners(some), X, _changes).join(gains.filter(news), on=OWNER).with_columns(is_sum)
            if self.tracing.with_world:
                born_below = of(Y, others).join(self.traces, left_on=CONCEPT, right_on=OWNER, how="semi")
                yield owners(some).filter(x=WORLD).join(born_below, on=OWNER).with_columns(is_sum)
        if self.tracing.with_world:
            yield having_term(owners(seeds), X, is_real).with_columns(x=pl.lit(WORLD, self.codes), concept=OWNER)

    def _contradictions(self, seeds: pl.DataFrame, links: pl.DataFrame) -> Iterable[pl.DataFrame]:
        """A successor that cannot be at some tick cannot be at all."""
        nothing = pl.lit(NOTHING, pl.Int32)
        of_traces = seeds.rename({X: Y}).join(self.traces.select(X, Y), on=Y)
        empty = [c for c in of_traces[CONCEPT].unique() if NOTHING in self.saturation.of(c).concepts]
        yield of_traces.filter(pl.col(CONCEPT).is_in(empty)).with_columns(
            concept=nothing, low=tick(-INFINITY), high=tick(INFINITY)
        )
        if self.rules.disjoint_roles:
            pairs = numbers((pair[::way] for pair in self.rules.disjoint_roles for way in (1, -1)), ROLE, "disjoint")
            links = having_term(links, X, lambda term: term.str.starts_with(_MADE_UP)).join(pairs, on=ROLE)
            yield links.join(
                self.links.select(X, Y, ATOM, disjoint=ROLE), on=[X, Y, "disjoint"], suffix=AGAIN
            ).with_columns(concept=nothing)

    def _bearing_on(self, uses: pl.DataFrame, atoms: pl.Series) -> pl.DataFrame:
        """The uses that may lead to these atoms. Only concepts and roles are followed back, so that a long line of
        individuals takes no more steps than a short one."""
        kinds = pl.zeros(self._atoms, pl.Int32, eager=True)
        kinds.scatter(self.seeds[ATOM], self.seeds[CONCEPT]).scatter(self.links[ATOM], ~self.links[ROLE])
        steps = pl.DataFrame({column: kinds.gather(uses[column]) for column in (HEAD, ATOM, _SECOND)})
        premises: dict[int, list[int]] = defaultdict(list)
        for head, *body in steps.drop_nulls(ATOM).unique().iter_rows():
            premises[head] += (kind for kind in body if kind is not None)
        return uses.filter(steps[HEAD].is_in(list(reachable(kinds.gather(atoms).unique(), premises.__getitem__))))

    def program(self, wanted: pl.Series | None = None) -> tuple[Program, pl.DataFrame, pl.DataFrame]:
        """The rules, the facts, and the atoms that a rule about time leads to. Given some `wanted` atoms, the least
        model is right only for those."""
        uses = concat(self._uses)
        uses = uses if wanted is None else self._bearing_on(uses, wanted)
        facts = uses.filter(pl.col(ATOM).is_null()).select(START, END, atom=HEAD)
        uses = uses.drop(START, END).drop_nulls(ATOM).unique()
        single, double = uses.filter(pl.col(_SECOND).is_null()), uses.drop_nulls(_SECOND).rename({_SECOND: OTHER})
        double = concat([double, double.rename({ATOM: OTHER, OTHER: ATOM})]).unique()
        program = Program(
            shifts=single.filter(pl.col(GAP).is_null()).select(HEAD, ATOM, pl.col(LOW, HIGH).fill_null(0)),
            meets=double.filter(pl.col(_IS_SUM).is_null()).select(HEAD, ATOM, OTHER),
            sums=double.drop_nulls(_IS_SUM).select(HEAD, ATOM, OTHER),
            bridges=single.drop_nulls(GAP).select(HEAD, ATOM, GAP),
        )
        timed = uses.filter(pl.any_horizontal(pl.col(LOW, GAP, _IS_SUM).is_not_null()))
        return program, facts, timed.select(atom=pl.col(HEAD).unique())
