"""The store does the matching: plain SPARQL goes in, and columns of terms come out."""

from collections.abc import Iterable
from typing import IO, Protocol

import polars as pl
import pyoxigraph
from pyoxigraph import QueryResultsFormat, RdfFormat


class Store(Protocol):
    def select(self, query: str) -> pl.DataFrame:
        """One column of terms for each variable, named with its `?`."""


class OxigraphStore:
    """Named graphs in an embedded Oxigraph."""

    def __init__(self) -> None:
        self.graphs = pyoxigraph.Store()

    def select(self, query: str, base: str | None = None) -> pl.DataFrame:
        solutions = self.graphs.query(query, base_iri=base)
        assert isinstance(solutions, pyoxigraph.QuerySolutions)
        tsv = solutions.serialize(format=QueryResultsFormat.TSV) or b""
        return pl.read_csv(tsv, separator="\t", quote_char=None, infer_schema=False)

    def insert(self, nquads: bytes | IO[bytes]) -> None:
        """Blank nodes keep their labels, which Oxigraph's own `load` would replace."""
        self.graphs.bulk_extend(pyoxigraph.parse(nquads, RdfFormat.N_QUADS))


def compute(query: str, base: str | None = None) -> pl.DataFrame:
    """Answer a query that brings its own values."""
    return OxigraphStore().select(query, base)


def canonical(terms: Iterable[str]) -> dict[str, str]:
    """The store's spelling of literals, as `1.5` for `1.50`. Equal terms must be equal text."""
    literals = sorted({term for term in terms if term[0] not in "<_"})
    if not literals:
        return {}
    rows = " ".join(f"({number} {term})" for number, term in enumerate(literals))
    found = compute(f"SELECT ?n ?term {{ VALUES (?n ?term) {{ {rows} }} }}")
    return {literals[int(number)]: term for number, term in found.select("?n", "?term").iter_rows()}
