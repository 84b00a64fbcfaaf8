"""The store does the matching: a selection of triples goes in, and columns of terms come out."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import IO, cast

import polars as pl
import pyoxigraph
from pyoxigraph import QueryResultsFormat, QuerySolutions, RdfFormat

from owl_temporal.facts.fetch import GRAPH, POSITIONS, Fetch
from owl_temporal.terms import OT, RDF, TIME_ROLES

GRAPHS_QUERY = "SELECT DISTINCT ?graph WHERE { GRAPH ?graph { ?s ?p ?o } }"
_MISSPELT_QUERY = f"""SELECT ?graph ?property WHERE {{
  {{ GRAPH ?graph {{ }} ?graph ?property ?value }} UNION {{ GRAPH ?graph {{ ?graph ?property ?value }} }}
  FILTER(STRSTARTS(STR(?property), "{OT.namespace}") && ?property NOT IN ({", ".join(TIME_ROLES)}))
}}"""


class Store(ABC):
    """Named graphs and a default graph."""

    @abstractmethod
    def matching(self, fetch: Fetch) -> pl.DataFrame:
        """The rows of the fetch's query, as text or as codes."""

    @abstractmethod
    def has(self, fetch: Fetch) -> bool: ...

    @abstractmethod
    def used(self, as_class: bool) -> set[str]:
        """The classes or the properties of the triples."""

    @abstractmethod
    def graph_names(self) -> pl.Series: ...

    @abstractmethod
    def size(self) -> int: ...

    def misspelt(self, graphs: pl.Series) -> list[tuple[str, str]]:
        """Graphs that have a property of `ot:` which gives no time, each with that property."""
        found = []
        for name in sorted(name for name in self.used(as_class=False) if name in OT and name not in TIME_ROLES):
            rows = self.matching(Fetch.of(None, [name], None)).cast(pl.String)
            rows = rows.filter(pl.col("?s").is_in(graphs.implode()), pl.coalesce(GRAPH, "?s") == pl.col("?s"))
            found += [(graph, name) for graph in rows["?s"].sort().head(1)]
        return found


class OxigraphStore(Store):
    """Named graphs in an embedded Oxigraph."""

    def __init__(self) -> None:
        self.graphs = pyoxigraph.Store()

    def matching(self, fetch: Fetch) -> pl.DataFrame:
        return self.select(fetch.sparql)

    def has(self, fetch: Fetch) -> bool:
        return bool(self.graphs.query("ASK " + fetch.sparql.partition(" WHERE ")[2]))

    def used(self, as_class: bool) -> set[str]:
        pattern = "?s a ?name" if as_class else "?s ?name ?o"
        return set(
            self.select(f"SELECT DISTINCT ?name {{ {{ {pattern} }} UNION {{ GRAPH ?g {{ {pattern} }} }} }}")["?name"]
        )

    def graph_names(self) -> pl.Series:
        return self.select(GRAPHS_QUERY)[GRAPH]

    def size(self) -> int:
        return len(self.graphs)

    def misspelt(self, graphs: pl.Series) -> list[tuple[str, str]]:
        return self.select(_MISSPELT_QUERY).select(GRAPH, "?property").rows()

    def select(self, query: str, base: str | None = None) -> pl.DataFrame:
        # Solutions must be dropped by their own thread. Under a name, they last as long as a profiler holds the frame.
        tsv = cast(QuerySolutions, self.graphs.query(query, base_iri=base)).serialize(format=QueryResultsFormat.TSV)
        return pl.read_csv(tsv or b"", separator="\t", quote_char=None, infer_schema=False)

    def load(self, stream: IO[bytes], format_: RdfFormat, base: str) -> None:
        """For a file without blank nodes. One with an error adds nothing."""
        self.graphs.load(stream, format_, base_iri=base)

    def insert(self, nquads: bytes | IO[bytes]) -> None:
        """Blank nodes keep their labels, which Oxigraph's own `load` would replace."""
        self.graphs.bulk_extend(pyoxigraph.parse(nquads, RdfFormat.N_QUADS))


class QuadColumns(Store):
    """Named graphs as a frame of distinct quads."""

    def __init__(self, codes: pl.DataType, quads: Iterable[pl.DataFrame] = ()) -> None:
        self.codes = codes
        self.quads = pl.concat([pl.DataFrame(schema=dict.fromkeys((*POSITIONS, GRAPH), codes)), *quads], rechunk=True)

    def matching(self, fetch: Fetch) -> pl.DataFrame:
        return self.quads.filter(fetch.selects(self.codes)).drop(*fetch.constants)

    def has(self, fetch: Fetch) -> bool:
        return not self.matching(fetch).is_empty()

    def used(self, as_class: bool) -> set[str]:
        return set((self.quads.filter(pl.col("?p") == RDF.type)["?o"] if as_class else self.quads["?p"]).unique())

    def graph_names(self) -> pl.Series:
        return self.quads[GRAPH].unique().drop_nulls().cast(pl.String)

    def size(self) -> int:
        return self.quads.height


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
