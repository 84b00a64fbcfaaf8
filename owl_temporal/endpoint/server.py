"""A SPARQL server as a store. It is only ever read."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import polars as pl

from owl_temporal.codes import new_codes
from owl_temporal.endpoint.client import Client
from owl_temporal.endpoint.paging import all_rows, count
from owl_temporal.endpoint.results import DIGITS, REST, spelt
from owl_temporal.errors import InputError
from owl_temporal.facts.base import Facts
from owl_temporal.facts.columns import Columns
from owl_temporal.facts.fetch import EVERYTHING, GRAPH, POSITIONS, Fetch
from owl_temporal.facts.store import QuadColumns, Store
from owl_temporal.terms import RDF, XSD, expand

BATCH = 1000
_SAMPLE = 1000
_NO_GRAPH = "<urn:owl-temporal:no-graph>"
_TRIPLE = " ".join(POSITIONS)
_BLANK = f"isBlank(?s) || isBlank(?o) || (BOUND({GRAPH}) && isBlank({GRAPH}))"
_IS_FLOAT = f"isLiteral(?o) && DATATYPE(?o) IN ({XSD.double}, {XSD.float})"
_EXACT_FLOATS = (
    f'(IF({_IS_FLOAT}, STR(?o), "") AS {DIGITS}) (IF({_IS_FLOAT}, STR(?o - {XSD.double}(STR(?o))), "") AS {REST})'
)
# What Virtuoso keeps about itself.
_SYSTEM_GRAPHS = [
    "<http://www.openlinksw.com/schemas/virtrdf#>",
    "<http://www.w3.org/ns/ldp#>",
    "<http://www.w3.org/2002/07/owl#>",
    "<http://localuriqaserver/sparql>",
    "<http://localhost:8890/sparql>",
    "<http://localhost:8890/DAV/>",
    "<urn:activitystreams-owl:map>",
    "<urn:core:services:sparql>",
]


class Server(Store):
    """`default_graph` names the graph that stands for the default graph, or is DEFAULT (the server's own) or NONE."""

    def __init__(self, client: Client, default_graph: str | None, codes: pl.DataType) -> None:
        self.client, self.codes = client, codes
        name = _NO_GRAPH if default_graph == "NONE" else str(default_graph)
        self._default = None if default_graph in (None, "DEFAULT") else expand(name, {})
        self._used: dict[bool, set[str]] = {}
        # The first request shows what the server is.
        has_default = self._some(f"GRAPH {self._default} {{ {_TRIPLE} }}" if self._default else _TRIPLE)
        self._is_virtuoso = client.software.startswith("Virtuoso")
        if self._default not in (None, _NO_GRAPH) and not has_default:
            raise InputError(f"{client.name} has no triple in the graph {self._default} (--default-graph).")
        if not self._default and (self._is_virtuoso or (default_graph is None and has_default and self._is_union())):
            raise InputError(
                f"The default graph of {client.name} seems to be the union of its graphs, so every fact would hold at "
                "all times. Name the graph that holds the times and the timeless facts with --default-graph IRI, "
                "or say NONE if each graph holds its own time."
                + " If it is no union, say --default-graph DEFAULT."
                * (not self._is_virtuoso)
            )

    def _some(self, pattern: str) -> bool:
        return not self.client.select(f"SELECT (1 AS ?n) WHERE {{ {pattern} }} LIMIT 1").is_empty()

    def _is_union(self) -> bool:
        named = f"GRAPH {GRAPH} {{ {_TRIPLE} }}"
        sample = f"{{ SELECT {_TRIPLE} WHERE {{ {named} }} LIMIT {_SAMPLE} }}"
        return self._some(named) and not self._some(f"{sample} FILTER NOT EXISTS {{ {_TRIPLE} }}")

    def _pattern(self, fetch: Fetch) -> str:
        triple = " ".join(fetch.constants.get(position, position) for position in POSITIONS)
        lists = ((name, terms) for name, terms in fetch.allowed.items() if terms and name not in fetch.constants)
        values = "".join(f"VALUES {name} {{ {' '.join(terms)} }} " for name, terms in lists)
        others = [*filter(None, [self._default]), *_SYSTEM_GRAPHS * self._is_virtuoso]
        named = f"GRAPH {GRAPH} {{ {triple} }}" + f" FILTER({GRAPH} NOT IN ({', '.join(others)}))" * bool(others)
        default = f"GRAPH {self._default} {{ {triple} }}" if self._default else triple
        # Each side has the lists, or a server might match it against all triples before it joins.
        return values + named if fetch.named_graphs_only else f"{{ {values}{default} }} UNION {{ {values}{named} }}"

    @cached_property
    def _with_blanks(self) -> QuadColumns | None:
        """A blank node's label need only hold within one result. If that is so here, one result must bring them all."""
        pattern = self._pattern(EVERYTHING)
        node = f"IF(isBlank(?s), ?s, IF(isBlank(?o), ?o, {GRAPH}))"
        probe = f"SELECT DISTINCT ({node} AS ?n) WHERE {{ {pattern} FILTER({_BLANK}) }}"
        if self._is_virtuoso or not (labels := self.client.select(f"{probe} LIMIT 2")["?n"].to_list()):
            return None
        again = self.client.select(f"{probe} LIMIT 1 OFFSET 1")["?n"].to_list()
        if len(labels) == 2 and again == labels[1:]:
            return None
        quads = self._rows([*POSITIONS, GRAPH], f"{pattern} FILTER({_BLANK})", paged=False)
        return QuadColumns(self.codes, [quads.cast(self.codes)])

    def _rows(self, variables: list[str], pattern: str, paged: bool = True) -> pl.DataFrame:
        extra = _EXACT_FLOATS if self._is_virtuoso and "?o" in variables else ""
        return spelt(all_rows(self.client, variables, pattern, extra, paged), variables, self.client.name)

    def _without_blanks(self, fetch: Fetch) -> str:
        tests = (
            f"FILTER(!BOUND({end}) || !isBlank({end}))" for end in ("?s", "?o", GRAPH) if end not in fetch.constants
        )
        return " ".join([self._pattern(fetch), *(tests if self._with_blanks else ())])

    def matching(self, fetch: Fetch) -> pl.DataFrame:
        parts = [self._with_blanks.quads if self._with_blanks else QuadColumns(self.codes).quads]
        for batch in _batches(fetch):
            variables = [name for name in (*POSITIONS, GRAPH) if name not in batch.constants]
            rows = self._rows(variables, self._without_blanks(batch))
            parts.append(rows.with_columns(pl.lit(term).alias(name) for name, term in batch.constants.items()))
        quads = (part.select(*POSITIONS, GRAPH).cast(self.codes) for part in parts)
        return QuadColumns(self.codes, quads).matching(fetch).unique()

    def has(self, fetch: Fetch) -> bool:
        if fetch.predicates is not None and self.used(as_class=False).isdisjoint(fetch.predicates):
            return False
        if list(_batches(fetch)) == [fetch]:
            return self._some(self._pattern(fetch))
        return not self.matching(fetch).is_empty()

    def used(self, as_class: bool) -> set[str]:
        if as_class not in self._used:
            name, fetch = ("?o", Fetch.of(None, [RDF.type], None)) if as_class else ("?p", EVERYTHING)
            self._used[as_class] = set(self._rows([name], f"{self._pattern(fetch)} FILTER(isIRI({name}))")[name])
        return self._used[as_class]

    def graph_names(self) -> pl.Series:
        names = self._rows([GRAPH], self._without_blanks(replace(EVERYTHING, named_graphs_only=True)))[GRAPH]
        return pl.concat([names, self._with_blanks.graph_names()]).unique() if self._with_blanks else names

    def forget(self) -> None:
        """The server's facts have changed."""
        self._used.clear()
        vars(self).pop("_with_blanks", None)

    def size(self) -> int:
        return count(self.client, f"SELECT {_TRIPLE} {GRAPH} WHERE {{ {self._pattern(EVERYTHING)} }}")


def _batches(fetch: Fetch) -> Iterator[Fetch]:
    """Only IRIs are sent. No query can name a blank node, and servers differ on which literals are equal."""

    def cut(terms: tuple[str, ...] | None) -> list[tuple[str, ...] | None]:
        if terms is None or any(term[0] != "<" for term in terms):
            return [None]
        return [terms[first : first + BATCH] for first in range(0, len(terms), BATCH)]

    for subjects, predicates, objects in itertools.product(*map(cut, fetch.allowed.values())):
        yield Fetch(subjects, predicates, objects, fetch.named_graphs_only)


class ServerFacts(Facts):
    store: Server
    read_only = "The facts of an endpoint are only read. Change them on the server, and connect again."

    def __init__(self, url: object, default_graph: str | None, timeout: float) -> None:
        server = Server(client := Client(url, timeout), default_graph, codes := new_codes())
        self._hold(server, Columns(codes), {}, [], lambda *_: f"{client.name}: ")

    def _matching(self, fetch: Fetch) -> pl.DataFrame:
        """The facts of a graph whose time is not known would drop out unseen."""
        rows = self.store.matching(fetch)
        graphs = rows.select(graph=pl.col(GRAPH).unique().drop_nulls().cast(pl.String))
        for graph in graphs.join(self.record.statements.graphs, on="graph", how="anti")["graph"].head(1):
            self.store.forget()
            self._changed()
            raise InputError(
                f"{self.store.client.name} has gained the graph {graph} since it was first read. Ask again."
            )
        return rows
