"""Stated facts by their terms, and the graphs and tables that state them."""

from functools import cache

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.answering.plan import Scan
from owl_temporal.facts.columns import TABLE
from owl_temporal.facts.fetch import GRAPH, POSITIONS, Fetch
from owl_temporal.facts.sources import statements
from owl_temporal.sparql import syntax as s
from owl_temporal.timeline.ticks import END, START, end, start

_Terms = tuple[str | None, ...]


class Sources:
    """The store cannot be asked for a blank node, so those are picked from its answer for any term."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._fetched = cache(self._fetch)

    def stated(
        self, subject: str | None, predicate: str | None, object_: str | None, graph: str | None = None
    ) -> pl.DataFrame:
        """An interval table of ?s, ?p and ?o."""
        rows = self._matching((subject, predicate, object_), in_graphs=bool(graph))
        return rows.filter(pl.col(GRAPH) == graph if graph else True).select(*POSITIONS, START, END)

    def places(self, facts: pl.DataFrame) -> list[tuple[str | None, str | None]]:
        """For each fact, the graph or the table that states it throughout; of several, the one of the shortest time."""
        if facts.is_empty():
            return []
        facts = facts.select(pl.col(POSITIONS).cast(pl.String), first=START, last=END).with_row_index()
        rows = facts.join(statements(self.model.facts, facts), on=POSITIONS)
        rows = rows.filter(start <= pl.col("first"), end >= pl.col("last"))
        rows = rows.sort(end.cast(pl.Int128) - start, GRAPH, TABLE).unique("index", keep="first")
        found = {n: (None if table else graph, table) for n, graph, table in rows.select("index", GRAPH, TABLE).rows()}
        return [found.get(number, (None, None)) for number in facts["index"]]

    def _matching(self, terms: _Terms, in_graphs: bool) -> pl.DataFrame:
        rows = self._fetched(tuple(None if term and term[0] == "_" else term for term in terms), in_graphs)
        return rows.filter(True, *(pl.col(name) == term for name, term in zip(POSITIONS, terms, strict=True) if term))

    def _fetch(self, terms: _Terms, in_graphs: bool) -> pl.DataFrame:
        if not in_graphs:
            return self.model.stated(Fetch.of(*([term] if term else None for term in terms)))
        given = dict(zip(POSITIONS, terms, strict=True))
        triple = s.Triple(*(s.Constant(term) if term else s.Variable(name) for name, term in given.items()))
        rows = self.model.match(Scan(triple, GRAPH))
        return rows.with_columns(self.model.term(term, name) for name, term in given.items() if term)
