"""Conflicts: the minimal inconsistent sets of timed facts. A fact is in every repair exactly if it is in none."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from owl_temporal.answering.consistency import check_consistency, contradicted
from owl_temporal.answering.model import Model
from owl_temporal.facts.fetch import EVERYTHING, POSITIONS
from owl_temporal.repairs.budget import DEFAULT_BUDGET, STEPS_FOR_EACH_FACT, Budget, Spent
from owl_temporal.repairs.causes import FIRST_FACT, Cause, Causes, embeddings
from owl_temporal.repairs.clashes import clashes, derivations_of
from owl_temporal.repairs.revision import Revision, at_ticks, is_timeless, numbered, stated_in
from owl_temporal.repairs.suspects import OnlySuspects, suspects
from owl_temporal.timeline import zones
from owl_temporal.timeline.intervals import ALWAYS, Interval, Intervals, difference, to_span, union
from owl_temporal.timeline.ticks import IF, Span


@dataclass(frozen=True)
class TimedFact:
    triple: tuple[str, str, str]
    span: Span | None  # None is a timeless fact.


@dataclass(frozen=True)
class Conflict:
    """Stands for each choice of one tick from each fact's span with  low ≤ tick j − tick i ≤ high."""

    facts: tuple[TimedFact, ...]
    distances: tuple[tuple[int, int, int, int], ...]  # (i, j, low, high)
    example: tuple[int | None, ...]


class Conflicts:
    """`patterns` are the conflicts as causes. `disputed` has the numbered facts in them, and `stated` their ticks."""

    def __init__(self, model: Model, budget: int | None, only_raises: bool) -> None:
        self.model, self.version = model, model.facts.version
        wrong = contradicted(model)
        usual = DEFAULT_BUDGET + STEPS_FOR_EACH_FACT * wrong.height
        self._budget = Budget(max(budget or 0, usual) if only_raises else budget or usual)
        self.patterns: list[Cause] = []
        facts = numbered(suspects(model, wrong))
        try:
            ticks = self._find(facts, wrong) if wrong.height else {}
        except Spent as error:
            raise Spent(f"The conflicts are not all found, so every row is undecided. {error}") from None
        self.numbered = at_ticks(facts, {fact: union(intervals) for fact, intervals in ticks.items()})
        self.disputed, self.stated = self.numbered.drop(IF), stated_in(self.numbered)
        if wrong.is_empty():
            model.consistent_version = self.version
        self.safe = Revision(model, self.disputed) if wrong.height else model

    def _find(self, facts: pl.DataFrame, wrong: pl.DataFrame) -> dict[int, list[Interval]]:
        """Collect the patterns, and give the ticks at which each fact is in one."""
        model, stated = self.model, stated_in(facts)
        derivations = derivations_of(OnlySuspects(model, facts), len(stated))
        found = clashes(derivations, stated, wrong, self._budget)
        if any(cause.size == 0 for cause in found):
            trusted = Revision(model, model.stated(EVERYTHING).with_columns(is_timeless))
            trusted.consistent_version = None
            check_consistency(trusted)
        ticks: dict[int, list[Interval]] = defaultdict(list)
        for pattern in _minimal(found, self._budget):
            if (values := zones.solutions(pattern.zone, pattern.allowed(stated))) is not None:
                self.patterns.append(pattern)
                for fact, intervals in zip(pattern.timed, values[1:], strict=True):
                    ticks[fact] += intervals
                ticks |= {fact: [ALWAYS] for fact in pattern.timeless}
        return ticks

    @cached_property
    def triples(self) -> dict[int, tuple[str, str, str]]:
        return {row[0]: row[1:] for row in self.numbered.select(IF, *POSITIONS).rows()}

    def dropped(self, kept: Mapping[int, Intervals]) -> pl.DataFrame:
        """The disputed facts at all other ticks than these."""
        rest = {fact: difference(ticks or [ALWAYS], kept.get(fact, [])) for fact, ticks in self.stated.items()}
        return at_ticks(self.numbered, rest).drop(IF)

    def listed(self, patterns: Iterable[Cause] | None = None) -> list[Conflict]:
        budget, found = Budget(self._budget.steps), []
        for pattern in self.patterns if patterns is None else patterns:
            for zone in zones.instances(pattern.zone, pattern.allowed(self.stated)):
                budget.spend(pattern.size)
                found.append(self._conflict(pattern._replace(zone=zone)))
        return sorted(found, key=lambda conflict: [(fact.triple, fact.span or ()) for fact in conflict.facts])

    def _conflict(self, cause: Cause) -> Conflict:
        zone, ticks = cause.zone, range(FIRST_FACT, len(cause.zone))
        facts = [
            TimedFact(self.triples[f], to_span(*zones.extent(zone, i))) for f, i in zip(cause.timed, ticks, strict=True)
        ]
        linked = sorted({(min(pair), max(pair)) for pair in zones.links(zone)})
        distances = tuple((i - FIRST_FACT, j - FIRST_FACT, *to_span(-zone[j][i], zone[i][j])) for i, j in linked)
        example: list[int | None] = []
        for tick in ticks:
            first, last = zones.extent(zone, tick)
            example.append(chosen := int(first if first > ALWAYS[0] else min(last, self.model.facts.record.span.start)))
            zone = zones.bounded(zone, 0, tick, chosen, chosen) or zone
        facts += (TimedFact(self.triples[fact], None) for fact in sorted(cause.timeless))
        return Conflict(tuple(facts), distances, (*example, *[None] * len(cause.timeless)))


def conflicts_of(model: Model, budget: int | None = None, only_raises: bool = False) -> Conflicts:
    """Kept until the facts change. Raises InconsistentError where the ontology contradicts itself."""
    found = model.conflicts
    if not isinstance(found, Conflicts) or found.version != model.facts.version:
        model.conflicts = found = Conflicts(model, budget, only_raises)
    return found


def _minimal(found: list[Cause], budget: Budget) -> Iterator[Cause]:
    """What is left of each inconsistent set of facts where no part of it, and no earlier one, is inconsistent."""
    earlier = Causes()
    # Of those with the same facts the widest comes first, and so stays in one piece.
    for cause in sorted(found, key=lambda c: (-c.size, c.timed, sorted(c.timeless), c.zone), reverse=True):
        parts, others = [cause.zone], earlier.candidates(cause)
        budget.spend(len(others))
        for zone, ticks in [(other.zone, ticks) for other in others for ticks in embeddings(other, cause)]:
            budget.spend(len(parts) * len(ticks))
            parts = [rest for part in parts for rest in zones.without(part, zone, ticks)]
        if parts:
            earlier.keep(cause)
            yield from (cause._replace(zone=part) for part in parts)
