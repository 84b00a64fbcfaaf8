"""Conflicts as users see them: facts with their times and sources, and the axioms that they break."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.checking.justifications import Justifications
from owl_temporal.errors import counted, listed
from owl_temporal.facts.columns import TABLE
from owl_temporal.facts.fetch import GRAPH, POSITIONS
from owl_temporal.facts.sources import statements
from owl_temporal.ontology.temporal import TemporalAxiom
from owl_temporal.reasoning.conflicts import Axiom
from owl_temporal.repairs.conflicts import Conflict, TimedFact
from owl_temporal.repairs.revision import is_timeless
from owl_temporal.terms import RDF, STANDARD_PREFIXES, shorten
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.tables import join
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START

Time = int | str | None


class Fact(NamedTuple):
    """`start` and `end` are None where endless. `example` is the time that the conflict's axioms were found for."""

    subject: str
    predicate: str
    object: str
    timeless: bool
    start: Time
    end: Time
    example: Time
    graphs: list[str]
    tables: list[str]


class Distance(NamedTuple):
    """The `second` fact is from `least` to `most` ticks after the `first`. Facts count from 0; None is no bound."""

    first: int
    second: int
    least: int | None
    most: int | None


@dataclass(frozen=True)
class ShownConflict:
    """One tick of each fact, at these distances, cannot hold together with the axioms."""

    facts: list[Fact]
    distances: list[Distance]
    axioms: list[str]

    def lines(self, prefixes: Mapping[str, str], unit: str) -> list[str]:
        lines = []
        for number, fact in enumerate(self.facts, 1):
            predicate = "a" if fact.predicate == RDF.type else short(fact.predicate, prefixes)
            triple = f"{short(fact.subject, prefixes)} {predicate} {short(fact.object, prefixes)}"
            places = listed([*(short(graph, prefixes) for graph in fact.graphs), *fact.tables]) or "the default graph"
            lines.append(f"fact {number}: {triple}  {when(fact.start, fact.end)}, in {places}")
        timed = [fact for fact in self.facts if not fact.timeless]
        if any(fact.start is None or fact.start != fact.end for fact in timed):
            lines += [f"when:   {_distance_text(distance, unit)}" for distance in self.distances]
        return lines + [f"axiom:  {axiom}" for axiom in self.axioms]


def conflict_lines(model: Model, conflict: Conflict) -> list[str]:
    """One conflict as text, without indentation. For many, `shown` is quicker."""
    [one] = shown(model, [conflict])
    return one.lines(prefixes_of(model), model.facts.record.clock.unit.value)


def shown(model: Model, conflicts: Sequence[Conflict]) -> list[ShownConflict]:
    if not conflicts:
        return []
    cases = [tuple((*f.triple, tick) for f, tick in zip(c.facts, c.example, strict=True)) for c in conflicts]
    needed = Justifications(model).of(cases)
    texts = {axiom: axiom_text(model, axiom) for axiom in {axiom for axioms in needed for axiom in axioms}}
    facts = list(dict.fromkeys(fact for conflict in conflicts for fact in conflict.facts))
    graphs, tables = _sources(model, facts)
    ticks = {tick for fact in facts for tick in fact.span or ()}.union(*(c.example for c in conflicts))
    times = times_of(model.facts.record.clock, ticks)

    def fact_of(fact: TimedFact, tick: int | None) -> Fact:
        first, last = fact.span or ALL_TIME
        ends = times.get(first), times.get(last), times.get(tick)
        return Fact(*fact.triple, fact.span is None, *ends, sorted(graphs[fact]), sorted(tables[fact]))

    return [
        ShownConflict(
            list(map(fact_of, conflict.facts, conflict.example)),
            [Distance(i, j, _finite(low), _finite(high)) for i, j, low, high in conflict.distances],
            [texts[axiom] for axiom in axioms],
        )
        for conflict, axioms in zip(conflicts, needed, strict=True)
    ]


def _sources(model: Model, facts: list[TimedFact]) -> tuple[dict[TimedFact, set[str]], dict[TimedFact, set[str]]]:
    rows = [(*fact.triple, *(fact.span or ALL_TIME), fact.span is None) for fact in facts]
    schema = dict.fromkeys(POSITIONS, pl.String) | {START: pl.Int64, END: pl.Int64, "timeless": pl.Boolean}
    wanted = pl.DataFrame(rows, schema, orient="row").with_row_index()
    stated = statements(model.facts, wanted).with_columns(is_timeless)
    graphs, tables = defaultdict[TimedFact, set[str]](set), defaultdict[TimedFact, set[str]](set)
    for number, graph, table in join(wanted, stated, [*POSITIONS, "timeless"]).select("index", GRAPH, TABLE).rows():
        if table or graph:
            (tables if table else graphs)[facts[number]].add(table or graph)
    return graphs, tables


def axiom_text(model: Model, axiom: Axiom) -> str:
    return axiom.text if isinstance(axiom, TemporalAxiom) else model.schema.ontology.show(axiom)


def prefixes_of(model: Model) -> dict[str, str]:
    return STANDARD_PREFIXES | model.schema.ontology.prefixes | dict(model.facts.prefixes)


def times_of(clock: Clock, ticks: Iterable[int | None]) -> dict[int | None, Time]:
    """Each finite tick as an integer, or in ISO 8601."""
    finite = [tick for tick in ticks if tick is not None and abs(tick) < INFINITY]
    if not clock.calendar:
        return {tick: tick for tick in finite}
    written = pl.Series("tick", finite, pl.Int64).to_frame().select(clock.write(pl.col("tick")))
    return dict(zip(finite, written.to_series(), strict=True))


def short(term: str, prefixes: Mapping[str, str]) -> str:
    text, mark, name = term.rpartition('"^^')
    return text + mark + shorten(name, prefixes)


def when(first: Time, last: Time) -> str:
    if first == last:
        return "always" if first is None else f"at {first}"
    return f"until {last}" if first is None else f"from {first} on" if last is None else f"from {first} to {last}"


def _finite(ticks: int) -> int | None:
    return ticks if abs(ticks) < INFINITY else None


def _distance_text(distance: Distance, unit: str) -> str:
    first, second, least, most = distance
    if least == most == 0:
        return f"facts {first + 1} and {second + 1} in the same {unit}"
    if most is not None and most <= 0:
        first, second, least, most = second, first, -most, None if least is None else -least
    if least is None or least < 0:
        bounds = ((least and -least, "before"), (most, "after"))
        how = " and ".join(f"at most {counted(n, unit)} {side}" for n, side in bounds if n is not None)
    elif most is None:
        how = f"at least {counted(least, unit)} after" if least else "no earlier than"
    else:
        how = f"{f'{least:,} to ' * (least < most)}{counted(most, unit)} after"
    return f"fact {second + 1} {how or 'at any distance from'} fact {first + 1}"
