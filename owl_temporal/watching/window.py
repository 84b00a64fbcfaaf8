"""The facts that are still needed, offered to the rest of the program as if they were all."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from owl_temporal.codes import new_codes
from owl_temporal.facts.base import Facts
from owl_temporal.facts.batch import FIRST, LAST, TableOptions
from owl_temporal.facts.fetch import EVERYTHING, GRAPH, POSITIONS, Fetch
from owl_temporal.facts.record import Record, TimeOptions
from owl_temporal.facts.times import graph_names
from owl_temporal.ontology.lexicon import Lexicon
from owl_temporal.terms import RDF
from owl_temporal.timeline.clock import Clock
from owl_temporal.timeline.tables import clip, concat, merge
from owl_temporal.timeline.ticks import END, INFINITY, START, Span, end, start
from owl_temporal.watching.arrivals import CLOSES, STATEMENT, Admitted, is_fact

# The graph of a row that has no end yet, and may be given one.
_OPEN = "open graph"
_TERMS = (*POSITIONS, GRAPH)
_SCHEMA = pl.Schema(
    {**dict.fromkeys((*_TERMS, _OPEN), pl.String()), STATEMENT: pl.Boolean(), START: pl.Int64(), END: pl.Int64()}
)
_NO_END = "closed at"


class FactWindow(Facts):
    """It starts as a copy of what the `known` facts have for the query. `span` is FIRST and LAST so far."""

    def __init__(self, known: Facts, lexicon: Lexicon) -> None:
        super().__init__([], lexicon, TableOptions())
        self._known, self._shown_record = known, known.record
        self.prefixes = dict(known.prefixes)
        self.ticks, self.span = known.record.ticks, known.record.span if known.record.has_times else None
        self._rows = self._shown = self._concluded = pl.DataFrame(schema=_SCHEMA)
        self._wanted, self._with_graphs = pl.lit(True), False
        self._classes, self._properties = set[str](), set[str]()

    def start(self, wanted: Sequence[Fetch], with_graphs: bool) -> None:
        wanted = [EVERYTHING] if with_graphs or EVERYTHING in wanted else wanted
        self._wanted, self._with_graphs = pl.any_horizontal(f.allows(pl.String()) for f in wanted), with_graphs
        if with_graphs:
            self._known.fill_graphs()
            self._shown_record = self._known.record
        for fetch in wanted:
            rows = self._known.fetch(fetch).cast({self._known.codes: pl.String})
            rows = rows.with_columns(
                pl.lit(False).alias(STATEMENT), *(pl.lit(term).alias(name) for name, term in fetch.constants.items())
            )
            self._rows = concat([self._rows, rows if with_graphs else rows.drop(GRAPH)])
        self._rows = self._rows.unique()

    def take(self, admitted: Admitted) -> None:
        facts, ticks = admitted.rows.filter(is_fact), admitted.ticks
        self._properties.update(facts["?p"].unique())
        self._classes.update(facts.filter(pl.col("?p") == RDF.type)["?o"].unique())
        first, last, graph = pl.col(FIRST), pl.col(LAST), pl.col(GRAPH)
        named = pl.coalesce(graph, pl.when(first.is_not_null() | last.is_not_null()).then(graph_names(first, last)))
        facts = facts.filter(self._wanted).with_columns(
            pl.when(end == INFINITY).then(graph).alias(_OPEN),
            (named if self._with_graphs else pl.lit(None, pl.String)).alias(GRAPH),
        )
        self._rows = concat([self._rows, facts.select(_SCHEMA.names())])
        if (ends := admitted.rows.filter(CLOSES)).height:
            ends = ends.group_by(pl.col(GRAPH).alias(_OPEN)).agg(end.min().alias(_NO_END))
            rows = self._rows.join(ends, on=_OPEN, how="left").with_columns(
                pl.coalesce(_NO_END, END).alias(END), pl.when(pl.col(_NO_END).is_null()).then(_OPEN).alias(_OPEN)
            )
            self._rows = rows.filter(start <= end).drop(_NO_END)
        self.ticks = pl.concat([self.ticks.alias("tick"), ticks])
        if len(ticks) and admitted.last is not None:
            least, (earlier, later) = ticks.sort()[0], self.span or (INFINITY, -INFINITY)
            self.span = Span(min(earlier, least), max(later, admitted.last))

    def show(self, clock: Clock | None, until: int) -> None:
        """Begin a round with the facts up to a tick. Beyond it, a graph without an end may yet be given one."""
        self.codes = new_codes()
        # Conclusions stay whole: their facts are gone, so what was cut off could not follow again.
        rows = concat([clip(self._rows, Span(-INFINITY, until)), self._concluded])
        self._shown = rows.drop(_OPEN).cast(dict.fromkeys(_TERMS, self.codes))
        self.ticks = self.ticks.unique().sort()
        graphs = merge(rows.drop_nulls(GRAPH).rename({GRAPH: "graph"}), ["graph"])
        record = replace(self._shown_record, graphs=graphs, ticks=self.ticks)
        self._shown_record = replace(record, clock=clock, span=self.span) if clock and self.span else record
        self.version += 1

    def forget(self, before: int, concluded: Sequence[pl.DataFrame]) -> None:
        """`concluded` is what temporal axioms have made of the facts so far."""
        self._rows = merge(self._rows.filter(end >= before)).select(_SCHEMA.names())
        rows = concat([self._rows.clear(), *concluded]).with_columns(pl.lit(False).alias(STATEMENT))
        self._concluded = merge(rows).select(_SCHEMA.names())

    def forget_ticks(self, before: int) -> None:
        """FIRST stays, since a record without ticks is one without times."""
        self.ticks = pl.concat([self.ticks.head(1), self.ticks.slice(1).filter(self.ticks.slice(1) >= before)])

    @property
    def size(self) -> int:
        return self._rows.height + self._concluded.height + len(self.ticks)

    @property
    def record(self) -> Record:
        return self._shown_record

    @property
    def options(self) -> TimeOptions:
        return self._known.options

    def fetch(self, fetch: Fetch) -> pl.DataFrame:
        rows = self._shown.filter(fetch.selects(self.codes))
        if fetch.predicates is None and not fetch.named_graphs_only:
            rows = rows.filter(~pl.col(STATEMENT))
        return rows.drop(STATEMENT, *fetch.constants)

    def has(self, subject: str | None = None, predicate: str | None = None, object_: str | None = None) -> bool:
        """Of what has arrived, only classes and properties are asked for."""
        has_come = object_ in self._classes if object_ else predicate in self._properties
        return has_come or self._known.has(subject, predicate, object_)

    def used(self, as_class: bool) -> set[str]:
        return self._known.used(as_class) | (self._classes if as_class else self._properties)

    def fill_graphs(self) -> None:
        """Its rows have their graphs already."""
