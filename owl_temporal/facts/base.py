"""The facts of a knowledge base: the store, its record, and the edits that keep the two in step."""

from collections.abc import Iterable

import polars as pl
import pyoxigraph
from pyoxigraph import RdfFormat

from owl_temporal import rdf
from owl_temporal.codes import new_codes
from owl_temporal.errors import InputError, listed, warn
from owl_temporal.facts.batch import Batch, TableOptions
from owl_temporal.facts.columns import Columns
from owl_temporal.facts.fetch import EVERYTHING, Fetch
from owl_temporal.facts.reading import Reader
from owl_temporal.facts.record import Locate, Record, TimeOptions, read_record
from owl_temporal.facts.statements import time_properties
from owl_temporal.facts.store import OxigraphStore, QuadColumns, Store, canonical
from owl_temporal.facts.times import graph_name, parse_times, write_times
from owl_temporal.ontology.lexicon import Lexicon
from owl_temporal.ontology.temporal import Operator
from owl_temporal.terms import OT, OWL, RDFS, STANDARD_PREFIXES, TIME_ROLES, XSD, literal, shorten
from owl_temporal.timeline.clock import Clock, Unit
from owl_temporal.timeline.tables import clip, concat, subtract, throughout
from owl_temporal.timeline.ticks import ALL_TIME, END, INFINITY, START, Span, end, start

Triple = tuple[str, str, str]

_KEPT_RESULTS = 64
_AXIOM_PROPERTIES = [
    *(getattr(RDFS, name) for name in ["subClassOf", "subPropertyOf", "domain", "range"]),
    *(getattr(OWL, name) for name in ["equivalentClass", "equivalentProperty", "disjointWith", "inverseOf", "sameAs"]),
    *(getattr(OWL, name) for name in ["onProperty", "intersectionOf", "propertyChainAxiom"]),
    *(getattr(OT, name) for name in ["behaviour", "maxGap", *Operator]),
]


class Facts:
    read_only: str | None = None  # Why `add` and `remove` refuse, if they do.
    tables = TableOptions()  # How the tables were read. Those that arrive later are read in the same way.

    def __init__(self, sources: Iterable[object], lexicon: Lexicon, tables: TableOptions) -> None:
        reader = Reader(store := OxigraphStore(), Columns(new_codes()), lexicon, tables)
        reader.read(sources)
        self.tables = tables
        self._hold(store, reader.columns, reader.prefixes, reader.batches, reader.locate)

    def _hold(
        self, store: Store, columns: Columns, prefixes: dict[str, str], batches: list[Batch], locate: Locate
    ) -> None:
        self.store, self.columns, self.codes = store, columns, columns.codes
        self.prefixes, self.batches, self.locate = prefixes, batches, locate
        self._options = TimeOptions()
        self._record: Record | None = None
        self._warned: tuple[str, ...] = ()
        self._calendar: bool | None = None
        self._results: dict[Fetch, pl.DataFrame] = {}
        self.version = 0

    @property
    def _graphs(self) -> pyoxigraph.Store:
        assert isinstance(self.store, OxigraphStore)
        return self.store.graphs

    def read_times(self, options: TimeOptions) -> None:
        self._options = options
        self._changed()
        self.record  # noqa: B018  (a bad time is an error at load, not at the first query)
        for name in options.properties:
            if not self.has(predicate=name):
                warn(f"The data never uses the time property {name}.")

    @property
    def options(self) -> TimeOptions:
        return self._options

    @property
    def record(self) -> Record:
        if self._record is None:
            self._record = read_record(self.store, self.columns.times, self._options, self.locate, self._warned)
            self._warned = self._record.warnings
            self._calendar = self._record.clock.calendar if self._record.has_times else None
        return self._record

    @property
    def is_calendar(self) -> bool:
        """Whether times are dates, without reading the record again after each edit."""
        return self._calendar if self._calendar is not None else self._options.unit not in (None, Unit.TICK)

    def has(self, subject: str | None = None, predicate: str | None = None, object_: str | None = None) -> bool:
        return self._has(Fetch.of(*([term] if term else None for term in (subject, predicate, object_))))

    def _has(self, fetch: Fetch) -> bool:
        return self.store.has(fetch) or self.columns.has(fetch)

    def count(self) -> int:
        """How many are held, the statements of graphs' times included."""
        return self.store.size() + self.columns.size()

    def used(self, as_class: bool) -> set[str]:
        """The classes or the properties of the facts."""
        return self.store.used(as_class) | self.columns.used(as_class)

    def doubts(self) -> list[str]:
        """A warning, if the data holds what looks like an ontology."""
        if not self._has(Fetch.of(None, _AXIOM_PROPERTIES, None)):
            return []
        found = [shorten(term, STANDARD_PREFIXES) for term in _AXIOM_PROPERTIES if self.has(predicate=term)]
        return [
            f"The data uses {listed(found)}. Such triples are matched as they stand, and nothing follows from them: "
            "axioms count only in an ontology (--ontology), and different names are different individuals."
        ]

    def fetch(self, fetch: Fetch) -> pl.DataFrame:
        """The rows of its query, with their intervals."""
        if fetch not in self._results:
            quads = self._matching(fetch).cast(self.codes)
            rows = concat([self.record.timed(quads), self.columns.timed(fetch, self.record.covers)])
            if len(self._results) == _KEPT_RESULTS:
                del self._results[next(iter(self._results))]
            self._results[fetch] = rows
        return self._results[fetch]

    def _matching(self, fetch: Fetch) -> pl.DataFrame:
        return self.store.matching(fetch)

    def quads(self) -> pl.DataFrame:
        """All facts and the statements of their times, as text."""
        return concat([self._matching(EVERYTHING).cast(pl.String), self.columns.quads()])

    def fill_graphs(self) -> None:
        """Move the facts of tables into the store, for what needs them as named graphs."""
        if self.columns.size():
            self._store_quads(self.columns.quads())
            self.columns = Columns(self.codes)
            self._changed()

    def _store_quads(self, quads: pl.DataFrame) -> None:
        if isinstance(self.store, QuadColumns):
            times = quads.filter(pl.col("?p").is_in(list(TIME_ROLES)))["?o"]
            quads = quads.with_columns(pl.col("?o").replace(canonical(times.unique())))
            self.store.quads = pl.concat([self.store.quads, quads.cast(self.codes)]).unique()
        else:
            self._graphs.bulk_extend(rdf.parse_terms(quads))

    def add(self, triple: Triple, first: str | None, last: str | None) -> None:
        """Times are literals, and None is an open end. Everything is checked before anything is written."""
        if self.read_only:
            raise InputError(self.read_only)
        if triple[1] in TIME_ROLES:
            raise InputError("A fact takes its time from `at`, `start` and `end`, not from a triple with ot:at.")
        times = [time for time in (first, last) if time]
        calendar = self._check_kind(times)
        if first and last and first != last:
            # The unit can change with the facts, and a zone can order two times one way by date and another in UTC.
            for unit in [self._options.unit] if self._options.unit else [Unit.SECOND, Unit.DAY]:
                self._span(first, last, Clock(unit, calendar))
        self._graphs.extend(self._quads(triple, first, last))
        self._calendar = calendar if times else self._calendar
        self._changed()

    def remove(self, triple: Triple, first: str | None, last: str | None) -> None:
        """Make the triple no longer stated from `first` to `last`. Where it was stated beyond that, it stays."""
        if self.read_only:
            raise InputError(self.read_only)
        self.fill_graphs()
        record = self.record
        calendar = self._check_kind([time for time in (first, last) if time])
        clock = record.clock if record.has_times else self._first_clock([first, last], calendar)
        given = parse_times(pl.Series([time for time in (first, last) if time], dtype=pl.String))
        if self._options.unit is None and clock.cover(given)["rounded"].any():
            raise InputError(
                f"The unit is {clock.unit}, so this would remove a whole {clock.unit}. Give the time in it."
            )
        span = self._span(first, last, clock)
        [quad] = self._quads(triple, None, None)
        removed, kept = [], []
        for stated in self._graphs.quads_for_pattern(quad.subject, quad.predicate, quad.object):
            timeless = isinstance(stated.graph_name, pyoxigraph.DefaultGraph)
            holds = throughout(ALL_TIME) if timeless else record.graphs.filter(graph=str(stated.graph_name))
            if clip(holds, span).height:
                removed.append(stated)
                rest = subtract(holds, throughout(span), [])
                for ends in rest.select(write_times(start, clock).alias(START), write_times(end, clock)).rows():
                    typed = (time if not time or calendar else literal(time, XSD.integer) for time in ends)
                    kept += self._quads(triple, *typed)
        if not removed:
            warn(f"Nothing was removed: the data does not state {' '.join(triple)} then.")
            return
        for stated in removed:
            self._graphs.remove(stated)
        self._graphs.extend(kept)
        for stated in removed:
            self._forget_if_empty(stated.graph_name)
        self._changed()
        self.record  # noqa: B018  (the last time may be gone, and with it the kind of time)

    def _first_clock(self, times: list[str | None], calendar: bool) -> Clock:
        precisions = parse_times(pl.Series(times, dtype=pl.String))["precision"].drop_nulls()
        finest = min(map(Unit, precisions), key=lambda unit: unit.rank, default=Unit.TICK)
        return Clock(self._options.unit or finest, calendar)

    def _check_kind(self, times: list[str]) -> bool:
        kinds = {not time.endswith(XSD.integer) for time in times}
        if True in kinds and self._options.unit is Unit.TICK:
            raise InputError(f"{times[0]} is a calendar time, but the unit is set to tick.")
        kinds |= set() if self._calendar is None else {self._calendar}
        if len(kinds) > 1:
            raise InputError(f"Integer times and calendar times cannot be mixed: {' and '.join(times)} does not fit.")
        return True in kinds

    @staticmethod
    def _span(first: str | None, last: str | None, clock: Clock) -> Span:
        ticks = clock.cover(parse_times(pl.Series([first, last], dtype=pl.String)))
        span = Span(ticks[START][0] if first else -INFINITY, ticks[END][1] if last else INFINITY)
        if span.start > span.end:
            raise InputError(f"The end {last} is before the start {first}.")
        return span

    @staticmethod
    def _quads(triple: Triple, first: str | None, last: str | None) -> list[pyoxigraph.Quad]:
        graph = graph_name(first, last) if first or last else ""
        times = {OT.at: first} if first == last else {getattr(OT, "from"): first, OT.to: last}
        lines = [f"{' '.join(triple)} {graph} .", *(f"{graph} {p} {time} ." for p, time in times.items() if time)]
        try:
            return list(pyoxigraph.parse("\n".join(lines).encode(), RdfFormat.N_QUADS))
        except (SyntaxError, UnicodeError) as error:
            raise InputError(f"{triple!a} is not an RDF triple: {str(error).split(': ', 1)[-1]}") from None

    def _forget_if_empty(self, graph: pyoxigraph.NamedNode | pyoxigraph.BlankNode | pyoxigraph.DefaultGraph) -> None:
        """A graph's time goes with its last fact, so that removing undoes adding."""
        graphs = self._graphs
        if isinstance(graph, pyoxigraph.DefaultGraph) or next(graphs.quads_for_pattern(None, None, None, graph), None):
            return
        graphs.remove_graph(graph)
        properties = time_properties(self._options.properties)
        pending = [graph]
        while pending:
            for statement in list(graphs.quads_for_pattern(pending.pop(), None, None, pyoxigraph.DefaultGraph())):
                if str(statement.predicate) in properties or statement.subject != graph:
                    graphs.remove(statement)
                    node = statement.object
                    if isinstance(node, pyoxigraph.BlankNode) and not list(graphs.quads_for_pattern(None, None, node)):
                        pending.append(node)

    def _changed(self) -> None:
        self._record = None
        self._results.clear()
        self.version += 1
