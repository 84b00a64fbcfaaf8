"""An atomic query as a program of Datalog with successor (Gutiérrez-Basulto, Jung and Kontchakov, theorem 5).

Axioms on named individuals become rules as they stand. An existential on the right becomes what its trace gives the
owner: an irregular part, and a marker that comes round again with each period.
"""

import itertools
from collections.abc import Callable, Iterator

import polars as pl

from owl_temporal.codes import new_codes
from owl_temporal.errors import LimitError
from owl_temporal.reasoning.completion import CONCEPT, ROLE, X, Y
from owl_temporal.reasoning.history import History
from owl_temporal.reasoning.reasoner import Reasoner
from owl_temporal.reasoning.relevance import Goal
from owl_temporal.reasoning.rules import LITERAL, THING
from owl_temporal.reasoning.tracing import Tracing
from owl_temporal.timeline import periodic
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START, Span

_LONGEST_GAP = 1000
_LONGEST_LISTED = 4

# A predicate with its individuals, given the time: `:r(X, Y, ` waits for `T+1)`.
_Atom = str


def datalog(reasoner: Reasoner, goal: Goal, clock: Clock, short: Callable[[str], str]) -> list[str]:
    return list(dict.fromkeys(_Writer(reasoner, goal, clock, short).rules()))


def _rule(head: _Atom, offset: int, *body: _Atom) -> str:
    time = f"T{offset:+}" if offset else "T"
    return f"{head}{time}) :- {', '.join(f'{atom}T)' for atom in body)}."


class _Writer:
    def __init__(self, reasoner: Reasoner, goal: Goal, clock: Clock, short: Callable[[str], str]) -> None:
        self.reasoner, self.clock, self.short = reasoner, clock, short
        self.relevant = relevant = reasoner.relevant(goal)
        self._markers = itertools.count(1)
        rules = reasoner.rules
        special = (
            *rules.nominals,
            *rules.data_ranges,
            *rules.loops,
            *(o for o, g in rules.generators.items() if g.value),
        )
        if relevant.unnamed or relevant.concepts.intersection(special):
            raise LimitError(
                "The Datalog rewriting covers classes, intersections, existentials and temporal operators. This query "
                "also depends on values, data ranges, loops, or chains through unnamed individuals."
            )

    def concept(self, concept: int, x: str = "X") -> _Atom:
        name = self.reasoner.rules.class_name(concept)
        return f"{self.short(name) if name else f'concept{concept}'}({x}, "

    def role(self, role: int, x: str = "X", y: str = "Y") -> _Atom:
        name = self.reasoner.rules.roles.name(role)
        return (
            f"{self.short(name) if name[0] == '<' else f'role{role // 2}'}({f'{y}, {x}' if role % 2 else f'{x}, {y}'}, "
        )

    def marker(self, like: _Atom) -> _Atom:
        return f"marker{next(self._markers)}{like[like.rindex('(') :]}"

    def rules(self) -> Iterator[str]:
        yield from self._atemporal()
        rules, timed = self.reasoner.rules, self.relevant.timed
        tracing = Tracing(self.reasoner.saturation, self.relevant)
        for concept in sorted(self.relevant.concepts):
            for number, head in tracing.rules_of(concept):
                yield from self._timed(self.concept(head), self.concept(concept), *timed[number].window(self.clock))
        # A rule on inverses is the same rule.
        for rule in {(r.head & ~1, r.body & ~1, r.window(self.clock)): r for r in timed if r.of_roles}.values():
            yield from self._timed(self.role(rule.head & ~1), self.role(rule.body & ~1), *rule.window(self.clock))
        yield from self._traces(sorted(self.relevant.concepts.intersection(rules.generators)), tracing)

    def _atemporal(self) -> Iterator[str]:
        rules, concepts, roles = self.reasoner.rules, self.relevant.concepts, self.relevant.sources
        for one in sorted(concepts | {THING, LITERAL}):
            for higher in concepts.intersection(rules.supers.get(one, ())):
                yield _rule(self.concept(higher), 0, self.concept(one))
            for other, both in rules.conjunctions.get(one, {}).items():
                if both in concepts and one < other:
                    yield _rule(self.concept(both), 0, self.concept(one), self.concept(other))
            for role, gained in rules.existentials_by_filler.get(one, ()):
                if gained in concepts:
                    yield _rule(self.concept(gained), 0, self.role(role), *[self.concept(one, "Y")] * (one > LITERAL))
        for role in sorted(roles):
            yield from (
                _rule(self.role(higher), 0, self.role(role)) for higher in rules.roles.above(role) & roles - {role}
            )
        for first, second, result in rules.chains:
            if result in roles:
                yield _rule(self.role(result, "X", "Z"), 0, self.role(first), self.role(second, "Y", "Z"))

    def _traces(self, owners: list[int], tracing: Tracing) -> Iterator[str]:
        reasoner = self.reasoner
        existentials = {gained for rules in reasoner.rules.existentials_by_filler.values() for _, gained in rules}
        existentials &= self.relevant.concepts
        for owner in owners:
            for gained in sorted(existentials & reasoner.saturation.of(owner).concepts):
                yield _rule(self.concept(gained), 0, self.concept(owner))
        traced = list(filter(tracing.is_traced, owners))
        codes = new_codes()
        seeds = pl.DataFrame({X: [f"_:owner{o}" for o in traced], CONCEPT: traced}, {X: codes, CONCEPT: pl.Int32})
        links = (
            seeds.clear().select(X, y=X, role=CONCEPT).with_columns(ALL_TIME.columns()).select(X, ROLE, Y, START, END)
        )
        always = seeds.with_columns(*ALL_TIME.columns(), concept=pl.lit(THING, pl.Int32))
        seeds = pl.concat([seeds.with_columns(Span(0, 0).columns()), always])
        history = History(reasoner, Goal(self.relevant.concepts, self.relevant.roles), seeds, links, self.clock)
        rows = periodic.with_beat(periodic.whole(history.seeds.filter(pl.col(CONCEPT).is_in(list(existentials)))))
        for x, concept, *timing in (
            rows.cast({X: pl.String}).select(X, CONCEPT, START, END, *periodic.BEAT).sort(pl.all()).rows()
        ):
            yield from self._repeating(self.concept(concept), self.concept(int(x.removeprefix("_:owner"))), *timing)

    def _repeating(
        self, head: _Atom, body: _Atom, first: int, last: int, period: int | None, phase: int, width: int
    ) -> Iterator[str]:
        if period is None:
            yield from self._steps(head, body, first, last, 1)
            return
        marker = self.marker(head)
        yield from self._steps(marker, body, first, last - (width - 1) * (last < INFINITY), period, phase)
        yield from self._steps(head, marker, 0, width - 1, 1)

    def _steps(self, head: _Atom, body: _Atom, first: int, last: int, step: int, phase: int = 0) -> Iterator[str]:
        """The head at T + first, T + first + step, and so on up to T + last."""
        if first > -INFINITY and last < INFINITY and last - first < _LONGEST_LISTED * step:
            yield from (_rule(head, offset, body) for offset in range(first, last + 1, step))
            return
        marker = self.marker(head)
        yield _rule(marker, first if first > -INFINITY else last if last < INFINITY else phase, body)
        if first == -INFINITY or last == INFINITY:
            ways = [way for way, end in ((-step, first), (step, last)) if abs(end) == INFINITY]
            yield from (_rule(marker, way, marker) for way in ways)
        else:
            # Each marker reaches twice as far as the one before.
            reached, count = 1, (last - first) // step + 1
            while reached < count:
                further, more = self.marker(head), min(reached, count - reached)
                yield from (_rule(further, 0, marker), _rule(further, more * step, marker))
                marker, reached = further, reached + more
        yield _rule(head, 0, marker)

    def _timed(self, head: _Atom, body: _Atom, low: int | None, high: int | None, gap: int | None) -> Iterator[str]:
        if gap is None:
            assert low is not None and high is not None
            yield from self._steps(head, body, low, high, 1)
            return
        if _LONGEST_GAP < gap < INFINITY:
            raise LimitError(f"A gap of {gap:,} ticks needs rules for each, past the limit of {_LONGEST_GAP:,}.")
        # The body holds at most `back` ticks ago, and within the rest of the gap ahead.
        for back in [INFINITY] if gap == INFINITY else range(gap):
            before, after = self.marker(head), self.marker(head)
            yield from self._steps(before, body, 0, back, 1)
            yield from self._steps(after, body, -INFINITY if gap == INFINITY else back - gap, 0, 1)
            yield _rule(head, 0, before, after)
