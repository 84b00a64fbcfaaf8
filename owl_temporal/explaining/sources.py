"""Stated facts by their terms, and the graphs that state them."""

from functools import cache

import polars as pl

from owl_temporal.answering.model import Model
from owl_temporal.answering.plan import Scan
from owl_temporal.facts.fetch import POSITIONS, Fetch
from owl_temporal.sparql import syntax as s
from owl_temporal.timeline.ticks import END, START, Span, end, start

_GRAPH = "?graph"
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
        return rows.filter(pl.col(_GRAPH) == graph if graph else True).select(*POSITIONS, START, END)

    def graph_of(self, terms: _Terms, span: Span) -> str | None:
        """Of the graphs that state a fact throughout a span, the one that holds for the shortest time."""
        rows = self._matching(terms, in_graphs=True).filter(start <= span.start, end >= span.end)
        graphs = rows.sort(end.cast(pl.Int128) - start, pl.col(_GRAPH).cast(pl.String))[_GRAPH]
        return graphs[0] if len(graphs) else None

    def _matching(self, terms: _Terms, in_graphs: bool) -> pl.DataFrame:
        rows = self._fetched(tuple(None if term and term[0] == "_" else term for term in terms), in_graphs)
        return rows.filter(True, *(pl.col(name) == term for name, term in zip(POSITIONS, terms, strict=True) if term))

    def _fetch(self, terms: _Terms, in_graphs: bool) -> pl.DataFrame:
        if not in_graphs:
            return self.model.stated(Fetch.of(*([term] if term else None for term in terms)))
        given = dict(zip(POSITIONS, terms, strict=True))
        triple = s.Triple(*(s.Constant(term) if term else s.Variable(name) for name, term in given.items()))
        rows = self.model.match(Scan(triple, _GRAPH))
        return rows.with_columns(self.model.term(term, name) for name, term in given.items() if term)
